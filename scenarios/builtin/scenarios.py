"""The scenarios that have a name. Each built-in case has one, of the same name."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from scenarios import versions
from scenarios.builtin import BUILTIN_CASES
from scenarios.settings import Settings

DEFAULT_SCENARIO = "rts24"

RTS24_SOLVER = {"gap": 0.02}
"""On so small a system one unit is a large part of the cost, and proving 1% takes twice as
long for plans that are seldom cheaper."""

_AS_IN_THE_PAPER: Settings = {
    "days": 1,
    "market": {"security": "none"},
    "switching": {"max_open": 0},
    "load": {"shape": "flat", "noise": 0.0},
    "outages": {"enabled": False},
}

_CHOSEN_MONTH: Settings = {"start": date(2021, 10, 1), "seed": 28616}
"""Format 1's default. The seed has transformer 3-24 out for 11 days."""

_OWN_SETTINGS: dict[str, Settings] = {
    # In benchmarks/bidders.py, no calendar month is more often short from switching.
    "rts24": {"start": date(2021, 11, 1), "solver": RTS24_SOLVER},
    "hedman-3bus": _AS_IN_THE_PAPER | {"switching": {"max_open": 1}},
    "three-zone": {
        "start": date(2021, 1, 4),
        "days": 7,
        "market": {"design": "flow_based"},
        "switching": {"max_open": 2},
    },
    "dts-6bus": {key: value for key, value in _AS_IN_THE_PAPER.items() if key != "days"},
}

BUILTIN_SCENARIOS: dict[str, Settings] = {
    name: {"case": name} | _OWN_SETTINGS.get(name, _AS_IN_THE_PAPER) for name in BUILTIN_CASES
}


def builtin_scenario(name: str, version: int) -> Settings:
    is_first_default = name == DEFAULT_SCENARIO and version == versions.FIRST
    own = BUILTIN_SCENARIOS[name] | (_CHOSEN_MONTH if is_first_default else {})
    return own | {versions.KEY: version}


def is_chosen_month(scenario: Mapping[str, Any]) -> bool:
    """Whether a scenario's keys have format 1's month and seed, and so its outage."""
    is_same = all(str(scenario[key]) == str(value) for key, value in _CHOSEN_MONTH.items())
    return is_same and bool(scenario["outages"]["enabled"])
