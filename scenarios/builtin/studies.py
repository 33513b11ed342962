"""The studies that have a name. Each is sized for about ten minutes on two cores.

They start with the year and use the default seed: neither is chosen for its shortfalls.
"""

from dataclasses import dataclass

from market.funding import FUNDING_RULES
from scenarios.settings import Settings


@dataclass(frozen=True)
class BuiltinStudy:
    description: str
    settings: Settings


_DELTAS = (0.8, 0.9, 0.95, 1.0)

# The default scenario's device, in three modules. Their cost is an assumption, not a quotation.
_PFC: Settings = {
    "id": "pfc-14-16",
    "line": "14-16",
    "owner": "merchant",
    "min_change": -0.3,
    "max_change": 0.3,
    "modules": 3,
    "module_cost": 2_000_000.0,
}

BUILTIN_STUDIES: dict[str, BuiltinStudy] = {
    "derate-vs-side-payments": BuiltinStudy(
        "The six funding rules, against no switching and against revenue-adequate switching",
        {
            "replications": 4,
            "learning_months": 1,
            "scenario": {"case": "rts24", "days": 90},
            "arms": {rule: {"ftr": {"funding": rule}} for rule in FUNDING_RULES}
            | {
                "no_switching": {"switching": {"max_open": 0}},
                "adequate_switching": {"switching": {"adequacy": 1.0}},
            },
        },
    ),
    "adequacy-frontier": BuiltinStudy(
        "What switching saves when rent must cover a share of the FTR target",
        {
            "replications": 4,
            "learning_months": 1,
            "scenario": {"case": "rts24", "days": 59},
            "arms": {"unconstrained": {}}
            | {f"delta_{100 * delta:.0f}": {"switching": {"adequacy": delta}} for delta in _DELTAS},
        },
    ),
    "merchant-vs-regulated-pfc": BuiltinStudy(
        "A power flow controller paid by a regulated return, or through the FTRs that it creates",
        {
            "replications": 5,
            "learning_months": 1,
            "scenario": {
                "case": "rts24",
                "days": 90,
                "switching": {"max_open": 0},
                "devices": {"from_case": False},
            },
            "arms": {
                "no_pfc": {},
                "regulated": {"devices": {"pfcs": [_PFC | {"regulated": True}]}},
                "merchant": {"devices": {"pfcs": [_PFC]}},
                "merchant_investing": {
                    "devices": {"pfcs": [_PFC]},
                    "agents": {"pfc_owners": {"strategy": "investor"}},
                },
            },
        },
    ),
}
