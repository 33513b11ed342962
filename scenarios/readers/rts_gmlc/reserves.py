"""The rows of `reserves.csv`. Prescient needs only a product's name, such as `Spin_Up_R1`."""

import re
from collections.abc import Mapping
from typing import Any

from scenarios.readers.draft import Draft
from scenarios.readers.rts_gmlc.profiles import Profiles
from scenarios.readers.rts_gmlc.source import Source, copied, is_renewable

_AREA = re.compile(r"_(?:Up|Down)_R(.+)", re.IGNORECASE)
_SECONDS = {"reg": 300, "spin": 600, "flex": 1200}
"""As in the published system."""
_HOUR_SECONDS = 3600
_CATEGORIES = "Eligible Device SubCategories"
_DEFAULTS = {
    "Direction": "as the name says, or else up",
    "Timeframe (sec)": "5 minutes for Reg, 10 for Spin, 20 for Flex, or else 60",
    "Eligible Regions": "the area after _R in the name, or else all",
    _CATEGORIES: "thermal units",
}


def add_reserves(draft: Draft, source: Source, profiles: Profiles) -> None:
    rows = source.tables["reserves"]
    for row in rows:
        name = row.values["Reserve Product"]
        place, fields = copied(
            row, id="Reserve Product", direction="Direction", requirement_mw="Requirement (MW)"
        )
        fields.setdefault("direction", "down" if "down" in name.casefold() else "up")
        # The series replaces the fixed requirement, which is only a typical value.
        if profile := profiles.names.get(("requirement", name)):
            fields |= {"profile": profile, "requirement_mw": 0.0}
        usual = _SECONDS.get(name.casefold().split("_")[0], _HOUR_SECONDS)
        minutes = row.values.get("Timeframe (sec)", usual) / 60
        draft.add("reserves", place, **fields, response_minutes=minutes)
    lacking = [column for column in _DEFAULTS if any(column not in row.values for row in rows)]
    if listed := ", ".join(f"{column} ({_DEFAULTS[column]})" for column in lacking):
        draft.notes.append(f"Where reserves.csv has no value, these take defaults: {listed}.")
    if rows and any("Category" not in row.values for row in source.tables["gen"]):
        draft.notes.append("A unit without a Category in gen.csv gives reserve if it is thermal.")


def open_to(source: Source, gen: Mapping[str, Any], area: str | None) -> list[str]:
    """The products that a unit may give."""
    return [
        row.values["Reserve Product"]
        for row in source.tables["reserves"]
        if _takes_kind(row.values, gen) and _takes_area(row.values, str(area))
    ]


def _takes_kind(product: Mapping[str, Any], gen: Mapping[str, Any]) -> bool:
    if _CATEGORIES in product and "Category" in gen:
        return _is_listed(gen["Category"], product[_CATEGORIES])
    return not is_renewable(gen)


def _takes_area(product: Mapping[str, Any], area: str) -> bool:
    if "Eligible Regions" in product:
        return _is_listed(area, product["Eligible Regions"])
    named = _AREA.search(product["Reserve Product"])
    return named is None or _is_listed(area, named[1])


def _is_listed(name: str, cell: str) -> bool:
    return name.casefold() in {item.strip().casefold() for item in cell.strip("()").split(",")}
