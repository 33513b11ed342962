"""A user's rights and bids, from their files to the ledger.

Coal at $30 in the west lies behind a 150 MW tie. Gas at $80 serves the rest of 200 MW in the east.
So a MW from west to east is due $50 an hour, and rent is $7,500 an hour.
"""

from itertools import product

import pytest

import sim
from sim import runner
from tests.audit.doctor import change, copy_of, one_check, plus, rewrite
from tests.support.scenarios import assert_same_tables, audited

CASE = {
    "buses": "id,load_mw,zone\nwest,0,hills\neast,200,coast",
    "lines": "id,from_bus,to_bus,reactance_pu,rating_mw\ntie,west,east,0.1,150",
    "units": "id,bus,max_mw,price_per_mwh\ncoal,west,300,30\ngas,east,100,80",
}
# Saturday 31 August 2024 and Sunday 1 September. Saturday has peak hours, and Sunday has none.
SCENARIO = """
case = "case"
start = 2024-08-31
days = 2
market = {security = "none", lookahead_hours = 0}
switching.max_open = 0
load = {shape = "flat", noise = 0}
[ftr]
hubs = "hubs.csv"
peak_days = "mon-sat"
"""
HEADER = "holder,source,sink,mw,kind,side,class,start,end,price_per_mw"
PORTFOLIO = """
alder,west,east,100,,buy,peak,,,
alder,west,east,30,option,sell,peak,2024-08-30,2024-09-02,480
birch,west,zone:coast,120,,buy,off-peak,2024-08-31,2024-09-01,640
cedar,mid,east,20,,buy,24h,2024-09-01,,7
cedar,east,west,10,option,sell,24h,,,
dogwood,west,east,500,,buy,24h,2025-01-01,2025-01-31,9
"""


def scenario(folder, rows=PORTFOLIO, key="portfolio", header=HEADER):
    (folder / "case").mkdir()
    for table, text in CASE.items():
        (folder / "case" / f"{table}.csv").write_text(text)
    (folder / "hubs.csv").write_text("hub,bus,weight\nmid,west,3\nmid,east,1")
    (folder / "mine.csv").write_text(f"{header}\n{rows}")
    (folder / "scenario.toml").write_text(f'{SCENARIO}{key} = "mine.csv"')
    return folder / "scenario.toml"


def received(run, item):
    """By month and holder."""
    ledger = run.table("ledger").query("item == @item")
    got, paid = (ledger.groupby(["month", end])["amount"].sum() for end in ("payee", "payer"))
    names = {agent for _, agent in (*got.index, *paid.index)} - {"iso"}
    keys = [(month, name) for month in ledger["month"].unique() for name in names]
    return {key: net for key in keys if (net := got.get(key, 0) - paid.get(key, 0))}


TARGETS = {
    ("2024-08", "alder"): 16 * (100 - 30) * 50,
    ("2024-08", "birch"): 8 * 120 * 50,
    ("2024-09", "birch"): 24 * 120 * 50,
    ("2024-09", "cedar"): 24 * 20 * 0.75 * 50,
}


@pytest.fixture(scope="module")
def held(tmp_path_factory):
    folder = tmp_path_factory.mktemp("held")
    return audited(scenario(folder), folder / "run")


def test_each_right_is_due_its_own_hours(held):
    assert received(held, "ftr_target") == pytest.approx(TARGETS)
    august = held.table("ftrs").query("month == '2024-08'")
    assert august["hours"].tolist() == [16, 16, 8, 24]
    notes = " ".join(held.manifest["notes"])
    assert "passes the SFT" in notes
    assert "1 of 6 is in force in no hour" in notes


def test_a_price_falls_on_the_hours_of_its_term_and_goes_to_load(held):
    # The sale has three days of peak hours, and the purchase 8 + 24 off-peak hours.
    paid = {
        ("2024-08", "alder"): 30 * 480 / 3,
        ("2024-08", "birch"): -120 * 640 * 8 / 32,
        ("2024-09", "birch"): -120 * 640 * 24 / 32,
        ("2024-09", "cedar"): -20 * 7,
    }
    assert received(held, "ftr_auction") == pytest.approx(paid)
    assert sum(received(held, "auction_refund").values()) == pytest.approx(-sum(paid.values()))


@pytest.mark.long
def test_stored_inputs_give_the_same_run(held, tmp_path):
    assert_same_tables(held, audited(held.folder / "inputs" / "scenario.toml", tmp_path / "run"))
    sim.init(str(held.folder.parent / "scenario.toml"), tmp_path / "copy")
    assert_same_tables(held, audited(tmp_path / "copy", tmp_path / "again"))


@pytest.mark.long
def test_a_run_resumes_within_a_term(tmp_path, monkeypatch):
    source, settings = scenario(tmp_path), {"start": "2024-08-30"}
    whole, save = audited(source, tmp_path / "whole", **settings), runner.save_checkpoint

    def save_and_stop(model, path):
        save(model, path)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(runner, "save_checkpoint", save_and_stop)
        with pytest.raises(KeyboardInterrupt):
            sim.run(source, tmp_path / "run", settings=settings, with_report=False)
    with pytest.raises(sim.InputError, match="inputs have changed"):
        sim.run(
            source, tmp_path / "run", settings=settings | {"ftr.peak_hours": "7-22"}, resume=True
        )
    resumed = sim.run(source, tmp_path / "run", settings=settings, resume=True, with_report=False)
    assert_same_tables(whole, resumed)


