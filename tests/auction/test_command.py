"""What `ftrsim auction` refuses, what it remarks on, and what it writes."""

import shlex
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import sim
from analysis import charts
from market.case import Bus, Line
from scenarios.builtin.small import hedman_3bus, pfc_2bus
from tests.sim.test_interface import commands_in

approx = pytest.approx
HEADER = "holder,source,sink,mw,price_per_mw\n"
BIDS = HEADER + "a,A,C,200,100\nb,B,C,200,40\n"


def bid(source="A", sink="C", mw=200, *prices):
    return sim.FtrBid(sim.Ftr(holder="h", source=source, sink=sink, mw=mw), *(prices or [100]))


def run(ftrsim, flags="", bids=BIDS, case="hedman-3bus"):
    Path("bids.csv").write_text(bids)
    return ftrsim("auction", case, "--bids", "bids.csv", *shlex.split(flags))


@pytest.mark.parametrize(
    ("flags", "bids", "message"),
    [
        ("--outage A-D", BIDS, "--outage A-D: hedman-3bus has no such line"),
        ("--topology A-B,B-D", BIDS, "--topology B-D: hedman-3bus has no such line"),
        ("--topology ''", BIDS, "names no line"),
        ("--topology A-B,A-C", BIDS, "islands bus A"),
        ("--outage A-B --topology B-C", BIDS, "islands bus B"),
        ("--security n-2", BIDS, "--security"),
        ("--set ftr.funding=derate", BIDS, "has no use for this"),
        ("--set ftr.bids=bids.csv", BIDS, "give this as --bids"),
        ("", HEADER + "a,west,C,1,1", "no bus or hub 'west'"),
        ("", HEADER, "there are no bids"),
        ("", "", "bids.csv"),
        ("", "holder,source,sink,mw\na,A,C,1", "no prices"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(ftrsim, flags, bids, message):
    status, out, err = run(ftrsim, f"{flags} --out out", bids)
    assert (status, out) == (2, "")
    assert message in err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (bid("A", "C", 10, 5, 6), "must not rise"),
        (bid("A", "C", 10, float("nan")), "finite"),
        (bid("A", "D"), "no bus 'D'"),
        (bid().right, "should be a sim.FtrBid"),
    ],
)
def test_so_is_a_bad_bid_from_python(bad, message):
    with pytest.raises(sim.InputError, match=message):
        sim.auction("hedman-3bus", [bad])


def test_an_outage_that_islands_a_bus_is_noted():
    with pytest.warns(sim.InputWarning) as caught:
        result = sim.auction("hedman-3bus", [bid("A"), bid("B")], outages=["A-B", "A-C"])
    assert result.tables["awards"]["mw"].tolist() == approx([0, 100])
    assert "cut off 1 bus from the grid: A." in str(caught[0].message)
    assert "the source and the sink of 1 bid." in result.notes[1]


@pytest.mark.parametrize(
    ("flags", "note"),
    [
        ("--outage A-B --topology A-B", "--topology changes nothing for lines that are out: A-B"),
        ("--set ftr.peak_hours=7-22", "no bid has a class"),
        ("--set switching.max_open_angle_deg=5", "no --topology"),
        ("--set solver.gap=0.1", "solved exactly"),
        ("--set format_version=1", ""),
    ],
)
def test_what_is_not_used_is_named(ftrsim, flags, note):
    status, _, err = run(ftrsim, flags)
    assert status == 0
    assert note in err if note else not err


def test_a_bid_without_dates_beside_dated_ones_is_noted(ftrsim):
    rows = "a,A,C,9,1,2024-07-01,2024-07-31\nb,A,C,9,1,,"
    assert "lacking for 1 bid." in run(ftrsim, bids=f"{HEADER.strip()},start,end\n{rows}")[2]


def test_series_and_devices_are_not_used():
    series = pd.DataFrame(index=pd.date_range("2021-01-01", periods=2, freq="h"))
    result = sim.auction(replace(pfc_2bus(), profiles=series), [bid("1", "2", 300)])
    assert result.value == approx(200 * 100)  # With its PFC, the grid would carry 220 MW.
    assert result.notes == ("The auction does not use the time series and PFCs of pfc-2bus.",)


def with_lines(*ids):
    """Like lines side by side, so that A to C takes 10 MW for each one that is closed."""
    lines = [Line(id=i, from_bus="A", to_bus="C", reactance_pu=0.1, rating_mw=10) for i in ids]
    case = hedman_3bus()
    return replace(case, buses=(Bus(id="A"), Bus(id="C")), lines=tuple(lines), units=case.units[:1])


@pytest.mark.parametrize(
    ("topology", "opened"),
    [
        ("x, y", ["x, y"]),
        ("1,x, y,z", ["1", "x, y", "z"]),
        ("2, 1", ["1", "2"]),
        ('"1,2"', ["1,2"]),
        ('"1","2"', ["1", "2"]),
        (["1,2", "z"], ["1,2", "z"]),
    ],
)
def test_an_id_may_hold_a_comma(topology, opened):
    result = sim.auction(with_lines("1", "2", "1,2", "x, y", "z"), [bid()], topologies=[topology])
    assert result.value == approx(100 * 10 * (5 - len(opened)))
    assert result.tables["constraints"]["opened"][0] == opened


def test_a_topology_is_not_blamed_for_a_limit_that_it_leaves_as_it_is(solver):
    case = with_lines("1", "2", "3")
    spur = Line(id="spur", from_bus="C", to_bus="D", reactance_pu=0.1, rating_mw=5)
    case = replace(case, buses=(*case.buses, Bus(id="D")), lines=(*case.lines, spur))
    result = sim.auction(case, [bid("A", "D")], topologies=["1", "2", "1,2"], solver=solver)
    assert result.tables["constraints"][["line", "opened"]].to_numpy().tolist() == [["spur", []]]


def test_commas_that_can_be_read_in_two_ways_are_refused():
    with pytest.raises(sim.InputError, match="""Write '"1","2"' or '"1,2"'"""):
        sim.auction(with_lines("1", "2", "1,2"), [bid()], topologies="1,2")


@pytest.mark.long
def test_the_folder_has_the_tables_and_a_page_whose_command_reproduces_them(ftrsim):
    assert run(ftrsim, "--topology A-B --set ftr.capacity_share=0.5 --out a")[0] == 0
    assert pd.read_csv("a/awards.csv")["payment"].tolist() == approx([40 * 100, 40 * 40])
    assert pd.read_csv("a/constraints.csv")["opened"].fillna("").tolist() == ["", "A-B"]
    page = Path("a/report.html").read_text(encoding="utf-8")
    assert "The auction raises $5,600.00" in page
    assert page.count("<figure") == 2
    assert "The auction raises $5,600.00" in ftrsim(*commands_in("a")[0])[1]
    assert "never overwritten" in run(ftrsim, "--out a")[2]


def test_a_page_without_a_binding_limit_says_so(tmp_path):
    sim.auction("hedman-3bus", [bid(mw=1)], out=tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "limit binds" in page
    assert page.count("<figure") == 1


def test_many_bids_are_cut_short_on_the_terminal_and_all_drawn(ftrsim):
    # The best twelve of these fill A-C.
    out = run(ftrsim, bids=HEADER + "".join(f"h{n},A,C,10,{n}\n" for n in range(40)))[1]
    assert "12 in full and 0 in part, and turns down 28" in out
    assert "the 30 largest of 40" in out
    ax = charts.bids_and_prices(sim.auction("hedman-3bus", "bids.csv").tables["awards"])
    points = [point for each in ax.collections for point in each.get_offsets().tolist()]
    assert sorted(bid for _, bid in points) == list(range(40))
    assert [price for price, _ in points] == approx([27] * 40)


def test_a_bid_whose_class_has_no_hour_in_its_dates_is_pointed_out(tmp_path):
    # 6 and 7 July 2024 are a Saturday and a Sunday.
    rows = (f"h,A,C,10,5,{hours},2024-07-06,2024-07-07" for hours in ("peak", "off-peak"))
    path = tmp_path / "bids.csv"
    path.write_text("\n".join(["holder,source,sink,mw,price_per_mw,class,start,end", *rows]))
    result = sim.auction("hedman-3bus", path)
    assert result.tables["awards"]["mw"].tolist() == pytest.approx([0, 10])
    assert "1 bid whose class has no hour between its dates: peak from 2024-07-06" in str(
        result.notes
    )
