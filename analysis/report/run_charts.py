"""Which charts a run's page shows, and what it says beneath each."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from analysis import charts
from analysis.charts.funding import has_shortfall
from analysis.charts.gains import AGENTS_EACH_WAY
from analysis.charts.operation import MOST_DEVICES, MOST_LINES
from analysis.charts.paths import MOST_PATH_ROWS
from analysis.charts.settlements import MOST_BUSES
from analysis.charts.surplus import rows_drawn
from analysis.charts.theme import SIZE
from analysis.report.page import Chart
from analysis.runs.folder import Run
from analysis.runs.ftr_money import has_day_ahead

_MESSAGE_INCHES, _FRAME_INCHES = 0.9, 1.15


def _rows(
    inches_each: float, count: Callable[[pd.DataFrame], int] = len
) -> Callable[[pd.DataFrame], float]:
    return lambda data: _FRAME_INCHES + inches_each * max(count(data), 2)


def _agents_shown(gains: pd.DataFrame) -> int:
    return int((gains["gain"] > 0).value_counts().clip(upper=AGENTS_EACH_WAY).sum()) + 1


def _markups_move(markups: pd.DataFrame) -> bool:
    by_kind = markups.groupby("kind")["markup"]
    return bool((by_kind.max() - by_kind.min() > 1e-9).any())


@dataclass(frozen=True)
class _Entry:
    draw: Callable[[Run, Axes], Axes]
    data: Callable[[Run], pd.DataFrame]
    title: str
    caption: str
    height_inches: Callable[[pd.DataFrame], float] = lambda _: SIZE[1] - 0.4
    is_shown: Callable[[pd.DataFrame], bool] = lambda _: True


_ENTRIES = (
    _Entry(
        charts.ftr_funding,
        charts.ftr_funding_data,
        "Congestion rent against FTR target",
        "Rent is what is left after transmission services, and the target is net of negative "
        "targets. Only the gap at a month's end is settled. The payout ratio is the share of "
        "positive targets that holders received. Negative targets are paid in full, so it "
        "can be well above rent's share of the net target.",
    ),
    _Entry(
        charts.surplus_by_cause,
        charts.surplus_by_cause_data,
        "Why rent and target differ",
        "The same rights are settled on the auction's grid, and then with each cause added in "
        "turn. Each bar starts where the one above it ends. An outage's bar includes the return "
        "of a line that the auction left out.",
        _rows(0.36),
    ),
    _Entry(
        charts.short_constraints,
        charts.short_constraints_data,
        "The constraints that were short",
        "A binding limit leaves its shadow price times the MW by which it exceeds the rights' "
        "flow. The MW are means over the hours in which it bound, weighted by that price. The "
        "data lists every constraint.",
        lambda limits: _rows(0.36, rows_drawn)(limits) if rows_drawn(limits) else _MESSAGE_INCHES,
    ),
    _Entry(
        charts.payout_by_month,
        charts.payout_by_month_data,
        "Payout ratio by month",
        "The two differ where side payments or another month's surplus make up for a shortfall.",
        is_shown=lambda months: len(months) > 1,
    ),
    _Entry(
        charts.who_pays,
        charts.who_pays_data,
        "Who pays the shortfall under each rule",
        "The same run settled under each rule, with behaviour held fixed, so that rules are pure "
        "transfers. Derating by constraint can cut more than the shortfall, as one constraint's "
        "surplus does not fund another. Make whole treats a hedger apart from its firm.",
        lambda borne: _rows(0.4)(borne) if has_shortfall(borne) else _MESSAGE_INCHES,
    ),
    _Entry(
        charts.price_against_payout,
        charts.price_against_payout_data,
        "Auction price against payout, by path",
        "Both are for one MW and one hour, and the payout is after any cut. Buyers gained where "
        "it is above the price. A counterflow right has a negative price: its holder is paid to "
        "take it on.",
        lambda paths: _rows(0.34)(paths) if len(paths) <= MOST_PATH_ROWS else 5.0,
        is_shown=lambda paths: not paths.empty,
    ),
    _Entry(
        charts.prices_by_market,
        charts.prices_by_market_data,
        "Day-ahead against real-time prices",
        "Both are weighted by real-time load. FTRs settle on day-ahead prices, and real time "
        "pays for deviations from the day-ahead schedules.",
        is_shown=lambda prices: not prices.empty,
    ),
    _Entry(
        charts.day_ahead_gap_by_bus,
        charts.day_ahead_gap_by_bus_data,
        "Where the two markets' prices differ",
        "A virtual trader gains by selling where the day-ahead price is the higher, and by buying "
        "where it is the lower. So traders narrow these gaps.",
        _rows(0.2, lambda buses: min(max(len(buses), 7), MOST_BUSES)),
        is_shown=lambda buses: not buses.empty,
    ),
    _Entry(
        charts.saving_waterfall,
        charts.saving_waterfall_data,
        "Where the saving from switching went",
        "Each role's net gain starts where the one above it ends, and together they reach the "
        "saving. A gain is profit at true cost, less that in the benchmark without switching.",
        _rows(0.36),
    ),
    _Entry(
        charts.gains_by_role,
        charts.gains_by_role_data,
        "Winners and losers by role",
        "Within each role, the gains of those who won and the losses of those who lost, after the "
        "funding rule. A hedger's FTRs count with its firm in a run with energy contracts, and "
        "otherwise under FTR holders.",
        _rows(0.45),
    ),
    _Entry(
        charts.gains_by_agent,
        charts.gains_by_agent_data,
        "The biggest winners and losers",
        "Each agent's gain over the whole run. The data lists every agent that won or lost.",
        _rows(0.19, _agents_shown),
    ),
    _Entry(
        charts.prices_by_bus,
        charts.prices_by_bus_data,
        "Prices by bus and hour",
        "A column of one colour is a time without congestion. Prices beyond the scale, if "
        "any, have the colour of its pointed end.",
        _rows(0.15, lambda prices: min(max(len(prices.columns), 15), 25)),
    ),
    _Entry(
        charts.price_duration,
        charts.price_duration_data,
        "Price duration curve",
        "Each curve is sorted on its own. The band runs from the curve of each hour's lowest bus "
        "price to that of its highest.",
    ),
    _Entry(
        charts.open_lines,
        charts.open_lines_data,
        "Which lines were open when",
        "Lines are ranked by their hours out of use. Those stand beside their names, with how "
        "often the ISO operated their breakers.",
        _rows(0.19, lambda spells: min(spells["line"].nunique(), MOST_LINES)),
    ),
    _Entry(
        charts.grid_map,
        charts.grid_map_data,
        "The grid: prices, congestion and switching",
        "A line is congested when one of its limits has a price, before or after a contingency. "
        "Buses lie at the case's coordinates if it has them; otherwise the layout is schematic.",
        lambda elements: 5.8 if len(elements) > 20 else 3.8,
    ),
    _Entry(
        charts.dispatch_by_fuel,
        charts.dispatch_by_fuel_data,
        "Dispatch by fuel",
        "Output with switching. Anything below zero is consumed, as when storage charges.",
    ),
    _Entry(
        charts.device_income,
        charts.device_income_data,
        "PFC and flowgate income",
        "A power flow controller (PFC) earns the target of its incremental FTRs, shown before any "
        "derating; flowgates and phase shifters are paid out of rent. Uplift, regulated returns "
        "and costs are left out.",
        _rows(0.45, lambda devices: min(len(devices), MOST_DEVICES)),
    ),
    _Entry(
        charts.offer_markups,
        charts.offer_markups_data,
        "Learning: mark-up over cost",
        "Offered price over true cost, weighted by the cost of each block. A band holds the "
        "middle 80% of assets.",
        is_shown=_markups_move,
    ),
    _Entry(
        charts.auction_prices,
        charts.auction_prices_data,
        "Learning: FTR auction prices",
        "What bidders paid for a MW of FTR for an hour, against what it turned out to be worth.",
        is_shown=lambda months: months["price"].round(6).nunique() > 1,
    ),
)
_OF_REAL_TIME = (
    charts.prices_by_bus,
    charts.price_duration,
    charts.open_lines,
    charts.grid_map,
    charts.dispatch_by_fuel,
)


def run_charts(run: Run) -> Iterator[Chart]:
    for entry in _ENTRIES:
        if entry.is_shown(data := entry.data(run)):
            height = _MESSAGE_INCHES if data.empty else entry.height_inches(data)
            is_real_time = has_day_ahead(run) and entry.draw in _OF_REAL_TIME
            title, draw = entry.title + ", in real time" * is_real_time, partial(entry.draw, run)
            yield Chart(entry.draw.__name__, title, entry.caption, data, draw, (SIZE[0], height))