@pytest.mark.long
def test_a_portfolio_is_short_only_in_the_hours_that_it_overloads(tmp_path):
    rows = "a,west,east,400,,,peak,,,\nb,west,east,20,,sell,peak,,,\nc,east,west,99,,,off-peak,,,"
    run = audited(scenario(tmp_path, rows), tmp_path / "run", switching__adequacy=1)
    hours, lacking = run.table("hours"), [0] * 7 + [(380 - 150) * 50] * 16 + [0] * 25
    assert hours["adequacy_shortfall"].tolist() == pytest.approx(lacking)
    assert hours["deficit_portfolio"].tolist() == pytest.approx(lacking)
    assert "tie by 230.00 MW" in run.manifest["notes"][-1]
    shortfall = 16 * 380 * 50 - 8 * 99 * 50 - 24 * 7_500
    assert received(run, "derating") == pytest.approx({("2024-08", "a"): -shortfall})
    for rule in ("derate_by_constraint", "make_whole"):
        settled = sim.settle(run, rule, tmp_path / rule, with_report=False)
        assert sim.audit(settled)["passed"].all()
        assert settled.summary["shortfall"] == pytest.approx(shortfall)


@pytest.mark.long
def test_a_zonal_market_settles_them_on_its_own_prices(tmp_path):
    run = audited(scenario(tmp_path), tmp_path / "run", market__design="atc")
    assert received(run, "ftr_target") == pytest.approx(TARGETS)
    assert "passes the SFT" in run.manifest["notes"][-1]
    assert set(run.table("ftrs").query("source == 'mid'")["source_zone"]) == {""}


@pytest.mark.parametrize(
    ("check", "words", "doctor"),
    [
        ("FTR targets", "target is off", change("ftrs", "side == 'sell'", side="buy")),
        ("FTR targets", "target is off", change("ftrs", "mw == 100", **{"class": "24h"})),
        ("FTR targets", "target is off", change("ftrs", "source == 'mid'", source="west")),
        ("FTR targets", "target is off", change("ftrs", "mw == 120", end="2024-08-30")),
        ("FTR awards", "hours in force", change("ftrs", "mw == 120", hours=24)),
        ("FTR awards", "price paid", change("ftrs", "mw == 120", price=plus(1))),
        ("FTR awards", "stored portfolio", change("ftrs", "mw == 120", start="2024-08-01")),
        ("FTR awards", "stored portfolio", rewrite("ftrs", lambda t: t[t["mw"] != 10])),
    ],
)
def test_the_audit_catches_a_false_right(held, tmp_path, check, words, doctor):
    doctor(folder := copy_of(held, tmp_path))
    passed, detail = one_check(folder, check)
    assert not passed
    assert words in detail


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("manifest.json", "passes the SFT", "fails the SFT", "says that the portfolio fails"),
        ("inputs/case/lines.csv", "150", "130", "says that the portfolio passes"),
    ],
)
def test_the_audit_catches_a_false_verdict(held, tmp_path, file, old, new, words):
    path = copy_of(held, tmp_path) / file
    path.write_bytes(path.read_bytes().replace(old.encode(), new.encode()))
    passed, detail = one_check(tmp_path / "run", "FTR awards")
    assert not passed
    assert words in detail


@pytest.mark.long
def test_a_study_keeps_its_own_copy_of_each_file(tmp_path):
    arms = {"six": {}, "five": {"ftr.peak_days": "mon-fri"}}
    keys = {"base": str(scenario(tmp_path)), "arms": arms, "replications": 1, "learning_months": 0}
    study = sim.study(keys, tmp_path / "study", workers=1, with_report=False)
    targets = study.results.set_index("arm")["ftr_target"]
    on_five_days = 48 * 120 * 50 + TARGETS["2024-09", "cedar"]
    assert targets.to_dict() == pytest.approx({"six": sum(TARGETS.values()), "five": on_five_days})
    for name in ("mine.csv", "hubs.csv"):
        (tmp_path / name).unlink()
    assert len(sim.check(study.folder / "inputs" / "study.toml"))


@pytest.mark.parametrize(
    ("start", "mw"),
    [("2024-08-30 12:00", 100 - 30), ("2024-08-31 12:00", 120), ("2024-09-01", 120 + 0.75 * 20)],
)
def test_a_snapshot_counts_the_rights_of_its_hour(tmp_path, start, mw):
    scenario(tmp_path)
    keys = {"ftrs": tmp_path / "mine.csv", "settings": {"ftr.hubs": str(tmp_path / "hubs.csv")}}
    cleared = sim.clear(tmp_path / "case", start=start, **keys)
    assert cleared.tables["hours"]["ftr_target"].tolist() == pytest.approx([50 * mw])
    with pytest.raises(sim.InputError, match="--start"):
        sim.clear(tmp_path / "case", **keys)
    with pytest.raises(sim.InputError, match="start of an hour"):
        sim.clear(tmp_path / "case", start="2024-09-01 17:30", **keys)


