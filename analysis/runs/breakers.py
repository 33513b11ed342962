"""Breaker operations, from the table `flows`."""

import pandas as pd


def is_operated(flows: pd.DataFrame) -> "pd.Series[bool]":
    """For each row. A line that goes out or comes back is not operated."""
    opened = flows["available"] & ~flows["closed"]
    return flows["available"] & (opened != opened.groupby(flows["line"]).shift(fill_value=False))


def with_operations(hours: pd.DataFrame, flows: pd.DataFrame) -> pd.DataFrame:
    """For a folder that was written before they were counted. Its run had no hold times."""
    counts = is_operated(flows).groupby(flows["hour"]).sum().reindex(hours["hour"], fill_value=0)
    return hours.assign(breaker_operations=counts.to_numpy(), hold_broken=False)
