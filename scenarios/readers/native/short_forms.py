"""The columns of `units` that spare a simple unit its rows in `blocks` and `start_costs`."""

from math import isfinite
from typing import Any

from market.case import Block, StartCost

_NO_RANGE_MW = 1e-6


class ShortFormError(ValueError):
    def __init__(self, column: str, cause: str) -> None:
        super().__init__(cause)
        self.column = column


def expand(row: dict[str, Any]) -> dict[str, Any]:
    """A row of `units`, with its parts, as the fields of a unit."""
    _require_one_form(row)
    fields = dict(row)
    min_mw = row.get("min_mw", 0.0)
    range_mw = row["max_mw"] - min_mw
    price = fields.pop("price_per_mwh", None)
    if price is not None and range_mw > 0 and isfinite(range_mw):
        fields["blocks"] = (Block(mw=range_mw, price_per_mwh=price),)
    elif price is None and "blocks" in row:
        price = row["blocks"][0].price_per_mwh
    elif price is None and range_mw > _NO_RANGE_MW:
        raise ShortFormError(
            "price_per_mwh", "a price is needed, in $/MWh under this heading or as rows in blocks"
        )
    no_load_per_h = fields.pop("no_load_cost_per_h", 0.0)
    if isfinite(min_mw):
        fields.setdefault("min_output_cost_per_h", no_load_per_h + (price or 0.0) * min_mw)
    if start_cost := fields.pop("start_cost", 0.0):
        fields["start_costs"] = (StartCost(cost=start_cost),)
    return fields


def lacks_price(row: dict[str, Any]) -> bool:
    """Whether it can produce anything whose cost the row leaves unsaid."""
    min_mw = row.get("min_mw", 0.0)
    is_needed = row["max_mw"] > min_mw or (min_mw and "min_output_cost_per_h" not in row)
    return bool(is_needed) and row.keys().isdisjoint(("price_per_mwh", "blocks"))


def _require_one_form(row: dict[str, Any]) -> None:
    for short, long, where in (
        ("price_per_mwh", "blocks", "rows in blocks"),
        ("start_cost", "start_costs", "rows in start_costs"),
        ("no_load_cost_per_h", "min_output_cost_per_h", "min_output_cost_per_h"),
    ):
        if short in row and long in row:
            raise ShortFormError(short, f"the unit also has {where}; give one or the other")
        if not isfinite(row.get(short, 0.0)):
            raise ShortFormError(short, "it must be finite")
    if row.get("start_cost", 0.0) < 0:
        raise ShortFormError("start_cost", "it must not be negative")


def shorten(fields: dict[str, Any]) -> dict[str, Any]:
    """A unit's fields as the shortest row that `expand` turns back into exactly those fields."""
    row = dict(fields)
    blocks, starts = fields["blocks"], fields["start_costs"]
    is_flat = len(blocks) == 1 and blocks[0].end_price_per_mwh is None
    if is_flat and 0 < blocks[0].mw == fields["max_mw"] - fields["min_mw"]:
        row |= {"price_per_mwh": blocks[0].price_per_mwh, "blocks": ()}
    if len(starts) == 1 and starts[0].hours_off == 0 and starts[0].cost:
        row |= {"start_cost": starts[0].cost, "start_costs": ()}
    implied_per_h = (blocks[0].price_per_mwh if blocks else 0.0) * fields["min_mw"]
    if fields["min_output_cost_per_h"] == implied_per_h:
        del row["min_output_cost_per_h"]
    return row
