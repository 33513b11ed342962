"""What each market design costs beyond the cheapest."""

import pandas as pd
from matplotlib.axes import Axes

from analysis.charts.bars import money_scale, name_rows, write_amount
from analysis.charts.theme import BLUE, RUST, legend, safe, themed

DESIGN_NAMES = {
    "nodal": "Nodal",
    "nodal_switching": "Nodal with switching",
    "flow_based": "Flow-based",
    "flow_based_reactive": "Flow-based, reactive switching",
    "flow_based_proactive": "Flow-based, proactive switching",
    "atc": "ATC",
}


def design_costs_data(designs: pd.DataFrame) -> pd.DataFrame:
    """Cheapest first. `extra_penalty` is the part of `extra_cost` that is penalties."""
    table = designs.sort_values("total_cost", kind="stable", ignore_index=True)
    extra = table["total_cost"] - table["total_cost"].iloc[0]
    penalty = (table["penalty_cost"] - table["penalty_cost"].iloc[0]).clip(0, extra)
    return table[["design", "total_cost", "gap", "status"]].assign(
        extra_cost=extra, extra_penalty=penalty
    )


def design_costs(designs: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """From the table `designs` of a comparison. A cost that is not proved carries its gap."""
    table = design_costs_data(designs)
    plain = table["extra_cost"] - table["extra_penalty"]
    with themed(ax) as ax:
        ax.barh(table.index, plain, height=0.6, color=BLUE, label="Production")
        if table["extra_penalty"].round(2).any():
            ax.barh(table.index, table["extra_penalty"], 0.6, plain, color=RUST, label="Penalties")
            legend(ax)
        for row, extra in enumerate(table["extra_cost"]):
            write_amount(ax, row, extra, extra)
        rows = zip(table["design"], table["gap"], table["status"], strict=True)
        name_rows(ax, [_name(*row) for row in rows])
        cheapest = f"${table['total_cost'].iloc[0]:,.0f}"
        money_scale(
            ax,
            table["extra_cost"],
            safe(f"Cost above the cheapest design's {cheapest} ($ an hour)"),
        )
        return ax


def gap_text(gap: float) -> str:
    return "no bound" if pd.isna(gap) else f"{gap:.3%}"


def _name(design: str, gap: float, status: str) -> str:
    doubt = "" if status == "optimal" else f"\n(gap: {gap_text(gap)})"
    return DESIGN_NAMES[design] + doubt
