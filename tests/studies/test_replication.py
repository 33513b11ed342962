"""One replication, in memory: sharing a dispatch changes no figure."""

from dataclasses import replace

import pytest

import sim
from agents.iso.cache import Desk
from analysis import charts
from analysis.studies.findings import findings
from market.problem import Rules
from market.settlement.funding import FUNDING_RULES
from market.stages.design import Request
from market.stages.nodal import NODAL, NodalMarket
from market.switching.candidates import Adequacy
from scenarios.cases import load_case
from scenarios.study import load_study
from sim.studies.replication import Job, run_job, sharing_groups
from tests.support.grids import posed


def job_of(source, replication=1, **overrides):
    plan = load_study(source, overrides)
    return Job(replication, [arm.in_replication(replication) for arm in plan.arms], plan.sources)


def shared_and_alone(job):
    """Checks that both give the same, to the last bit. Returns whose dispatch each arm used."""
    assert len(sharing_groups(job.arms)) == 1
    shared = {run.arm: run for run in run_job(job)}
    for arm in job.arms:
        [alone] = run_job(replace(job, arms=[arm]))
        assert not alone.error
        assert replace(shared[arm.name], dispatch_of=arm.name) == alone
    return shared


def clearings(monkeypatch):
    """The hours of each clearing that is made from now on."""
    asked, clear = [], NodalMarket.clear

    def noted(own, request, earlier):
        asked.append(len(request.problem.conditions))
        return clear(own, request, earlier)

    monkeypatch.setattr(NodalMarket, "clear", noted)
    return asked


@pytest.mark.long
def test_six_rules_clear_once_and_no_figure_changes(small, monkeypatch):
    asked = clearings(monkeypatch)
    others = {f"arms.{rule}.ftr.funding": rule for rule in FUNDING_RULES if rule != "load_uplift"}
    learning = {"scenario.agents.generators.strategy": "roth_erev", "scenario.days": 2}
    run_job(replace(job := job_of(small, **others, **learning), arms=job.arms[:1]))
    alone = asked.copy()
    runs = shared_and_alone(job)
    assert alone.count(1) >= 48
    assert asked == alone * (1 + 1 + 6)
    assert runs["derate"].figures["auction_revenue"] < runs["uplift"].figures["auction_revenue"]


@pytest.mark.long
def test_the_same_with_commitment_switching_and_security():
    job = job_of("derate-vs-side-payments", **{"scenario.start": "2021-11-30", "scenario.days": 2})
    runs = shared_and_alone(replace(job, arms=[job.arms[0], job.arms[5]]))
    assert {run.dispatch_of for run in runs.values()} == {"derate"}
    assert runs["make_whole"].figures["switched_hours"]


@pytest.mark.long
def test_an_arm_that_builds_otherwise_leaves_and_gets_a_dispatch_of_its_own(small):
    # A module promises $2,000 an hour and earns at most $1,000. At a return of 130% it costs
    # $1,484 an hour, so it is built and then retired; at 10% it costs $134, and gets another.
    overrides = {
        "scenario.agents.pfc_owners.strategy": "investor",
        "scenario.days": 2,
        "arms.dear.devices.pfc_return": 1.3,
    }
    runs = shared_and_alone(job_of(small, **overrides))
    assert [run.dispatch_of for run in runs.values()] == ["derate", "derate", "dear"]
    assert [month["pfc_modules"] for month in runs["uplift"].months] == [1, 2]
    assert [month["pfc_modules"] for month in runs["dear"].months] == [1, 0]


@pytest.mark.long
def test_arms_that_switch_otherwise_plan_once_and_no_figure_changes(monkeypatch):
    asked = clearings(monkeypatch)
    keys = {"scenario.days": 1, "scenario.outages.enabled": False}
    # An outlook and devices would each bring clearings of their own.
    keys |= {"format_version": 1, "scenario.devices.from_case": False}
    job = job_of("derate-vs-side-payments", **keys)
    job = replace(job, arms=[job.arms[0], *job.arms[-2:]])
    assert sharing_groups(job.arms) == [job.arms]
    together = run_job(job)
    # One plan, one benchmark, and the market's hours without adequacy and with it.
    assert (asked.count(36), asked.count(1)) == (1, 3 * 24)
    assert together == [run_job(replace(job, arms=[arm]))[0] for arm in job.arms]


