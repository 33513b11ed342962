"""The charts' data against arithmetic, and what a reader sees of it."""

from dataclasses import replace
from inspect import signature
from itertools import combinations

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from pytest import approx  # noqa: PT013

from analysis import charts
from analysis.charts import timeline
from analysis.charts.placement import bus_positions
from analysis.charts.theme import ROLE_COLOURS, theme
from analysis.report.run_charts import run_charts
from market.case import Block, Flowgate
from scenarios.builtin.small import flowgate_2bus, hedman_3bus, pfc_2bus
from tests.report import markets

RUN_CHARTS = [
    name
    for name in charts.__all__
    if not name.endswith("_data") and "run" in signature(getattr(charts, name)).parameters
]


def column(table, key, value):
    return dict(zip(table[key], table[value], strict=True))


def test_gains(underfunded):
    # An hour: load pays 50 less on 170 MW; ann gets 4,000 for 10,000, and bob 0 for 2,000.
    by_agent = charts.gains_by_agent_data(underfunded)
    assert list(by_agent["agent"]) == ["load:C", "bob", "ann"]
    assert list(by_agent["gain"]) == approx([6 * 8500, 6 * -2000, 6 * -6000])
    by_role = charts.gains_by_role_data(underfunded).set_index("role")
    assert by_role.loc["ftr_holder"].tolist() == approx([0, 2, 0, -48_000, -48_000])
    assert by_role.loc["load"].tolist() == approx([1, 0, 51_000, 0, 51_000])


def test_the_waterfall_as_drawn_ends_at_the_saving(underfunded):
    bars = charts.saving_waterfall(underfunded).patches
    ends = [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in bars]
    assert np.array(ends) == approx(np.array([(0, 51_000), (51_000, 3000), (0, 3000)]))
    assert [to_hex(bar.get_facecolor()) for bar in bars[:-1]] == [
        ROLE_COLOURS["load"],
        ROLE_COLOURS["ftr_holder"],
    ]


def test_the_waterfall_counts_what_the_iso_keeps(tmp_path):
    """Without FTRs the ISO carries all rent: 4,000 with switching, and 12,000 without."""
    case = markets.with_load_shape(hedman_3bus(), [0.85])
    nobody = {"ftr__load_hedgers": 0, "ftr__generator_hedgers": 0, "ftr__speculators": 0}
    steps = charts.saving_waterfall_data(
        markets.simulate(tmp_path, case, ftr__carry_over=True, **nobody)
    )
    assert column(steps, "step", "amount") == approx({"saving": 500, "load": 8500, "iso": -8000})


def test_rent_and_target_start_afresh_each_month(two_months):
    table = charts.ftr_funding_data(two_months)
    hours_so_far = np.tile(range(1, 25), 2)
    assert table["rent"].to_numpy() == approx(4000 * hours_so_far)
    assert table["target"].to_numpy() == approx(5000 * hours_so_far)
    assert table["time"].iloc[23] == pd.Timestamp("2021-02-01")
    assert charts.payout_by_month_data(two_months)["payout_ratio"].tolist() == approx([0.8, 0.8])
    assert [text.get_text() for text in charts.ftr_funding(two_months).texts] == [
        "Payout ratio 80%"
    ] * 2


def test_a_long_run_is_drawn_by_the_day(two_months, monkeypatch):
    monkeypatch.setattr(timeline, "MOST_POINTS", 10)
    prices = charts.prices_by_bus_data(two_months)
    assert list(prices["time"]) == list(pd.date_range("2021-01-31", periods=2))
    assert charts.ftr_funding_data(two_months)["rent"].tolist() == approx([24 * 4000] * 2)
    assert "daily mean" in charts.dispatch_by_fuel(two_months).get_ylabel()


def test_who_pays(underfunded):
    borne = charts.who_pays_data(underfunded).set_index("rule")
    assert borne.loc["derate"].to_dict() == approx({"load": 0, "ftr_holder": 6000})
    assert borne.loc["load_uplift"].to_dict() == approx({"load": 6000, "ftr_holder": 0})


