"""Recheck a run from its tables and inputs alone, sharing no code with the formulations."""

import pandas as pd

from analysis.runs.folder import Run

__all__ = ["audit_run"]


def audit_run(run: Run) -> pd.DataFrame:
    """One row a check: `check`, `passed`, and in `detail` the worst discrepancy."""
    rows = []
    for benchmark, prefix in ((False, ""), (True, "benchmark: ")):
        buses = run.table("prices", benchmark=benchmark).groupby("hour").sum(numeric_only=True)
        made = run.table("dispatch", benchmark=benchmark).groupby("hour")["mw"].sum()
        off = (made - buses["load_mw"] + buses["shed_mw"] - buses["spill_mw"]).abs().max()
        rows.append((f"{prefix}system balance", bool(off < 1e-4), f"within {off:.1g} MW"))
        ledger = run.table("ledger", benchmark=benchmark)
        paid, got = (
            ledger.loc[ledger[side] == "iso", "amount"].sum() for side in ("payer", "payee")
        )
        column = "benchmark_carried_balance" if benchmark else "carried_balance"
        off = abs(got - paid - run.table("months")[column].iloc[-1])
        rows.append((f"{prefix}ISO balance", bool(off < 0.01), f"within ${off:.1g}"))
    return pd.DataFrame(rows, columns=["check", "passed", "detail"])
