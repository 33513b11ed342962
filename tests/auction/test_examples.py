"""Auctions that can be checked by hand, on hedman-3bus.

Its lines are alike, so a MW from A to C puts 2/3 on A-C (80 MW), and 1/3 on A-B (60) and B-C (100).
A MW from B to C puts 2/3 on B-C and 1/3 on A-C.
"""

import json
import re
import shlex
from pathlib import Path

import pytest

import sim

approx = pytest.approx
FLAT = "a,A,C,200,100", "b,B,C,200,40"


@pytest.fixture
def clear(ftrsim, solver):
    def json_of(*rows, more="", flags=""):
        Path("bids.csv").write_text("\n".join([f"holder,source,sink,mw,price_per_mw{more}", *rows]))
        command = f"auction hedman-3bus --bids bids.csv --solver {solver} --json {flags}"
        status, out, err = ftrsim(*shlex.split(command))
        assert status == 0, err
        return json.loads(out)

    return json_of


def column(result, name, table="awards"):
    return [row[name] for row in result[table]]


def limits(result, *names):
    return {
        tuple(str(row[name]) for name in ("line", *names)): row["shadow_price"]
        for row in result["constraints"]
    }


def test_flat_bids(clear):
    # A-C is worth 100 / (2/3) = 150, so the loser's path costs 150 / 3.
    path = {"sink": "C", "kind": "obligation"}
    assert clear(*FLAT) == {
        "value": approx(12_000),
        "revenue": approx(12_000),
        "awards": [
            {"holder": "a", "source": "A", **path, "mw": approx(120), "price_per_mw": approx(100)},
            {"holder": "b", "source": "B", **path, "mw": 0, "price_per_mw": approx(50)},
        ],
        "constraints": [
            {"line": "A-C", "kind": "normal", "lost_line": "", "opened": [], "period": "all hours"}
            | {"side": 1, "limit_mw": 80, "shadow_price": approx(150)}
        ],
    }


def test_with_a_switched_topology(clear):
    result = clear(*FLAT, flags="--topology A-B")
    assert column(result, "mw") == approx([80, 80])
    assert result["value"] == approx(11_200)
    assert limits(result, "opened") == approx({("A-C", "[]"): 120, ("A-C", "['A-B']"): 20})


def test_sloped_bids(clear):
    result = clear("a,A,C,200,100,60", "b,B,C,200,50,10", more=",end_price_per_mw")
    assert column(result, "mw") == approx([96, 48], abs=0.01)
    assert column(result, "price_per_mw") == approx([80.8, 40.4], abs=0.005)
    assert result["value"] == approx(10_848, abs=0.01)
    assert result["revenue"] == approx(96 * 80.8 + 48 * 40.4, abs=0.01)


@pytest.mark.parametrize(
    ("prices", "topologies", "mw", "value"),
    [
        ([(100,), (40,)], [], [120, 0], 12_000),
        ([(100,), (40,)], [["A-B"]], [80, 80], 11_200),
        ([(100, 60), (50, 10)], [], [96, 48], 10_848),
    ],
)
def test_the_same_three_from_python(solver, prices, topologies, mw, value):
    bids = [
        sim.FtrBid(sim.Ftr(holder="h", source=source, sink="C", mw=200), *own)
        for source, own in zip("AB", prices, strict=True)
    ]
    result = sim.auction("hedman-3bus", bids, topologies=topologies, solver=solver)
    assert result.tables["awards"]["mw"].tolist() == approx(mw, abs=0.01)
    assert result.value == approx(value, abs=0.01)
    assert result.tables["holders"]["payment"].tolist() == approx([result.revenue])


def test_ties_share_pro_rata(clear):
    result = clear("a,A,C,300,100", "first,A,C,20,101", "b,A,C,100,100")
    assert column(result, "mw") == approx([75, 20, 25])
    assert column(result, "price_per_mw") == approx([100] * 3)