def test_an_answer_is_recalled_only_after_the_very_same_questions():
    engine, problem = posed(load_case("hedman-3bus"))
    nudged = replace(
        problem, state=replace(problem.state, output_mw=problem.state.output_mw + 1e-12)
    )
    cache, solved = {}, []

    def ask(*requests):
        desk, solved[:] = Desk(NODAL.stages, engine.system, Rules(), 1, cache), []
        for n, request in enumerate(requests):
            desk.ask("hour", request, lambda _, n=n: solved.append(n))
        return solved

    same, other = Request(replace(problem)), Request(nudged)
    assert ask(Request(problem), same) == [0, 1]
    assert ask(same, same) == []
    assert ask(other, same) == [0, 1]
    # What was skipped is solved first, so that the warm start is that of a model on its own.
    assert ask(same, other) == [0, 1]
    adequate = replace(same, adequacy=Adequacy(1.0, len))
    assert ask(adequate) == ask(adequate) == [0]


@pytest.mark.parametrize("frail", ["derate", "uplift"])
def test_a_failing_arm_takes_no_other_with_it(small, frail):
    fragile = {"strategy": str(small.parent / "fragile.py:Fragile"), "flag": str(small)}
    overrides = {f"arms.{frail}.agents.speculators": fragile, "scenario.days": 2}
    attempts = (run_job(job_of(small, n, **overrides)) for n in range(1, 10))
    runs = next(runs for runs in attempts if any(run.error for run in runs))
    errors = {run.arm: run.error for run in runs}
    assert errors == {"derate": "", "uplift": "", frail: "ZeroDivisionError: =bad luck"}


@pytest.mark.long
def test_a_row_is_what_a_stored_run_of_its_seed_gives(small, tmp_path):
    whole, later = (run_job(job_of(small, learning_months=n))[0] for n in (0, 1))
    scenario = load_study(small).keys.scenario | {"case": small.parent / "grid", "seed": whole.seed}
    run = sim.run(scenario, tmp_path / "run", with_report=False)
    assert sim.audit(run)["passed"].all()
    assert {key: whole.figures[key] for key in run.summary} == pytest.approx(run.summary)

    february, hours = run.table("months").iloc[1], run.table("hours")
    gains = run.table("winners_losers").query("month == '2021-02'").groupby("role")["profit"].sum()
    assert later.figures["hours"] == 48
    assert later.figures["production_cost"] == pytest.approx(hours["production_cost"][24:].sum())
    assert later.figures["profit_load"] == pytest.approx(gains["load"])
    assert later.figures["borne_ftr_holder"] + later.figures["borne_pfc_owner"] == pytest.approx(
        february["shortfall"]
    )
    assert february["shortfall"] > 0


def test_a_worker_of_another_version_refuses(small):
    with pytest.raises(RuntimeError, match=r"the driver 0\.0"):
        run_job(replace(job_of(small), ftrsim_version="0.0"))


@pytest.mark.long
def test_the_gap_is_no_excuse_between_arms_on_the_same_plans(tmp_path):
    arms = {"switching": {}, "static": {"switching.max_open": 0}, "lighter": {"load.scale": 0.99}}
    scenario = {"case": "rts24", "start": "2021-10-01", "days": 1, "solver.gap": 0.05}
    keys = {"replications": 1, "scenario": scenario | {"outages.enabled": False}, "arms": arms}
    study = sim.study(keys, tmp_path, workers=1, with_report=False)
    gap = charts.paired_differences_data(study, "production_cost").set_index("arm")["solver_gap"]
    assert gap["static"] == 0 < gap["lighter"]
    told = {text.split(",")[0]: text for text in findings(study)}
    assert "the very same plans" in told["Under static"]
    assert "the solver's gap" in told["Under lighter"]
