"""`compare` and `export` on every kind of folder, and what single results record."""

import json
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import sim
from analysis.report import auction, clearing, designs
from analysis.runs.manifest import installed_versions
from market.case import Ftr
from scenarios.builtin.small import hedman_3bus
from tests.conftest import installed
from tests.readers.raw_sample import raw
from tests.report import markets

RUNS = ("run", "run-zonal", "run-of-everything-settled", "two")


@pytest.fixture(scope="module")
def kinds(tmp_path_factory, small):
    """The folders of the first release, and a run with two settlements across a month's end."""
    folder = tmp_path_factory.mktemp("kinds")
    shutil.unpack_archive(Path(__file__).parent / "stored" / "format-1.zip", folder)
    keys = {"start": "2021-01-31", "days": 2, "switching.max_open": 0, "ftr.balancing": "fund"}
    keys |= {"market.settlement": "two", "market.virtual_traders": 1}
    sim.run(small, folder / "two", settings=keys, with_report=False)
    return folder


@pytest.mark.parametrize("name", RUNS)
def test_a_statement_sums_to_the_ledger(kinds, name, tmp_path):
    run = sim.Run(kinds / name)
    sheets = pd.read_excel(sim.export(run, tmp_path / "out.xlsx"), sheet_name=None)
    stated, ledger = sheets["statement"], run.table("ledger")
    assert len(stated) >= len(run.table("ftrs")) > 0
    ledger = ledger.query("item in ['ftr_auction', 'ftr_target', 'derating', 'repayment']")
    for month in ledger["month"].unique():
        for holder in stated["holder"].unique():
            own = ledger[ledger["month"] == month]
            net = own["amount"] @ ((own["payee"] == holder) * 1 - (own["payer"] == holder))
            rights = stated[(stated["month"] == month) & (stated["holder"] == holder)]
            assert rights["profit"].sum() == pytest.approx(net, abs=1e-4)
    assert stated["paid"].sum() == pytest.approx(run.summary["ftr_paid"], abs=1e-4)
    for table in {"run-zonal": ["scheduled_prices"], "two": ["day_ahead_prices"]}.get(name, []):
        long = sheets[table].set_index("time").stack()
        assert list(long.index.get_level_values(1)) == list(run.table(table)["bus"])
        assert list(long) == pytest.approx(list(run.table(table)["lmp"]))


@pytest.mark.parametrize("names", list(zip(RUNS, [*RUNS[1:], RUNS[0]], strict=True)))
def test_positions_are_the_runs_own_and_add_up_to_what_is_saved(kinds, names):
    found = sim.compare(*(kinds / name for name in names))
    firms, totals = found.tables["firms"], found.tables["totals"].set_index("quantity")
    taken = totals.loc[["production_cost", "capital", "carried_balance"], "difference"].sum()
    assert firms["difference"].sum() == pytest.approx(-taken, abs=1e-4)
    for side, run in (("a", found.a), ("b", found.b)):
        hedged = run.table("agents").query("hedges != ''").set_index("agent")["hedges"].to_dict()
        profits = run.table("winners_losers").replace({"agent": hedged}).groupby("agent")["profit"]
        own = firms.set_index("firm")[side].dropna().to_dict()
        assert own == pytest.approx(profits.sum().to_dict(), abs=1e-4)


@pytest.mark.long
def test_a_released_run_has_the_inputs_of_its_repeat(kinds, ftrsim):
    sim.run(kinds / "run" / "inputs", "again", with_report=False)
    status, out, _ = ftrsim("compare", kinds / "run", "again")
    assert (status, "Production cost is $864k in both." in out) == (0, True)
    assert {*sim.compare(kinds / "run", "again").tables["inputs"]["part"]} <= {"versions"}
    assert [path.name for path in Path().iterdir()] == ["again"]


def test_a_study_is_exported_and_shown_but_not_compared(kinds, ftrsim):
    assert ftrsim("export", kinds / "study", "study.xlsx")[:2] == (0, "Wrote study.xlsx.\n")
    assert len(pd.read_excel("study.xlsx", "results")) == 2 * 3
    assert "2 arms on pfc-2bus in 3 replications" in sim.Study(kinds / "study")._repr_html_()
    status, _, error = ftrsim("export", kinds / "study", "new", "--table", "prices")
    assert (status, "It has estimates, results, months" in error) == (2, True)
    status, _, error = ftrsim("compare", kinds / "study", "nowhere")
    assert (status, "this is a study" in error, "no run folder" in error) == (2, True, True)


