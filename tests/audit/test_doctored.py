"""Each kind of false table is caught by the check that is meant for it."""

import shutil

import numpy as np
import pandas as pd
import pytest

from analysis.audit import audit_run
from analysis.runs.folder import Run
from tests.audit.doctor import (
    append,
    change,
    copy_of,
    in_summary,
    one_check,
    plus,
    respell,
    restate,
    rewrite,
)

GAS_AT_NOON = "unit == 'gas' and hour == 12"
LIMIT = {"hour": 0, "kind": "normal", "lost_line": "", "side": 1}

# The check, words of its detail, and the falsehood.
IN_SAMPLE = [
    ("inputs", "key seed", respell("seed = 1", "seed = 2")),
    ("offers", "passes the cap", change("offers", "asset == 'peaker'", price=1001.0)),
    ("offers", "at cost", change("offers", "asset == 'steady'", price=plus(0.1))),
    ("offers", "do not match", rewrite("offers", lambda t: t.iloc[1:])),
    ("tables", "no row (hour 0, bus a)", rewrite("prices", lambda t: t.iloc[1:])),
    (
        "tables",
        "more than one row (hour 0, line ab)",
        rewrite("flows", lambda t: pd.concat([t, t[:1]])),
    ),
    ("tables", "no finite number (hour 12, unit gas)", change("dispatch", GAS_AT_NOON, mw=np.nan)),
    ("tables", "lmp is missing", rewrite("prices", lambda t: t.drop(columns="lmp"))),
    ("tables", "no bus 'z'", change("prices", "hour == 3", bus="z")),
    ("tables", "wrong bus", change("dispatch", GAS_AT_NOON, bus="a")),
    ("load", "(hour 5, bus c)", change("prices", "hour == 5 and bus == 'c'", load_mw=plus(20))),
    ("load", "requirement", change("reserves", "reserve == 'spin'", requirement_mw=plus(-0.01))),
    ("availability", "max_mw", change("dispatch", "unit == 'wind'", max_mw=29.0)),
    ("availability", "cannot fail", change("flows", "line == 'ab'", available=False)),
    ("plans", "(hour 12)", rewrite("plans", lambda t: t[t["hour"] != 12])),
    ("bus balance", "(hour 12, bus c)", change("dispatch", GAS_AT_NOON, mw=plus(0.001))),
    ("benchmark: bus balance", "bus c", change("benchmark/dispatch", GAS_AT_NOON, mw=plus(1))),
    ("bus balance", "HVDC", restate("links", "dc", min_mw=0, max_mw=1)),
    ("power flow", "line ab", change("flows", "line == 'ab'", mw=plus(0.001))),
    ("power flow", "line bc", change("devices", "device == 'pfc'", susceptance_pu=plus(0.1))),
    ("power flow", "a flow is off", restate("lines", "ad", tap=1.0)),
    ("line limits", "passes its rating", restate("lines", "de", rating_mw=5)),
    ("line limits", "angle passes", restate("lines", "ab", max_angle_deg=1)),
    ("line limits", "open line", respell("max_open_angle_deg = 20", "max_open_angle_deg = 1")),
    ("line limits", "reported overload", change("flows", "line == 'de'", overload_mw=1.0)),
    ("line limits", "line ad", change("devices", "device == 'steady'", every=True, mw=0.0)),
    (
        "post-outage limits",
        "line bc",
        change("devices", "device == 'reserved'", every=True, mw=0.0),
    ),
    ("benchmark: post-outage limits", "line ac", restate("lines", "ac", emergency_rating_mw=77)),
    ("switching", "more than 0", respell("max_open = 1", "max_open = 0")),
    ("switching", "unlisted", respell('"ac",', "")),
    ("switching", "out is closed", change("flows", "~available", closed=True)),
    ("switching", "raises offered cost", change("hours", "hour == 0", static_objective=0.0)),
    (
        "benchmark: switching",
        "more than 0",
        change("benchmark/flows", "line == 'ac'", closed=False),
    ),
    ("devices", "set point is out", change("devices", "device == 'pfc'", susceptance_pu=12.1)),
    ("devices", "max_change", change("pfcs", "modules == 1", max_change=0.5)),
    ("devices", "opposes", change("devices", "direction == 1", direction=-1)),
    ("devices", "does not have", change("devices", "device == 'shifter'", step=3)),
    ("devices", "shifter's MW", change("devices", "device == 'shifter'", mw=1.0)),
    ("devices", "reserved's MW", change("devices", "device == 'reserved'", mw=4.1)),
    (
        "devices",
        "in a row",
        change("devices", "device == 'steady' and 22 <= hour <= 25", every=True, mw=1.0),
    ),
    ("unit limits", "output is out", change("dispatch", GAS_AT_NOON, mw=120.1)),
    ("unit limits", "must run", change("dispatch", "unit == 'coal'", on=False, mw=0.0)),
    ("unit limits", "out is on", change("dispatch", GAS_AT_NOON, available=False)),
    ("ramps", "up too fast", restate("units", "coal", ramp_up_mw_per_h=1)),
    ("ramps", "down too fast", restate("units", "coal", ramp_down_mw_per_h=1)),
    (
        "ramps",
        "(hour 24, unit gas)",
        change("dispatch", "unit == 'gas' and hour >= 24", every=True, mw=plus(70), on=True),
    ),
    ("ramps", "starts too high", change("dispatch", "unit == 'gas' and on", mw=41.0)),
    (
        "ramps",
        "stops from too high",
        change("dispatch", "unit == 'gas' and hour >= 12", every=True, on=False, mw=0.0),
    ),
    ("up and down times", "minimum down", change("dispatch", GAS_AT_NOON, on=False)),
    (
        "up and down times",
        "(hour 0, unit gas)",
        change("dispatch", "unit == 'gas' and hour < 12", every=True, on=True),
    ),
    (
        "up and down times",
        "up time (hour 25",
        change("dispatch", "unit == 'gas'", every=True, on=np.isin(range(36), [22, 23, 24])),
    ),
    (
        "reserves",
        "award is out",
        append("reserve_awards", hour=3, unit="wind", reserve="spin", mw=1.0),
    ),
    (
        "reserves",
        "headroom",
        change("reserve_awards", "unit == 'coal' and reserve == 'spin'", mw=299.0),
    ),
    ("reserves", "room to fall", change("reserve_awards", "reserve == 'down'", mw=299.0)),
    ("reserves", "shortage", rewrite("reserve_awards", lambda t: t[t["hour"] != 7])),
    ("storage", "energy balance", change("storage", "0 < stored_mwh < 25", stored_mwh=plus(0.01))),
    ("storage", "charging is out", restate("storage", "battery", charge_mw=0.1)),
    (
        "prices and units",
        "above a spare",
        change("prices", "hour == 12", every=True, lmp=plus(0.01)),
    ),
    (
        "prices and units",
        "below a used",
        change("prices", "hour == 12", every=True, lmp=plus(-0.01)),
    ),
    ("prices and units", "other reserves", change("reserves", "reserve == 'down'", price=5.0)),
    ("prices, slacks and devices", "link", change("flows", "line == 'dc' and hour == 12", mw=0.0)),
    (
        "prices, slacks and devices",
        "PFC",
        change("devices", "device == 'pfc' and mw == 0", price=1.0),
    ),
    (
        "prices, slacks and devices",
        "flowgate",
        change("devices", "device == 'steady' and mw == 0", price=9.0),
    ),
    (
        "prices and congestion",
        "shadow prices",
        change("constraints", "hour == 12", shadow_price=plus(0.1)),
    ),
    ("prices and congestion", "shadow prices", rewrite("constraints", lambda t: t.iloc[:0])),
    (
        "prices and congestion",
        "device shifter",
        change("devices", "device == 'shifter'", price=plus(1)),
    ),
    (
        "prices and congestion",
        "not reached",
        append("constraints", **LIMIT, line="de", shadow_price=1e-5),
    ),
    (
        "prices and congestion",
        "no such limit",
        change("constraints", "kind == 'contingency'", lost_line="de"),
    ),
    ("production cost", "(hour 30)", change("hours", "hour == 30", production_cost=plus(0.02))),
    ("FTR targets", "a target", change("ftrs", "mw > 0", target=plus(0.02))),
    ("benchmark: FTR targets", "a target", change("ftrs", "mw > 0", benchmark_target=plus(0.02))),
    ("hourly totals", "congestion_rent", change("hours", "hour == 9", congestion_rent=plus(0.02))),
    *(
        ("ledger", f"{item} is off", change("ledger", f"item == '{item}'", amount=plus(0.02)))
        for item in (
            "energy",
            "make_whole",
            "transmission_service",
            "service_uplift",
            "ftr_auction",
            "auction_refund",
            "ftr_target",
        )
    ),
    (
        "ledger",
        "gift",
        append(
            "ledger", month="2021-01", payer="load:b", payee="merchant", item="gift", amount=1.0
        ),
    ),
    ("accruals", "fuel", change("accruals", "heading == 'fuel'", amount=plus(0.02))),
    ("accruals", "by_constraint", change("accruals", "sheet == 'by_constraint'", amount=plus(1))),
    ("funding", "ISO's balance", change("ledger", "item == 'energy'", amount=plus(0.02))),
    (
        "same hours in both worlds",
        "load_mw",
        change("benchmark/prices", "bus == 'c'", load_mw=plus(0.1)),
    ),
    ("same hours in both worlds", "slow unit", change("benchmark/dispatch", GAS_AT_NOON, on=False)),
    (
        "FTR awards",
        "fail the SFT",
        change("ftrs", "origin == 'auction'", every=True, mw=lambda mw: 1.01 * mw),
    ),
    (
        "FTR awards",
        "fail the SFT",
        change("ftrs", "origin == 'auction'", every=True, kind="option"),
    ),
    ("FTR awards", "fail the SFT", respell("capacity_share = 1.0", "capacity_share = 0.99")),
    (
        "FTR awards",
        "auction price",
        change("ftrs", "origin == 'auction'", every=True, price=plus(1)),
    ),
    ("PFC rights", "fails the SFT", change("ftrs", "origin == 'pfc'", mw=plus(500))),
    ("PFC rights", "not its owner's", change("ftrs", "origin == 'pfc'", holder="east")),
    ("adequacy", "flagged shortfall", respell("[switching]", "[switching]\nadequacy = 1")),
    (
        "causes of deficits",
        "deficit_switching",
        change("hours", "hour == 0", deficit_switching=plus(1)),
    ),
    (
        "winners and losers",
        "gain is off",
        change("winners_losers", "role == 'load'", gain=plus(0.02)),
    ),
    (
        "winners and losers",
        "fuel is off",
        change("winners_losers", "role == 'generator'", fuel=plus(1)),
    ),
    ("who pays", "under owner_pays", change("who_pays", "rule == 'owner_pays'", gain=plus(1))),
    ("months", "shortfall", change("months", "month == '2021-02'", shortfall=plus(1))),
    ("summary", "ftr_paid", in_summary("ftr_paid", plus(0.02))),
    ("summary", "no number", in_summary("hours", str)),
]
IN_STRESSED = [
    ("funding", "derating", respell('funding = "derate"', 'funding = "load_uplift"')),
    ("load", "bus b", change("prices", "bus == 'b'", load_mw=plus(0.01))),
    ("line limits", "passes its", change("flows", "overload_mw > 0", overload_mw=plus(-0.01))),
    ("prices, slacks and devices", "lost load", change("prices", "shed_mw > 0", lmp=9000.0)),
    ("prices, slacks and devices", "spill", change("prices", "spill_mw > 0", lmp=0.0)),
    (
        "prices, slacks and devices",
        "reserve price",
        change("reserves", "shortage_mw > 0", price=9.0),
    ),
    ("prices and congestion", "its penalty", respell("\noverload = 50000", "\noverload = 60000")),
    ("ledger", "reserve is off", change("ledger", "item == 'reserve'", amount=plus(0.02))),
    ("FTR awards", "stored portfolio", change("ftrs", "mw == 500", mw=5.0)),
    ("FTR targets", "a target", change("ftrs", "kind == 'option'", kind="obligation")),
    ("adequacy", "flagged", change("hours", "adequacy_shortfall > 0", adequacy_shortfall=0.0)),
]