@pytest.mark.parametrize(("kind", "mw", "price"), [("obligation", 150, -100), ("option", 120, 0)])
def test_only_an_obligation_makes_room_for_others(clear, kind, mw, price):
    result = clear("a,A,C,200,100,obligation", f"b,C,A,30,5,{kind}", more=",kind")
    assert column(result, "mw") == approx([mw, 30])
    assert column(result, "price_per_mw") == approx([100, price])


def test_n_minus_1(clear):
    # Without A-C, all of A's goes over A-B; without B-C, everything goes over A-C.
    result = clear(*FLAT, flags="--security n-1")
    assert column(result, "mw") == approx([60, 20])
    assert limits(result, "lost_line") == approx({("A-B", "A-C"): 60, ("A-C", "B-C"): 40})


def test_an_outage_takes_the_place_of_the_intact_grid(clear):
    assert column(clear(*FLAT, flags="--outage A-B"), "mw") == approx([80, 100])


def test_a_share_of_capacity(clear):
    result = clear(*FLAT, flags="--set ftr.capacity_share=0.5")
    assert column(result, "mw") == approx([60, 0])
    assert column(result, "limit_mw", "constraints") == approx([40])


def test_a_limit_on_the_angle_across_an_open_line(clear):
    # With A-B open, a MW from A to C puts 0.001 radians across it: 2 degrees are 34.907 MW.
    result = clear(FLAT[0], flags="--topology A-B --set switching.max_open_angle_deg=2")
    assert column(result, "mw") == approx([34.907], abs=1e-3)
    assert limits(result, "kind") == approx({("A-B", "open_angle"): 100})


def test_a_sale_below_the_price_makes_room_and_is_paid_that_price(clear):
    result = clear("a,A,C,200,100,buy", "s,A,C,30,70,sell", "t,A,C,30,110,sell", more=",side")
    assert column(result, "mw") == approx([150, 30, 0])
    assert column(result, "price_per_mw") == approx([100] * 3)
    assert (result["value"], result["revenue"]) == approx((15_000 - 30 * 70, 12_000))


@pytest.mark.parametrize(("price", "mw"), [(129, [120, 120, 0]), (131, [0, 0, 120])])
def test_a_24_hour_bid_must_beat_peak_and_off_peak_together(clear, price, mw):
    rows = "p,A,C,200,100,peak", "o,A,C,200,30,off-peak", f"d,A,C,200,{price},24h"
    result = clear(*rows, more=",class")
    assert column(result, "mw") == approx(mw)
    assert column(result, "price_per_mw")[2] == approx(max(price, 130))
    assert set(column(result, "period", "constraints")) == {"peak", "off-peak"}


def test_each_constraint_names_its_period(clear):
    result = clear(
        "quarter,A,C,200,100,24h,2024-07-01,2024-09-30",
        "august,A,C,50,20,peak,2024-08-01,2024-08-31",
        "october,A,C,200,10,24h,2024-10-01,",
        more=",class,start,end",
    )
    assert column(result, "mw") == approx([120, 0, 120])
    prices = limits(result, "period")
    assert prices.pop(("A-C", "from 2024-10-01")) == approx(15)
    assert prices[("A-C", "peak, 2024-08-01 to 2024-08-31")] >= 30 - 1e-6
    assert sum(prices.values()) == approx(150)


def test_a_hub(clear):
    # Three quarters from A and one from B put 7/12 MW on A-C.
    Path("hubs.csv").write_text("hub,bus,weight\nwest,A,3\nwest,B,1")
    result = clear("a,west,C,200,70", flags="--set ftr.hubs=hubs.csv")
    assert column(result, "mw") == approx([80 * 12 / 7])
    assert limits(result) == approx({("A-C",): 120})


def test_the_manuals_example(ftrsim, capsys):
    page = (Path(__file__).parents[2] / "docs" / "how-to/auction.md").read_text(encoding="utf-8")
    blocks = dict(reversed(re.findall(r"```(\w+)\n(.*?)```", page, re.S)))
    Path("bids.csv").write_text(blocks["csv"])
    assert ftrsim(*shlex.split(blocks["sh"])[1:]) == (0, blocks["text"], "")
    exec(blocks["python"], {})
    assert float(capsys.readouterr().out.split()[0]) == approx(11_200)
