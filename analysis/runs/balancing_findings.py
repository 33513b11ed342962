"""What the report of a run says about two settlements. With one, nothing."""

from collections.abc import Iterator

from analysis.runs.folder import Run
from analysis.runs.ftr_money import balancing, fund_bears_balancing, has_day_ahead
from analysis.wording import counted, signed
from market.cents import HALF_CENT


def balancing_findings(run: Run) -> Iterator[str]:
    if not has_day_ahead(run):
        return
    summary, scenario = run.summary, run.setup.scenario
    amount, static = summary["balancing_congestion"], summary["benchmark_balancing_congestion"]
    deviations = "on real time's deviations from the day-ahead schedules"
    if abs(amount) < HALF_CENT:
        yield f"The ISO neither gained nor lost {deviations}: there was no balancing congestion."
    else:
        effect = signed(amount, "gained", "lost")
        yield f"The ISO {effect} {deviations}. That is balancing congestion."
    if abs(net := balancing(run.table("hours")).sum()) >= HALF_CENT:
        bearer = "The FTR fund" if fund_bears_balancing(run) else "Load"
        if abs(net - amount) < HALF_CENT:
            yield f"{bearer} {'received' if net > 0 else 'bore'} it."
        else:
            effect = signed(net, "received", "bore")
            yield f"{bearer} {effect}, after real time's payments for transmission services."
    if abs(amount - static) >= HALF_CENT:
        effect = signed(static, "gained", "lost") if abs(static) >= HALF_CENT else "broken even"
        is_unforeseen = amount < static and not scenario.switching.day_ahead
        yield f"Without switching the ISO would have {effect}." + is_unforeseen * (
            " Lines opened in real time only, so the day-ahead market sold flows that the real "
            "grid did not carry."
        )
    yield from _virtual_traders(run)


def _virtual_traders(run: Run) -> Iterator[str]:
    if not (count := run.setup.scenario.market.virtual_traders):
        return
    who, mwh = counted(count, "virtual trader"), run.table("virtual_trades")["mw"].sum()
    if not mwh:
        yield f"The {who} cleared no bid."
        return
    own = run.table("winners_losers").query("role == 'virtual_trader'")
    profit = signed(own["profit"].sum(), "made", "lost")
    yield f"The {who} {profit} on {mwh:,.0f} MWh, traded a day ahead and reversed in real time."


def balancing_assumptions(run: Run) -> dict[str, str]:
    if not has_day_ahead(run):
        return {}
    scenario = run.setup.scenario
    markets = "both markets" if scenario.switching.day_ahead else "real time only"
    return {
        "Settlements": (
            "The day-ahead market clears at midnight, and its prices settle FTRs. Real time pays "
            "for deviations. Balancing congestion goes to "
            f"{'the FTR fund' if fund_bears_balancing(run) else 'load'}."
            + f" Lines open in {markets}."
            * bool(scenario.switching.max_open)
        )
    }
