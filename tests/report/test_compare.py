"""Two runs side by side. The figures are those worked out in `markets`."""

import shutil
from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd
import pytest

import sim
from analysis import charts
from analysis.comparison.findings import headline
from market.case import Ftr
from scenarios.builtin.small import hedman_3bus
from tests.report import markets
from tests.report.test_page import Parsed


@pytest.fixture(scope="module")
def static(tmp_path_factory):
    return markets.underfunded(tmp_path_factory.mktemp("static"), switching__max_open=0)


@pytest.fixture
def folders(tmp_path):
    return (tmp_path / str(number) for number in count())


def told(found):
    return " ".join(sentence for own in headline(found).values() for sentence in own)


def inputs(found):
    return list(found.tables["inputs"].itertuples(index=False, name=None))


def test_what_switching_changes(static, underfunded):
    found = sim.compare(static, underfunded)
    assert inputs(found) == [("settings", "switching.max_open", "", "0", "1")]
    totals = found.tables["totals"].set_index("quantity")
    hourly = {
        "production_cost": (13_500, 13_000, -500),
        "rent_for_ftrs": (12_000, 4_000, -8_000),
        "ftr_target": (12_000, 5_000, -7_000),
        "shortfall": (0, 1_000, 1_000),
    }
    assert totals.loc[list(hourly)].to_numpy() == pytest.approx(6 * np.array(list(hourly.values())))
    firms = found.tables["firms"].set_index("firm")
    assert firms.loc["ann", ["a", "b", "ftr_target", "derating"]].tolist() == pytest.approx(
        [60_000, 24_000, -30_000, -6_000]
    )
    moved = charts.firm_differences_data(found).set_index("firm")["difference"]
    assert moved.to_dict() == pytest.approx({"load:C": 51_000, "bob": -12_000, "ann": -36_000})
    assert list(charts.role_differences_data(found)["end"]) == pytest.approx([51_000, 3_000, 3_000])
    assert list(charts.cost_difference_data(found)["difference"]) == pytest.approx(
        -500 * np.arange(1, 7)
    )
    assert (found.weather, found.is_within_gap, found.notes) == ((), False, ())
    for sentence in ("B costs $3k less than A (3.7%)", "100% in A and 80% in B", "loads gain $51k"):
        assert sentence in told(found)


@pytest.mark.long
def test_the_page(static, odd, tmp_path):
    sim.compare(static, odd, out=tmp_path)
    page = Parsed(tmp_path / "report.html")
    assert len(page.attributes("figure", "id")) == 4
    assert "b" not in {tag for tag, _ in page.tags}
    assert "only B has <b>, $x$ and =1+1" in page.text
    assert len(pd.read_csv(tmp_path / "firms.csv")) == 7 + 8
    with pytest.raises(sim.InputError, match="never overwritten"):
        sim.compare(static, odd, out=tmp_path)


@pytest.mark.long
def test_inputs_count_by_what_they_say(tmp_path):
    """The stored case has the load scale applied, and its files lie elsewhere."""
    first = markets.underfunded(tmp_path, load__scale=0.9)
    found = sim.compare(first, sim.run(first.folder / "inputs", tmp_path / "b", with_report=False))
    assert inputs(found) == []
    assert "every firm's position is the same" in told(found)
    assert not charts.cost_difference(found).axison


@pytest.mark.long
def test_each_kind_of_input(underfunded, tmp_path):
    case = markets.with_load_shape(hedman_3bus(), [0.85] * 4 + [0.8, 0.9])
    dearer = case.units[0].blocks[0].model_copy(update={"price_per_mwh": 55})
    case = replace(
        case,
        buses=case.buses[::-1],
        lines=(case.lines[0].model_copy(update={"rating_mw": 61.5}), *case.lines[1:]),
        units=(case.units[0].model_copy(update={"blocks": (dearer,)}), *case.units[1:2]),
    )
    rights = [
        Ftr(holder="ann", source="A", sink="C", mw=90),
        Ftr(holder="bob", source="B", sink="C", mw=40, kind="option"),
    ]
    (tmp_path / "out.csv").write_text("kind,id,start,end\nline,B-C,2021-03-01,2021-03-02\n")
    settings = {
        "outages__planned": str(tmp_path / "out.csv"),
        "market__contingencies": ["A-B", "A-C"],
    }
    found = sim.compare(underfunded, markets.simulate(tmp_path, case, rights, **settings))
    assert set(inputs(found)) == {
        ("settings", "market.contingencies", "", "all", "2 lines"),
        ("settings", "outages.planned", "", "none", "outages.csv"),
        ("buses", "", "order", "A before C", "C before A"),
        ("lines", "A-B", "rating_mw", "60", "61.5"),
        ("units", "A", "blocks.1.price_per_mwh", "50", "55"),
        ("units", "C", "", "present", "absent"),
        ("planned outages", "line B-C from 2021-03-01", "", "absent", "present"),
        ("contingencies", "B-C", "", "present", "absent"),
        ("portfolio", "ann: A to C", "mw", "100", "90"),
        ("portfolio", "bob: B to C", "", "present", "absent"),
        ("portfolio", "bob: B to C, option", "", "absent", "present"),
        ("series", "shape", "mean of 2 hours from 2021-01-01 04:00", "0.85", "0.85"),
    }
    assert not found.weather
    assert "Lines: A-B has rating_mw 60 in A, and 61.5 in B." in told(found)
    assert "another load in 2 hours" in told(found)
    assert "Only A has gen:C." in told(found)


