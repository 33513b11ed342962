"""The headline and the charts of funding, on the three buses of `markets.underfunded`."""

import re

import pytest
from pytest import approx  # noqa: PT013

import sim
from analysis import charts
from analysis.charts.paths import MOST_PATH_ROWS
from analysis.report.run import run_page
from analysis.report.run_charts import run_charts
from analysis.runs.findings import Topic, caveats, headline
from analysis.runs.folder import Run
from market.case import Bus, Case, Ftr
from scenarios.builtin.small import hedman_3bus
from scenarios.readers import write_ftrs
from sim.cli.runs import _say_findings
from tests.report import markets
from tests.report.test_charts import column, overlaps
from tests.support.grids import line

NO_AGENTS = {"ftr__load_hedgers": 0, "ftr__generator_hedgers": 0, "ftr__speculators": 0}


def right(source, sink, mw, holder="ann", **more):
    return Ftr(holder=holder, source=source, sink=sink, mw=mw, **more)


def auctioned(folder, bids, case=None, **settings):
    write_ftrs(bids, folder / "bids.csv")
    case = case or markets.with_load_shape(hedman_3bus(), [0.85] * 2)
    return markets.simulate(
        folder, case, ftr__bids=str(folder / "bids.csv"), **NO_AGENTS | settings
    )


def told(run, topic):
    return " ".join(headline(run)[topic])


def printed(run, capsys):
    _say_findings(run)
    return capsys.readouterr().out


@pytest.fixture(scope="module")
def sold(tmp_path_factory):
    """120 MW from A to C sell at $140 for two hours. They are owed $12,000, and rent is $8,000."""
    return auctioned(tmp_path_factory.mktemp("sold"), [right("A", "C", 200, price_per_mw=140)])


@pytest.fixture(scope="module")
def funded(tmp_path_factory):
    """60 MW leave $6,000 an hour with all lines closed, and $1,000 with A-B open."""
    case = markets.with_load_shape(hedman_3bus(), [0.85] * 2)
    return markets.simulate(tmp_path_factory.mktemp("funded"), case, [right("A", "C", 60)])


@pytest.fixture(scope="module")
def two_markets(tmp_path_factory):
    """A-B opens in real time only, and a trader sells 20 MW at C, at $150, to buy them at $100.

    A day ahead, A makes 90 MW and B 60, for a rent of 12,000. In real time A makes 10 less, at $50,
    and B 30 more, at $100. So the ISO loses 500 an hour.
    """
    bids = [["sell", "C", 20, 0]]
    return markets.underfunded(
        tmp_path_factory.mktemp("two"),
        2,
        market__settlement="two",
        market__virtual_traders=1,
        switching__day_ahead=False,
        agents__virtual_traders={"strategy": "tests.settlements.traders:Fixed", "bids": bids},
    )


def test_who_bore_it_net_of_the_auction(sold, tmp_path):
    text = told(sold, Topic.BURDEN)
    assert "paid $16.8k at auction for rights that paid out $8k, so they lost $8.8k net" in text
    assert text.endswith("Load received $16.8k through the sale of rights.")
    uplift = sim.settle(sold, "load_uplift", tmp_path / "uplift", with_report=False)
    text = told(uplift, Topic.BURDEN)
    assert "paid out $12k, so they lost $4.8k net" in text
    assert "and paid $4k towards the shortfall. In all it received $12.8k." in text


def test_the_terminal_has_the_topics_in_order_and_no_row_of_zeros(sold, capsys):
    out = printed(sold, capsys)
    assert re.findall(r"^Wh.*", out, re.M) == [t for t in Topic if t is not Topic.BALANCING]
    assert re.search(r"FTR holder +\$4,000.00 +\$0.00 +\$0.00", out)
    assert not re.search(r"( +\$0.00){3}", out)


def test_without_a_shortfall_there_is_a_sentence_and_no_table(funded, capsys):
    out = printed(funded, capsys)
    assert "fully funded, with a surplus of $2k" in out
    assert "exceeded the target by $12k, as the rights leave some capacity free" in out
    assert "There was no shortfall for anyone to pay." in out
    assert "load_uplift" not in out
    for draw in (charts.who_pays, charts.short_constraints):
        assert not draw(funded).axison


@pytest.mark.long
def test_each_month_is_told_apart(tmp_path):
    """The second day's 100 MW are 20 too many for A-C, and the first day's 60 are 20 too few."""
    rights = [right("A", "C", 60), right("A", "C", 40, start="2021-02-01", end="2021-02-01")]
    case = markets.with_load_shape(hedman_3bus(), [0.85] * 26, "2021-01-31")
    run = markets.simulate(tmp_path, case, rights, days=2, ftr__carry_over=True)
    assert "shortfall of $2k in 1 of the 2 months, and a surplus of $24k in the rest" in told(
        run, Topic.FUNDING
    )
    assert "a surplus of $22k over all months" in told(run, Topic.CAUSES)
    assert "other months' surplus met $2k" in told(run, Topic.BURDEN)


def test_the_surplus_by_cause_as_drawn(funded):
    ax = charts.surplus_by_cause(funded)
    ends = [x for bar in ax.patches for x in (bar.get_x(), bar.get_x() + bar.get_width())]
    assert ends == approx([0, 12_000, 12_000, 2_000, 0, 2_000])
    names = [name.get_text() for name in ax.get_yticklabels()]
    assert names == ["On the whole grid", "Switching", "Surplus"]


