"""A run in a few dozen numbers."""

import pandas as pd

from analysis.runs.surplus import MONTHS_SURPLUS_COLUMNS
from market.settlement.closing import SHORTFALL_CAUSES

Summary = dict[str, float]


def summarise(
    hours: pd.DataFrame, benchmark_hours: pd.DataFrame, plans: pd.DataFrame, months: pd.DataFrame
) -> Summary:
    """The tables are the run folder's, of the same names."""
    cost, benchmark_cost = hours["production_cost"].sum(), benchmark_hours["production_cost"].sum()
    owed, shortfall = months["positive_target"].sum(), months["shortfall"].sum()
    target, paid = months["ftr_target"].sum(), months["ftr_paid"].sum()
    has_day_ahead = "day_ahead_rent" in hours
    with_slack = hours[hours["day_ahead_penalty" if has_day_ahead else "penalty"] > 0]

    def share_with_slack(column: str) -> float:
        return (
            float(with_slack[column].abs().sum() / whole)
            if (whole := hours[column].abs().sum())
            else 0.0
        )

    amounts = {
        "production_cost": cost,
        "benchmark_cost": benchmark_cost,
        "saving": benchmark_cost - cost,
        "congestion_rent": hours["congestion_rent"].sum(),
        "day_ahead_rent": hours["day_ahead_rent" if has_day_ahead else "congestion_rent"].sum(),
        "balancing_congestion": hours["balancing_congestion"].sum() if has_day_ahead else 0.0,
        "service_payments": hours["service_payments"].sum(),
        "ftr_target": target,
        "ftr_paid": paid,
        "funded_ratio": max(1 - shortfall / owed, 0.0) if owed > 0 else 1.0,
        "payout_ratio": 1 + (paid - target) / owed if owed > 0 else 1.0,
        "shortfall": shortfall,
        **{f"shortfall_{cause}": months[f"shortfall_{cause}"].sum() for cause in SHORTFALL_CAUSES},
        **{name: months[name].sum() for name in MONTHS_SURPLUS_COLUMNS if name in months},
        **{
            name: months[name].sum()
            for name in ("benchmark_shortfall", "auction_revenue", "make_whole", "uncompensated")
        },
        **{
            name: months[name].iloc[-1] for name in ("carried_balance", "benchmark_carried_balance")
        },
        "left_on_table": hours["left_on_table"].sum(),
        "load_mwh": hours["load_mw"].sum(),
        **{
            f"{name}_mwh": hours[f"{name}_mw"].sum()
            for name in ("shed", "spill", "overload", "reserve_shortage", "forgone_charge")
        },
        "target_share_with_slack": share_with_slack("ftr_target"),
        "deficit_share_with_slack": share_with_slack("deficit"),
        "plan_gap": plans.loc[plans["world"] != "benchmark", "gap"].max(),
        "benchmark_plan_gap": plans.loc[plans["world"] != "actual", "gap"].max(),
    }
    if "redispatch_cost" in hours:
        amounts |= {
            "redispatch_cost": hours["redispatch_cost"].sum(),
            "benchmark_redispatch_cost": benchmark_hours["redispatch_cost"].sum(),
            "redispatch_mwh": hours["redispatch_mw"].sum(),
            "deviation_mwh": hours["deviation_mw"].sum(),
            "benchmark_deviation_mwh": benchmark_hours["deviation_mw"].sum(),
        }
    counts = {
        "switched_hours": hours["lines_opened"] > 0,
        "breaker_operations": hours["breaker_operations"],
        "hold_broken_hours": hours["hold_broken"],
        "underfunded_hours": hours["deficit"] > 0,
        "inadequate_hours": hours["adequacy_shortfall"] > 0,
        "slack_hours": hours["penalty"] > 0,
        "benchmark_slack_hours": benchmark_hours["penalty"] > 0,
        "heuristic_hours": hours["status"] == "heuristic",
        "solver_price_hours": ~hours["has_rule_prices"],
        "time_limited_solves": pd.concat(
            [hours["status"], benchmark_hours["status"], plans["status"]]
        )
        == "time_limit",
    }
    if has_day_ahead:
        amounts["benchmark_balancing_congestion"] = benchmark_hours["balancing_congestion"].sum()
        counts |= {
            "day_ahead_slack_hours": hours["day_ahead_penalty"] > 0,
            "benchmark_day_ahead_slack_hours": benchmark_hours["day_ahead_penalty"] > 0,
        }
    return {
        "hours": len(hours),
        **{name: float(amount) for name, amount in amounts.items()},
        **{name: int(flags.sum()) for name, flags in counts.items()},
    }