def test_bids_cannot_go_with_a_portfolio(tmp_path):
    with pytest.raises(sim.InputError, match="no auction for bids to join"):
        sim.run(scenario(tmp_path), tmp_path / "run", settings={"ftr.bids": "mine.csv"})


BIDS = """
alder,west,east,200,,buy,peak,,,900,500
birch,west,zone:coast,200,,buy,off-peak,2024-08-31,2024-09-01,640,
cedar,west,east,30,,sell,24h,,,100,
"""
NO_AGENTS = {"ftr__load_hedgers": 0, "ftr__generator_hedgers": 0, "ftr__speculators": 0}


@pytest.mark.long
@pytest.mark.parametrize("design", ["nodal", "atc"])
def test_bids_clear_in_each_month_of_their_terms(tmp_path, design):
    source = scenario(tmp_path, BIDS, "bids", f"{HEADER},end_price_per_mw")
    run = audited(source, tmp_path / "run", market__design=design, **NO_AGENTS)
    awards = run.table("ftrs")
    # The sale makes room for 180 MW in either class, and so is worth the two prices together.
    # Alder's 180th MW is worth 540. Birch's 640 is for 8 hours in August and 24 in September.
    assert awards["holder"].tolist() == ["alder", "birch", "cedar", "birch", "cedar"]
    assert awards["mw"].tolist() == pytest.approx([180, 180, 30, 180, 30], abs=0.01)
    assert awards["price"].tolist() == pytest.approx([540, 160, 700, 480, 480], abs=0.01)
    assert run.summary["auction_revenue"] == pytest.approx(150 * (700 + 480), abs=0.01)
    for words, doctor in (
        ("fail the SFT", change("ftrs", "holder == 'alder'", mw=181.0)),
        ("what was bid for", change("ftrs", "holder == 'alder'", mw=170.0)),
    ):
        doctor(run.folder)
        assert words in one_check(run.folder, "FTR awards")[1]


def test_bids_compete_with_the_agents(tmp_path):
    source = scenario(tmp_path, "alder,west,east,140,,,,,,9999", "bids")
    august = audited(source, tmp_path / "run", days=1).table("ftrs")
    assert august.query("holder == 'alder'")["mw"].tolist() == pytest.approx([140])
    others = august.query("holder != 'alder'")
    assert others["mw"] @ others["sink"].map({"east": 1, "west": -1}) == pytest.approx(10)


@pytest.mark.long
@pytest.mark.parametrize("key", ["portfolio", "bids"])
def test_terms_and_hubs_pass_the_audit_beside_switching_devices_and_failures(small, tmp_path, key):
    (tmp_path / "hubs.csv").write_text("hub,bus,weight\nN,b0,1\nN,b1,2\nS,b2,1\nS,b3,1\nS,b4,3")
    rows = [
        f"h{n % 3},{path},{5 + n},{kind},{side},{hours},2021-01-29,2021-02-0{1 + n % 3},{40 * n}"
        for n, (path, kind, side, hours) in enumerate(
            product(("N,S", "b3,N"), ("OBL", "OPT"), ("buy", "sell"), ("PeakWE", "OFF", "24H"))
        )
    ]
    (tmp_path / "mine.csv").write_text("\n".join([HEADER, *rows]))
    files = {"ftr__hubs": tmp_path / "hubs.csv", f"ftr__{key}": tmp_path / "mine.csv"}
    keys = {"switching__adequacy": 1, "switching__plan": "alternate", "days": 3}
    rights = audited(small, tmp_path / "run", **files, **keys).table("ftrs")
    assert rights.query("source == 'N'")["target"].any()
    assert (rights["origin"] == "pfc").any()


@pytest.mark.parametrize(
    ("outage", "mw"), [("A-C,2021-01-01,2021-01-31,", 60), ("A-C,2021-01-01,2021-01-31,50", 75)]
)
def test_the_audit_tests_awards_on_the_grid_that_was_sold(tmp_path, outage, mw):
    # From A to C, two thirds go direct, so 120 MW fit the intact grid. Without A-C, A-B takes all.
    (tmp_path / "out.csv").write_text(f"kind,id,start,end,remaining_mw\nline,{outage}")
    (tmp_path / "bids.csv").write_text("holder,source,sink,mw,price_per_mw\nh,A,C,200,9")
    files = {"outages__planned": tmp_path / "out.csv", "ftr__bids": tmp_path / "bids.csv"}
    keys = {"ftr__portfolio": "none", "days": 1, "switching__max_open": 0}
    run = audited("hedman-3bus", tmp_path / "run", **files, **keys, **NO_AGENTS)
    assert run.table("ftrs")["mw"].tolist() == pytest.approx([mw])
    change("ftrs", "holder == 'h'", mw=plus(1))(run.folder)
    assert "fail the SFT" in one_check(run.folder, "FTR awards")[1]
