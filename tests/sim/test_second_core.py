"""A run on two cores gives the tables of a run on one, whatever happens to the second."""

import os
from collections import Counter
from contextlib import closing

import pytest

import sim
from agents.iso.cache import Desk
from agents.iso.dispatcher import Dispatcher
from sim.commands import runs
from sim.second_core import SecondCore
from tests.support.scenarios import assert_same_tables

pytestmark = pytest.mark.long

AT_COST = {"agents.generators.strategy": "at_cost", "days": 3}


@pytest.fixture(scope="module")
def shared_core():
    with closing(SecondCore()) as core:
        yield core


@pytest.fixture
def run(small, tmp_path, shared_core, monkeypatch):
    """Returns the run, and what this process had to solve. Starting a process takes seconds."""
    monkeypatch.setattr(runs, "SecondCore", lambda: shared_core)
    monkeypatch.setattr(shared_core, "close", lambda: None)
    ask = Desk.ask

    def counted(workers, settings=AT_COST, **more):
        solved = Counter()

        def counting(desk, what, request, solve):
            return ask(desk, what, request, lambda *m: solved.update([what]) or solve(*m))

        monkeypatch.setattr(Desk, "ask", counting)
        folder, more = tmp_path / str(workers), {"with_report": False} | more
        return sim.run(small, folder, settings=settings, workers=workers, **more), solved

    return counted


def test_the_second_core_takes_the_plans_and_the_benchmark(run):
    (one, alone), (two, helped) = run(1), run(2)
    assert_same_tables(one, two)
    assert (helped["plan"], helped["hour"], helped["counterfactual"]) == (0, 72, 0)
    assert alone["plan"] >= 6
    assert alone["hour"] >= 2 * 72


@pytest.mark.parametrize(
    "settings", [{"days": 2}, AT_COST | {"days": 2, "market.settlement": "two"}], ids=str
)
def test_learning_offers_and_two_settlements_give_the_same_tables(run, settings):
    assert_same_tables(run(1, settings)[0], run(2, settings)[0])


def test_a_scout_that_has_gone_astray_starts_again(run, monkeypatch):
    plan = Dispatcher.plan

    def unforeseen(dispatcher, hour, conditions, *rest):
        return plan(dispatcher, hour, conditions.with_load_margin(0.3 * (hour == 24)), *rest)

    monkeypatch.setattr(Dispatcher, "plan", unforeseen)
    (one, _), (two, helped) = run(1), run(2)
    assert_same_tables(one, two)
    assert (helped["plan"], helped["hour"]) == (1, 72)


def test_a_run_resumes_on_two_cores(run):
    def stop(done, _):
        if done == 30:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(2, progress=stop)
    two, helped = run(2, resume=True)
    assert_same_tables(run(1)[0], two)
    assert helped["plan"] == 0


def test_the_first_core_takes_over_and_says_so(run, monkeypatch):
    core = SecondCore()
    monkeypatch.setattr(runs, "SecondCore", lambda: core)
    with pytest.warns(sim.ResultWarning, match="second core failed"):
        two, _ = run(2, progress=lambda done, _: done == 0 and core._process.kill())
    assert_same_tables(run(1)[0], two)


def test_work_is_shared_out_in_order(shared_core):
    done = shared_core.map(lambda n: (n, os.getpid()), range(5))
    assert [n for n, _ in done] == list(range(5))
    assert [pid == os.getpid() for _, pid in done] == [True, False, True, False, True]


def test_a_run_takes_one_worker_or_two(small, tmp_path):
    with pytest.raises(sim.InputError, match="1 or 2, not 3"):
        sim.run(small, tmp_path, workers=3)