def test_prices(underfunded, blackout):
    assert charts.prices_by_bus(underfunded).images[0].get_array()[:, 0].tolist() == approx(
        [50, 100, 100]
    )
    curves = charts.price_duration_data(underfunded).iloc[0]
    assert curves.tolist() == approx([1 / 6, 100, 150, 100, 50])  # All load is at C.
    falling = charts.price_duration_data(blackout)["load_weighted"]
    assert falling.tolist()[:5] == approx([10_000, 20, 20, 20, 20])
    assert charts.price_duration(blackout).get_yscale() == "symlog"


def test_spells_and_shares_of_open_lines(tmp_path):
    """At 100 MW nothing is congested, if A-B is closed. At 170 MW it opens, and A-C is full."""
    case = markets.with_load_shape(hedman_3bus(), [0.85, 0.85, 0.5, 0.85, 0.5])
    run = markets.simulate(tmp_path, case)
    spells = charts.open_lines_data(run)
    assert [(s.line, s.state, s.start.hour, s.end.hour) for s in spells.itertuples()] == [
        ("A-B", "open", 0, 2),
        ("A-B", "open", 3, 4),
    ]
    grid = charts.grid_map_data(run).set_index("id")
    assert grid["share_open"].dropna().to_dict() == {"A-B": 0.6, "A-C": 0, "B-C": 0}
    assert grid["share_congested"].dropna().to_dict() == {"A-B": 0, "A-C": 0.6, "B-C": 0}
    assert grid.loc["C", "mean_lmp"] == approx((3 * 100 + 2 * 50) / 5)


def test_a_failed_line_is_not_shown_as_opened(tmp_path):
    case = markets.with_load_shape(hedman_3bus(), [0.2] * 12)
    frail = case.lines[1].model_copy(update={"failures_per_year": 3000, "repair_hours": 3})
    spare = case.lines[0].model_copy(update={"id": "spare", "in_service": False})
    case = replace(case, lines=(case.lines[0], frail, case.lines[2], spare))
    run = markets.simulate(tmp_path, case, outages__enabled=True)
    spells = charts.open_lines_data(run)
    assert set(zip(spells["line"], spells["state"], strict=True)) == {("A-C", "out")}
    assert spells["hours"].sum() == run.table("hours")["lines_out"].sum()


def test_dispatch_by_fuel_meets_the_load(odd, underfunded):
    table = charts.dispatch_by_fuel_data(odd)
    assert table.filter(like="mw:").sum(axis=1).tolist() == approx([60, 120, 200, 200, 220, 180])
    assert table["mw:storage"].min() < 0
    by_unit = charts.dispatch_by_fuel_data(underfunded).drop(columns="time").iloc[0]
    assert by_unit.to_dict() == approx({"load_mw": 170, "mw:A": 80, "mw:B": 90})


@pytest.mark.parametrize("case", [pfc_2bus(), flowgate_2bus()], ids=lambda case: case.name)
def test_device_income(case, tmp_path):
    """The PFC's 20 MW are worth 50 each, and the flowgate's 10 MW are paid 100 each."""
    right = markets.Ftr(holder="ann", source="1", sink="2", mw=200)
    run = markets.simulate(
        tmp_path, markets.with_load_shape(case, [1, 1]), [right], switching__max_open=0
    )
    (device,) = charts.device_income_data(run).itertuples()
    assert (device.hours_used, device.income, device.benchmark_income) == approx((2, 2000, 2000))


