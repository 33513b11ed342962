"""How much of a difference in cost may be no more than where the solver stopped."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.runs.folder import Run

_PLANS_FOLLOWED = ("both", "actual")


@dataclass(frozen=True)
class PlanGaps:
    """A plan leaves open its gap's share of what the hours that follow it cost.

    `of_all` is the greater of the two runs' sums. `of_unshared` leaves out the plans that both
    runs made alike, whose gaps are no part of a difference. Either is infinite if a plan has no
    bound. `widest` is a share.
    """

    of_all: float
    of_unshared: float
    widest: float


def plan_gaps(a: Run, b: Run) -> PlanGaps:
    plans = _plans(a), _plans(b)
    alike = plans[0].index.intersection(plans[1].index)
    for column in ("hours", "cost", "gap"):
        first, second = (own.loc[alike, column] for own in plans)
        alike = alike[np.isclose(first, second, rtol=1e-9, atol=0)]
    return PlanGaps(
        of_all=max(float(own["open"].sum()) for own in plans),
        of_unshared=max(float(own["open"].drop(alike).sum()) for own in plans),
        widest=max(float(own["gap"].max()) for own in plans),
    )


def _plans(run: Run) -> pd.DataFrame:
    """By the time at which each was made, with the dollars that it leaves `open`."""
    plans, hours = run.table("plans"), run.table("hours")
    plans = plans[plans["world"].isin(_PLANS_FOLLOWED)].drop_duplicates("hour", keep="last")
    starts, gap = plans["hour"].to_numpy(), plans["gap"].fillna(np.inf).clip(lower=0).to_numpy()
    spent = np.abs(np.add.reduceat(hours["production_cost"].to_numpy(), starts))
    table = plans.assign(gap=gap, open=np.where(spent > 0, gap, 0) * spent)
    return table.set_axis(pd.Index(hours["time"].iloc[starts]))
