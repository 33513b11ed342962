"""What other tools call our tables. Such a table is not read, but the user is told its name."""

from difflib import get_close_matches

from scenarios.readers.native.columns import PROFILES, TABLES
from scenarios.readers.tabular.cells import key

TABLE_BY_KEY = {key(table): table for table in (*TABLES, PROFILES)}
_OTHER_NAMES = {
    "buses": "bus busses node nodes substations",
    "lines": "line branch branches edges circuits transmission transmissionlines",
    "units": "unit gen gens generator generators generation plants powerplants resources",
    "links": "dclines hvdc",
    "storage": "battery batteries stores storageunits",
    PROFILES: "timeseries series",
}
_MEANT = {name: table for table, names in _OTHER_NAMES.items() for name in names.split()}


def meant_table(stem: str) -> str | None:
    """The table of ours that a file or sheet of this name most likely is."""
    name = key(stem).removesuffix("data")
    near = get_close_matches(name, TABLE_BY_KEY, 1, 0.75)
    return _MEANT.get(name) or (TABLE_BY_KEY[near[0]] if near else None)


def advice(stem: str) -> str:
    """For a file or sheet that is not read."""
    if table := meant_table(stem):
        return f"a table's name is {table}"
    if "load" in key(stem) or "demand" in key(stem):
        return "load by hour goes in the table profiles, or in MW in the scenario key load.series"
    return ""