@pytest.mark.long
def test_learning_curves_appear_only_where_something_changes(tmp_path):
    (tmp_path / "rising.py").write_text(
        "from agents.strategies.base import OfferStrategy\n"
        "class Rising(OfferStrategy):\n"
        "    def offer(self, cost_per_mwh, rng):\n"
        "        return cost_per_mwh * (1 + rng.random() / 10)\n"
    )
    gate = Flowgate(id="gate", line="A-C", blocks=(Block(mw=5, price_per_mwh=40),))
    case = markets.with_load_shape(
        replace(hedman_3bus(), flowgates=(gate,)), [0.85] * 48, "2021-01-31"
    )
    run = markets.simulate(
        tmp_path,
        case,
        days=2,
        agents__generators__strategy=f"{tmp_path / 'rising.py'}:Rising",
        agents__transmission_owners={"strategy": "fixed_markup", "markup": 0.25},
    )
    markups, offers = charts.offer_markups_data(run), run.table("offers")
    # The units are of one size, and cost 50 + 100 + 200.
    offered = offers[offers["kind"] == "unit"].groupby("hour")["price"].sum()
    assert markups.loc[markups["kind"] == "unit", "markup"].tolist() == approx(
        list(offered / 350 - 1)
    )
    assert markups.loc[markups["kind"] == "flowgate", "markup"].tolist() == approx([0.25, 0.25])

    months, auctions = run.table("months"), charts.auction_prices_data(run)
    mwh = auctions["mw"] * 24
    assert list(auctions["price"] * mwh) == approx(list(months["auction_revenue"]))
    assert list(auctions["paid"] * mwh) == approx(list(months["ftr_paid"]))
    assert {"offer_markups", "auction_prices"} <= {chart.name for chart in run_charts(run)}
    assert len(charts.offer_markups(run).lines) == 2
    assert len(charts.auction_prices(run).lines) == 3


def test_no_learning_curves_when_all_offer_at_cost(two_months):
    assert set(RUN_CHARTS) - {chart.name for chart in run_charts(two_months)} == {
        "offer_markups",
        "auction_prices",
        "price_against_payout",
        "prices_by_market",
        "day_ahead_gap_by_bus",
    }


@pytest.mark.parametrize("name", RUN_CHARTS)
def test_with_nothing_to_show_a_chart_says_why(blackout, name):
    before, ax = dict(mpl.rcParams), Figure().add_subplot()
    assert getattr(charts, name)(blackout, ax) is ax
    assert dict(mpl.rcParams) == before
    if name in ("prices_by_bus", "price_duration", "dispatch_by_fuel", "grid_map"):
        assert ax.has_data()
    else:
        assert not ax.axison
        assert ax.texts[0].get_text().endswith(".")


def test_roles_stay_apart_in_greyscale():
    greys = [np.dot(to_rgb(colour), (0.299, 0.587, 0.114)) for colour in ROLE_COLOURS.values()]
    assert np.diff(sorted(greys)).min() > 0.05


def test_buses_lie_at_their_coordinates_or_else_apart():
    case = hedman_3bus()
    places = [(8.5, 47.4), (7.4, 46.9), (6.1, 46.2)]
    buses = [
        b.model_copy(update={"longitude": x, "latitude": y})
        for b, (x, y) in zip(case.buses, places, strict=True)
    ]
    assert bus_positions(replace(case, buses=tuple(buses))).tolist() == [list(p) for p in places]
    for lines in (case.lines, case.lines[:1], ()):
        points = bus_positions(replace(case, buses=(*buses[:2], case.buses[2]), lines=lines))
        assert min(np.linalg.norm(p - q) for p, q in combinations(points, 2)) > 0.9


def overlaps(chart):
    with theme():
        figure = Figure(figsize=chart.size, layout="constrained")
        chart.draw(ax := figure.add_subplot())
        FigureCanvasAgg(figure).draw()
        texts = list(ax.texts) + (ax.get_legend().get_texts() if ax.get_legend() else [])
        for axis in (ax.xaxis, ax.yaxis) if ax.axison else ():
            low, high = sorted(axis.get_view_interval())
            texts += [t.label1 for t in axis.get_major_ticks() if low <= t.get_loc() <= high]
        boxes = [
            (t.get_text(), t.get_window_extent()) for t in texts if t.get_visible() and t.get_text()
        ]
    return [(chart.name, a, b) for (a, p), (b, q) in combinations(boxes, 2) if p.overlaps(q)]


@pytest.mark.long
def test_no_labels_overlap_with_600_buses_and_150_units(tmp_path):
    run = markets.lattice(tmp_path)
    assert len(charts.gains_by_agent_data(run)) > 100
    assert [pair for chart in run_charts(run) for pair in overlaps(chart)] == []


@pytest.mark.long
def test_no_labels_overlap_across_a_months_end(two_months):
    assert [pair for chart in run_charts(two_months) for pair in overlaps(chart)] == []
