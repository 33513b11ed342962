"""`spread_over_year`: replications start in each calendar month in turn."""

from calendar import monthrange
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import sim
from analysis.studies.findings import caveats, findings
from analysis.studies.statistics import tail_of
from analysis.studies.writer import study_manifest
from scenarios.builtin.small import pfc_2bus
from scenarios.readers import write_case
from scenarios.study import load_study

SPREAD = {"format_version": 2, "spread_over_year": True, "replications": 12}


def periods(keys, **overrides):
    plan = load_study(SPREAD | keys, overrides)
    arms = [plan.arms[0].in_replication(n + 1) for n in range(plan.keys.replications)]
    return [(own.setup.scenario.start, own.setup.hours / 24, own.measured_months) for own in arms]


def with_series(folder, first, last):
    """Load is a twelfth of the case's times the month's number."""
    case, times = pfc_2bus(), pd.date_range(first, f"{last} 23:00", freq="h")
    buses = tuple(bus.model_copy(update={"load_profile": "load"}) for bus in case.buses)
    profiles = pd.DataFrame({"load": times.month / 12}, times)
    write_case(replace(case, buses=buses, profiles=profiles), folder / "grid")
    return {"scenario": {"case": str(folder / "grid")}}


def test_each_is_a_whole_month_and_the_thirteenth_is_the_first_again_with_other_draws():
    keys = {"scenario": {"case": "hedman-3bus"}, "replications": 14}
    year = [(date(2021, m, 1), monthrange(2021, m)[1], (f"2021-{m:02}",)) for m in range(1, 13)]
    assert periods(keys) == year + year[:2]
    [arm] = (plan := load_study(SPREAD | keys)).arms
    assert len({arm.in_replication(n).setup.scenario.seed for n in range(1, 15)}) == 14
    assert plan.hours == 24 * (365 + 31 + 28)


def test_start_days_and_learning_months_keep_their_meaning():
    keys = {"scenario": {"case": "hedman-3bus", "start": "2021-12-31"}, "replications": 3}
    assert periods(keys, learning_months=1) == [
        (date(2021, 12, 1), 31 + 31, ("2022-01",)),
        (date(2022, 1, 1), 31 + 28, ("2022-02",)),
        (date(2022, 2, 1), 28 + 31, ("2022-03",)),
    ]
    assert periods(keys, **{"scenario.days": 2})[1:] == [
        (date(2022, 1, 31), 2, ("2022-01", "2022-02")),
        (date(2022, 2, 28), 2, ("2022-02", "2022-03")),
    ]


def test_a_year_of_series_serves_whichever_month_comes_first(tmp_path):
    keys = with_series(tmp_path, "2020-01-01", "2020-12-31")
    months = [11, 12, *range(1, 11)]
    assert periods(keys, **{"scenario.start": "2020-11-01"}) == [
        (date(2020, m, 1), monthrange(2020, m)[1], (f"2020-{m:02}",)) for m in months
    ]
    plan = load_study(SPREAD | keys)
    assert not [note for note in plan.notes if "left out" in note]
    assert plan.arms[0].in_replication(6).setup.case.profiles["load"].iloc[0] == 0.5

    assert len(periods(keys, learning_months=1, replications=11)) == 11
    with pytest.raises(sim.InputError, match=r"12 cannot start in December.*Keep to 11"):
        periods(keys, learning_months=1)


def test_a_month_that_the_data_lacks_in_part_is_refused_once_it_is_needed(tmp_path):
    keys = with_series(tmp_path, "2020-01-15", "2020-04-20") | {"arms": {"a": {}, "b": {}}}
    assert [start.month for start, *_ in periods(keys, replications=2)] == [2, 3]
    with pytest.raises(sim.InputError, match=r"3 cannot start in April.*2020-04-20") as refused:
        periods(keys)
    assert len(refused.value.problems) == 1


def test_resuming_knows_a_spread_study_from_another(small):
    def inputs(**overrides):
        return study_manifest(load_study(small, overrides))["inputs_sha256"]

    assert inputs(spread_over_year=True) == inputs(spread_over_year=True, replications=30)
    assert inputs(spread_over_year=True) != inputs()


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::market.errors.InputWarning")
def test_a_spread_study_is_extended_and_read(small, tmp_path):
    def run(out, replications):
        keys = {"spread_over_year": True, "replications": replications, "learning_months": 0}
        keys |= {"scenario.start": "2021-01-28", "scenario.days": 2}
        return sim.study(small, out, settings=keys, workers=1, resume=True, with_report=False)

    run(tmp_path / "extended", 1)
    study, at_once = run(tmp_path / "extended", 3), run(tmp_path / "at once", 3)
    pd.testing.assert_frame_equal(study.results, at_once.results, check_exact=True)
    months = study.months.query("arm == 'derate'").groupby("replication")["month"].agg(list)
    assert months.tolist() == [["2021-01"], ["2021-02", "2021-03"], ["2021-03"]]
    assert "start in 3 calendar months in turn" in findings(study)[0]
    assert any("do not count equally" in text for text in caveats(study))
    assert len(study.firms.groupby(["arm", "replication"])) == 6


def test_the_tail_pools_replications_of_unequal_length():
    months = np.array([[n, np.nan] for n in range(1, 7)] + [[7, 8], [9, 10]])
    assert tail_of(months, 0.5, 0.95)[0].value == (6 + 7 + 8 + 9 + 10) / 5
    assert np.isnan(tail_of(months[1:], 0.5, 0.95)[0].value)