@pytest.mark.parametrize(
    ("run", "check", "words", "doctor"),
    [
        pytest.param(run, *case, id=f"{case[0]}: {case[1]}")
        for run, cases in (("sample_run", IN_SAMPLE), ("stressed_run", IN_STRESSED))
        for case in cases
    ],
)
def test_a_falsehood_is_caught(request, tmp_path, run, check, words, doctor):
    folder = copy_of(request.getfixturevalue(run), tmp_path)
    doctor(folder)
    passed, detail = one_check(folder, check)
    assert not passed
    assert words in detail


@pytest.mark.parametrize("bus", "abcde")
def test_a_cent_on_one_price_is_traced_to_its_bus(sample_run, tmp_path, bus):
    folder = copy_of(sample_run, tmp_path)
    change("prices", f"hour == 12 and bus == '{bus}'", lmp=plus(0.01))(folder)
    passed, detail = one_check(folder, "prices and congestion")
    assert not passed
    assert f"$0.01/MWh (hour 12, bus {bus})" in detail


@pytest.mark.parametrize(
    ("opened", "words"), [(["de"], "makes an island"), (["ac", "bc"], "whose loss would")]
)
def test_switching_may_not_weaken_the_grid(sample_run, tmp_path, opened, words):
    folder = copy_of(sample_run, tmp_path)
    respell("max_open = 1", "max_open = 2")(folder)
    respell('"ac",', '"ac", "bc", "de",')(folder)
    change("flows", "hour == 0 and available", every=True, closed=True)(folder)
    change("flows", f"hour == 0 and line in {opened}", every=True, closed=False)(folder)
    passed, detail = one_check(folder, "switching")
    assert not passed
    assert words in detail


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda folder: shutil.rmtree(folder / "prices"), "it is missing"),
        (lambda folder: (folder / "flows" / "part-00001.parquet").unlink(), "no row (hour 24"),
        (lambda folder: (folder / "ledger" / "part-00000.parquet").write_text("?"), "be read"),
        (lambda folder: (folder / "winners_losers.csv").write_text(""), "cannot be read"),
        (lambda folder: (folder / "summary.json").write_text("{"), "cannot be read"),
        (lambda folder: shutil.rmtree(folder / "inputs"), "scenario.toml"),
    ],
)
def test_damage_is_a_failed_check(sample_run, tmp_path, damage, words):
    folder = copy_of(sample_run, tmp_path)
    damage(folder)
    checks = audit_run(Run(folder))
    assert words in checks.loc[~checks["passed"], "detail"].iloc[0]
