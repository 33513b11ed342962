"""What qualifies a run's findings: every slack used, and every answer less than was asked for."""

from collections.abc import Iterator

import pandas as pd

from analysis.runs.folder import Run
from analysis.runs.ftr_money import has_day_ahead
from analysis.runs.manifest import versions_notes
from analysis.runs.surplus import BY_CAUSE
from analysis.runs.zonal_findings import zonal_caveats
from analysis.wording import counted, listed, money, percent
from market.cents import HALF_CENT
from market.ftr.holdings import SETTLED_GAP

_SLACKS = {
    "shed_mw": "load shed",
    "spill_mw": "over-generation",
    "overload_mw": "line overload",
    "reserve_shortage_mw": "reserve shortage",
    "forgone_charge_mw": "planned charging forgone",
}


def caveats(run: Run) -> list[str]:
    parts = _slacks, _counterfactual_slacks, zonal_caveats, _shortcomings
    return [*(sentence for part in parts for sentence in part(run)), *versions_notes(run.manifest)]


def of_the_hours(run: Run, count: float) -> str:
    return f"{int(count):,} of {counted(int(run.summary['hours']), 'hour')}"


def _slacks(run: Run) -> Iterator[str]:
    summary = run.summary
    markets = {"hours": ""}
    if has_day_ahead(run):
        markets = {"day_ahead_hours": " a day ahead", "hours": " in real time"}
    shares = bool(len(run.table("ftrs"))) * (
        f", which gave {percent(summary['target_share_with_slack'])} of the FTR target and "
        f"{percent(summary['deficit_share_with_slack'])} of the hourly deficits"
    )
    for table, when in markets.items():
        if used := _slacks_used(hours := run.table(table)):
            yield (
                f"Not every limit could be met{when}: {used}. Penalties set prices in "
                f"{of_the_hours(run, hours['penalty'].gt(0).sum())}{shares}."
            )
        shares = ""  # Only the first market settles FTRs.
    if max(summary["slack_hours"], summary.get("day_ahead_slack_hours", 0)) > summary["hours"] / 4:
        yield (
            "So these results say more of the penalties than of the market. Most public grids are "
            "not N-1 feasible at their full load: try market.security = none, or a lower "
            "load.scale."
        )
    for table, when in markets.items():
        if used := _slacks_used(hours := run.table(table, benchmark=True)):
            yield (
                f"In the benchmark without switching, not every limit could be met{when}: {used}. "
                f"Penalties set its prices in {of_the_hours(run, hours['penalty'].gt(0).sum())}, "
                "and so shape who wins and who loses."
            )


def _counterfactual_slacks(run: Run) -> Iterator[str]:
    if "surplus" not in run.summary or run.table("ftrs").empty:
        return
    if count := run.table(BY_CAUSE).filter(["has_added_slack"]).to_numpy().sum():
        yield (
            f"In {of_the_hours(run, count)}, the auction's grid or the grid without devices could "
            "not meet every limit. Penalties then shape the split of the surplus by cause, but "
            "neither its sum nor switching's part."
        )


def _slacks_used(hours: pd.DataFrame) -> str:
    return listed(
        [
            f"{f'{mwh:,.1f}' if mwh >= 1 else f'{mwh:.2g}'} MWh of {name}"
            for column, name in _SLACKS.items()
            if (mwh := hours[column].sum()) > 0
        ]
    )


def _shortcomings(run: Run) -> Iterator[str]:
    summary = run.summary
    if solves := int(summary["time_limited_solves"]):
        yield (
            f"A time limit cut off {counted(solves, 'solve')}. The best answer found was used: it "
            "is not proven, and may differ when the run is repeated."
        )
    if count := summary["inadequate_hours"]:
        lacking = run.table("hours")["adequacy_shortfall"].sum()
        yield (
            f"No revenue-adequate topology was found in {of_the_hours(run, count)}. "
            f"The closest ones lacked {money(lacking)} in all."
        )
    if summary["saving"] <= -HALF_CENT and run.setup.scenario.switching.min_hold_hours > 1:
        yield (
            "Lines that are held open can do more harm later than they saved at first. With "
            "switching.look_ahead the ISO foresees that, but not failures or forecast errors."
        )
    if count := summary["hold_broken_hours"]:
        yield (
            f"A line was closed within its hold time in {of_the_hours(run, count)}, as "
            "holding it would have risked islanding a bus, or paid more in penalties than the "
            "static grid."
        )
    if count := summary["solver_price_hours"]:
        yield (
            f"The price rule has no bounded answer in {of_the_hours(run, count)}. "
            "Those prices are the solver's own, and another solver may give others."
        )
    if run.has_table("trial_auctions"):
        gaps = run.table("trial_auctions").groupby("month")["gap"].last()
        if len(gaps := gaps[gaps > SETTLED_GAP]):
            yield (
                f"Trial auctions did not settle in {listed(list(gaps.index))}. Bidders misjudged "
                f"the funding rule by up to {percent(gaps.max())} of the greatest target."
            )
    if summary["uncompensated"] >= HALF_CENT:
        yield (
            f"The winners' gains did not reach: {money(summary['uncompensated'])} of losses "
            "were left uncompensated."
        )