@pytest.mark.long
def test_a_fuel_index(folders, tmp_path):
    runs = []
    for index in (1, 1.5):
        (path := tmp_path / "fuel.csv").write_text(
            f"date,other\n2021-01-01,{index}\n2021-01-02,1\n"
        )
        runs.append(markets.underfunded(next(folders), fuel__index=str(path)))
    assert inputs(sim.compare(*runs)) == [
        ("fuel index", "other", "mean of 6 hours from 2021-01-01 00:00", "1", "1.5")
    ]


def test_strategy_files_and_versions(underfunded, folders):
    runs = []
    for markup in (1, 2):
        shutil.copytree(underfunded.folder, folder := next(folders))
        (folder / "inputs" / "strategies").mkdir()
        (folder / "inputs" / "strategies" / "mine.py").write_text(f"# Mine\nMARKUP = {markup}\n")
        runs.append(folder)
    manifest, version = folder / "manifest.json", underfunded.manifest["versions"]["highspy"]
    manifest.write_text(manifest.read_text().replace(f'"highspy": "{version}"', '"highspy": "99"'))
    assert inputs(sim.compare(*runs)) == [
        ("strategy files", "mine.py", "line 2", "MARKUP = 1", "MARKUP = 2"),
        ("versions", "highspy", "", version, "99"),
    ]


@pytest.mark.long
def test_a_seed_is_weather_only_if_something_is_drawn(underfunded, folders):
    assert sim.compare(underfunded, markets.underfunded(next(folders), seed=1)).weather == ()
    noisy = [markets.underfunded(next(folders), seed=seed, load__noise=0.01) for seed in (0, 1)]
    with pytest.warns(sim.ResultWarning, match="The weather differs"):
        assert sim.compare(*noisy).weather == ("the seed is 0 in A and 1 in B",)
    assert sim.compare(underfunded, noisy[0]).weather == ("load noise is 0% in A and 1% in B",)


@pytest.mark.long
def test_outages_and_dates_are_weather(underfunded, two_months, folders, tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("kind,id,start,end\nunit,B,2021-01-01 02:00,2021-01-01 04:00\n")
    found = sim.compare(underfunded, markets.underfunded(next(folders), outages__planned=str(path)))
    assert found.weather == ("unit outages differ in 2 hours (0 unit-hours out in A, and 2 in B)",)
    found = sim.compare(underfunded, two_months)
    assert found.weather == ("the dates differ, with no hour in common",)
    assert any("differ in length" in note for note in found.notes)
    assert not charts.cost_difference(found).axison
    found = sim.compare(underfunded, markets.underfunded(next(folders), hours=4))
    assert "In the 4 hours that both have, B costs the same." in told(found)


@pytest.mark.parametrize(
    ("gaps", "plan_costs", "is_within", "sentence"),
    [
        # A costs 81,000 and B 78,000.
        ((0.04, 0.0), (1, 2), True, "within the plans' gaps, which reach 4% and leave $3.24k open"),
        ((0.01, 0.03), (1, 2), False, "beyond the plans' gaps, which reach 3% and leave $2.34k"),
        ((0.05, 0.05), (1, 1), False, "followed the same commitment plans"),
        ((0.0, np.nan), (1, 2), True, "has no bound"),
    ],
)
def test_gaps(static, underfunded, folders, gaps, plan_costs, is_within, sentence):
    copies = []
    for run, gap, cost in zip((static, underfunded), gaps, plan_costs, strict=True):
        copies.append(shutil.copytree(run.folder, next(folders)))
        (part,) = (copies[-1] / "plans").iterdir()
        pd.read_parquet(part).assign(gap=gap, cost=cost).to_parquet(part, index=False)
    found = sim.compare(*copies)
    assert found.is_within_gap == is_within == any("solver.gap" in note for note in found.notes)
    assert sentence in told(found)


def test_runs_without_rights_and_with_shed_load(blackout, tmp_path):
    found = sim.compare(markets.one_bus(tmp_path), blackout)
    assert "Neither run has FTRs." in told(found)
    # 50 MWh are shed at 10,000, and 50 MWh fewer are made at 20.
    assert "$1k less on fuel and $500k more on lost load" in told(found)
    assert any(note.startswith("Run B: Not every limit could be met") for note in found.notes)