def test_a_folder_without_the_causes_still_tells_switching_apart(funded):
    run = Run(funded.folder)
    del run.summary["surplus"]
    steps = column(charts.surplus_by_cause_data(run), "step", "amount")
    assert steps == approx({"without_switching": 12_000, "switching": -10_000, "surplus": 2_000})
    assert "did not split" in charts.short_constraints(run).texts[0].get_text()


def test_the_constraints_that_were_short(underfunded):
    (limit,) = charts.short_constraints_data(underfunded).to_numpy().tolist()
    assert limit[:2] == ["A-C forward normal", "A-C"]
    assert limit[2:] == approx([6, 50, 80, 100, 6 * 50 * -20])
    bars = charts.short_constraints(underfunded).patches
    assert [bar.get_width() for bar in bars] == approx([-6_000, -6_000])


def test_price_against_payout(sold):
    (path,) = charts.price_against_payout_data(sold).to_numpy().tolist()
    assert path[:4] == ["A", "C", "obligation", "24h"]
    assert path[4:] == approx([240, 70, 50, 8_000 / 240, 8_000 - 16_800])


@pytest.mark.long
def test_a_seller_has_the_buyers_prices_and_its_own_profit(tmp_path):
    """Bob sells 30 MW, so ann gets 150, and all 180 are owed $50 an hour."""
    bids = [right("A", "C", 200, price_per_mw=140)]
    bids.append(right("A", "C", 30, "bob", side="sell", price_per_mw=10))
    run = auctioned(tmp_path, bids, ftr__funding="load_uplift")
    (path,) = charts.price_against_payout_data(run).to_numpy().tolist()
    assert path[4:] == approx([360, 70, 50, 50, (150 - 30) * (100 - 140)])


@pytest.mark.long
def test_many_paths_get_a_point_each(tmp_path):
    names = [f"bus {n}" for n in range(MOST_PATH_ROWS + 2)]
    lines = tuple(line(names[0], name, 10 + n) for n, name in enumerate(names[1:]))
    units = tuple(markets.unit(name, name, 10 + 3 * n) for n, name in enumerate(names))
    case = Case("star", tuple(Bus(id=name, load_mw=40) for name in names), lines, units)
    bids = [right(names[0], name, 50, price_per_mw=20) for name in names[1:]]
    run = auctioned(tmp_path, bids, markets.with_load_shape(case, [1]))
    ax = charts.price_against_payout(run)
    points = sorted(map(tuple, (p for own in ax.collections for p in own.get_offsets().tolist())))
    assert [payout for _, payout in points] == approx([3 * n for n in range(1, len(names))])
    (chart,) = (chart for chart in run_charts(run) if chart.name == "price_against_payout")
    assert overlaps(chart) == []


def test_a_slack_that_only_a_counterfactual_needs_is_warned_of(tmp_path):
    """The auction leaves out a twin that is still there. Without it, B would have to shed load."""
    (tmp_path / "out.csv").write_text("kind,id,start,end\nline,twin,2021-01-02,2021-01-20\n")
    lines = line("A", "B", 100, name="twin"), line("A", "B", 100)
    case = Case("x", (Bus(id="A"), Bus(id="B", load_mw=150)), lines, (markets.unit("a", "A", 5),))
    keys = {"outages__planned": str(tmp_path / "out.csv"), "ftr__known_outage_days": 5}
    bids = [right("A", "B", 60, price_per_mw=9)]
    run = auctioned(tmp_path, bids, markets.with_load_shape(case, [1, 0.5]), **keys)
    (warning,) = caveats(run)
    assert warning.startswith("In 1 of 2 hours, the auction's grid")


def test_two_settlements_in_the_headline(two_markets, tmp_path):
    assert "Day-ahead congestion rent was $24k." in told(two_markets, Topic.FUNDING)
    text = told(two_markets, Topic.BALANCING)
    assert "The ISO lost $1k" in text
    assert "Load bore it. Without switching the ISO would have broken even." in text
    assert "made $2k on 40 MWh" in text
    assert charts.ftr_funding_data(two_markets)["rent"].tolist() == approx([12_000, 24_000])

    fund = sim.settle(two_markets, "derate", tmp_path / "f", balancing="fund", with_report=False)
    assert "took $1k, which leaves $23k for FTRs. That is a shortfall of $1k" in told(
        fund, Topic.FUNDING
    )
    assert "The FTR fund bore it." in told(fund, Topic.BALANCING)
    assert charts.ftr_funding_data(fund)["rent"].tolist() == approx([11_500, 23_000])
    steps = column(charts.surplus_by_cause_data(fund), "step", "amount")
    assert steps == approx({"auction_grid": 0, "balancing": -1_000, "surplus": -1_000}, abs=1e-6)
    assert "--balancing fund" in run_page(fund).command


def test_day_ahead_against_real_time_prices(two_markets):
    prices = charts.prices_by_market_data(two_markets)
    assert prices[["day_ahead", "real_time"]].iloc[0].tolist() == approx([150, 100])
    gaps = column(charts.day_ahead_gap_by_bus_data(two_markets), "bus", "gap")
    assert gaps == approx({"A": 0, "B": 0, "C": 50}, abs=1e-6)
    assert [bar.get_width() for bar in charts.day_ahead_gap_by_bus(two_markets).patches] == approx(
        [50, 0, 0], abs=1e-6
    )
    (name,) = charts.open_lines(two_markets).get_yticklabels()
    assert name.get_text() == "A-B (2 h, 1 operation)"