@pytest.mark.parametrize("problem", ["unfinished", "damaged"])
def test_a_run_that_is_not_whole_is_refused(kinds, ftrsim, problem):
    run = shutil.copytree(kinds / "two", Path("run"))
    manifest = json.loads((run / "manifest.json").read_text())
    (run / "manifest.json").write_text(json.dumps(manifest | {"complete": problem == "damaged"}))
    (run / "prices" / "part-00001.parquet").unlink()
    for command in (("export", run, "out"), ("compare", kinds / "run", run, "--out", "out")):
        status, _, error = ftrsim(*command)
        assert (status, problem in error, Path("out").exists()) == (2, True, False)


@pytest.fixture
def without_pages(monkeypatch):
    for module in (auction, clearing, designs):
        monkeypatch.setattr(module, "write_page", lambda *_: None)


def assert_repeats(ftrsim, folder):
    """From the stored inputs alone."""
    manifest = json.loads(Path(folder, "manifest.json").read_text())
    assert manifest["versions"] == installed_versions()
    for path in Path().glob("*.csv"):
        path.unlink()
    command = shlex.split(manifest["command_from_inputs"].replace("RUN", folder))[1:]
    assert ftrsim(*command, "--out", "again")[0] == 0
    tables = {path.name: path.read_bytes() for path in Path(folder).glob("*.csv")}
    assert len(tables) > 2
    assert tables == {path.name: path.read_bytes() for path in Path("again").glob("*.csv")}
    return manifest


@pytest.mark.usefixtures("without_pages")
@pytest.mark.parametrize(
    "command",
    [
        "clear hedman-3bus --switch 1 --ftrs bids.csv --start '2024-07-01 17:00' --set "
        "ftr.hubs=hubs.csv --set ftr.peak_hours=1-6 --set outages.planned=out.csv",
        "clear hedman-3bus --outage B-C --set load.scale=0.8 --set load.series=load.csv "
        "--start '2024-07-01 01:00' --hours 1 --set penalties.lost_load=150",
        "clear pfc-2bus --set devices.from_case=false --gap 0.01",
        "auction hedman-3bus --bids bids.csv --topology A-B --set ftr.hubs=hubs.csv "
        "--set ftr.capacity_share=0.5 --set market.monitored_lines=lines.csv",
        "zonal three-zone --switch 0 --snapshots 2 --set load.scale=0.9",
        "clear hedman-3bus --start '2024-07-03 05:00' --set fuel.index=fuel.csv",
    ],
)
def test_a_single_result_records_its_inputs_and_versions(ftrsim, command):
    for name, text in {
        "bids": "holder,source,sink,mw,price_per_mw,class\nann,west,C,200,5,peak\nbo,A,C,9,7,24h",
        "hubs": "hub,bus,weight\nwest,A,1\nwest,B,3",
        "out": "kind,id,start,end,remaining_mw\nline,A-C,2024-07-01,2024-07-02,70",
        "load": "time,C\n2024-07-01 00:00,100\n2024-07-01 01:00,250\n2024-07-01 02:00,50",
        "fuel": "time,other\n2024-07-03 04:00,1\n2024-07-03 05:00,1.5\n2024-07-03 06:00,2",
        "lines": "line\nA-C",
    }.items():
        Path(f"{name}.csv").write_text(text + "\n")
    assert ftrsim(*shlex.split(command), "--out", "first")[0] == 0
    manifest = assert_repeats(ftrsim, "first")
    assert manifest["kind"] == command.split()[0]
    status, _, error = ftrsim("export", "first", "out")
    assert (status, f"what `ftrsim {manifest['kind']}` wrote" in error) == (2, True)


@pytest.mark.usefixtures("without_pages")
def test_so_does_one_of_a_case_made_in_python(ftrsim):
    case = markets.with_load_shape(hedman_3bus(), [0.85, 1])
    sim.clear(case, switch=1, ftrs=[Ftr(holder="ann", source="A", sink="C", mw=9)], out="first")
    assert assert_repeats(ftrsim, "first")["command"].startswith("ftrsim clear hedman-3bus ")


@pytest.mark.usefixtures("without_pages")
def test_and_an_auction_on_a_grid_without_costs(ftrsim):
    installed("powerio")
    Path("grid.raw").write_text(raw(34))
    Path("bids.csv").write_text("holder,source,sink,mw,price_per_mw\nfund,1,2,9000,5\n")
    assert ftrsim("auction", "grid.raw", "--bids", "bids.csv", "--out", "first")[0] == 0
    assert_repeats(ftrsim, "first")
