"""What the report of a run says about a zonal design. For a nodal run, nothing."""

from collections.abc import Iterator

from analysis.runs.folder import Run
from analysis.wording import counted, money, percent

_COUPLINGS = {
    "flow_based": "flow-based coupling",
    "flow_based_reactive": "flow-based coupling",
    "flow_based_proactive": "flow-based coupling with proactive switching",
    "atc": "ATC coupling",
}


def zonal_findings(run: Run) -> Iterator[str]:
    if not (market := run.setup.scenario.market).is_zonal:
        return
    summary, zones = run.summary, run.table("zones")
    spread = zones.groupby("hour")["price"].agg(lambda prices: prices.max() - prices.min())
    yield (
        f"The market was zonal, by {_COUPLINGS[market.design]} of "
        f"{counted(zones['zone'].nunique(), 'zone')}. Their prices differed in "
        f"{int((spread > 0.005).sum()):,} of {counted(len(spread), 'hour')}."
    )
    cost, static = summary["redispatch_cost"], summary["benchmark_redispatch_cost"]
    without = f", against {money(static)} without switching" if summary["switched_hours"] else ""
    yield (
        f"Redispatch {'cost' if cost >= 0 else 'saved'} load {money(abs(cost))}{without}. It moved "
        f"{summary['redispatch_mwh']:,.0f} MWh, or "
        f"{percent(summary['redispatch_mwh'] / (summary['load_mwh'] or 1))} of load."
    )


def zonal_caveats(run: Run) -> Iterator[str]:
    market = run.setup.scenario.market
    if not market.is_zonal or market.net_positions == "free":
        return
    for key, world in (("", "Redispatch"), ("benchmark_", "Without switching, redispatch")):
        mwh = run.summary[f"{key}deviation_mwh"]
        if mwh and (run.setup.scenario.switching.max_open or not key):
            yield (
                f"{world} could not keep the zones' net positions: it missed them by "
                f"{f'{mwh:,.1f}' if mwh >= 1 else f'{mwh:.2g}'} MWh in all. The penalty steers "
                "dispatch, but nobody pays it, and it is no part of production cost."
            )


def zonal_assumptions(run: Run) -> dict[str, str]:
    if not (market := run.setup.scenario.market).is_zonal:
        return {}
    kept = f"kept, at a penalty of {money(market.deviation_penalty, 6)}/MWh"
    return {
        "Zones": (
            f"Energy settles at zonal prices, by {_COUPLINGS[market.design]}. Redispatch on the "
            "real grid is paid at cost and charged to load, with slow units fixed and net "
            f"positions {kept if market.net_positions == 'keep' else 'free'}. Rights are between "
            "zones, and are tested against the capacities of borders as each month begins."
        )
    }
