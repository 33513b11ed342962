"""Breaker operations, for folders that were written before they were counted."""

import pandas as pd


def with_operations(hours: pd.DataFrame, flows: pd.DataFrame) -> pd.DataFrame:
    """Such a run had no hold times. A line that goes out or comes back is not operated."""
    opened = flows["available"] & ~flows["closed"]
    operated = flows["available"] & (
        opened != opened.groupby(flows["line"]).shift(fill_value=False)
    )
    counts = operated.groupby(flows["hour"]).sum().reindex(hours["hour"], fill_value=0)
    return hours.assign(breaker_operations=counts.to_numpy(), hold_broken=False)
