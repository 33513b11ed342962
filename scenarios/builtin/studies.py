"""The studies that have a name. All but `remedies` take a quarter of an hour on two cores.

They start early in the year and use the default seed: neither is chosen for its shortfalls.
"""

from dataclasses import dataclass
from datetime import date

from scenarios.builtin import rts24
from scenarios.builtin.scenarios import RTS24_SOLVER
from scenarios.settings import Settings


@dataclass(frozen=True)
class BuiltinStudy:
    description: str
    settings: Settings


_START = date(2021, 1, 25)
"""The week to the end of January is the month in which agents learn."""
_RULES = (
    "derate",
    "derate_by_constraint",
    "load_uplift",
    "beneficiary_pays",
    "owner_pays",
    "make_whole",
)
_DELTAS = (0.8, 0.9, 0.95, 1.0)
_HOLD_HOURS = (6, 24)
_LEAST_SAVINGS = (50, 200, 500)

# The default scenario's device, in three modules. Their cost is an assumption, not a quotation.
_PFC = rts24.build().pfcs[0].model_dump() | {"modules": 3, "module_cost": 2_000_000.0}

_TWO_SETTLEMENTS: Settings = {"market.settlement": "two", "market.virtual_traders": 5}
_WIDE_MARGIN: Settings = {"agents.speculators": {"strategy": "trader", "margin": 0.6}}
"""Auctions then raise about half of what the outlook expects rights to pay, as CAISO's raised of
what they paid in 2009 to 2017. Hedgers keep no margin, so a margin of a half would leave 60%."""
_REMEDIES: dict[str, Settings] = {
    **{rule: {"ftr.funding": rule} for rule in _RULES},
    "no_switching": {"switching.max_open": 0},
    "adequate_switching": {"switching.adequacy": 1.0},
    "held_back": {"ftr.capacity_share": 0.9},  # As ERCOT's monthly auction does.
    "auction_topologies": {"ftr.auction_topologies": 8},
    # The middle of the limits that `operating-limits` tries.
    "operating_limits": {"switching": {"min_hold_hours": 6, "min_saving": 200, "look_ahead": True}},
    "two_settlements": _TWO_SETTLEMENTS,
    "real_time_only": _TWO_SETTLEMENTS | {"switching.day_ahead": False},
}
_ALSO_WIDE = (
    *("derate", "load_uplift", "adequate_switching", "held_back", "auction_topologies"),
    *("operating_limits", "two_settlements", "real_time_only"),
)
_REMEDIES |= {f"wide_{name}": _REMEDIES[name] | _WIDE_MARGIN for name in _ALSO_WIDE}

BUILTIN_STUDIES: dict[str, BuiltinStudy] = {
    "remedies": BuiltinStudy(
        "Every remedy for the shortfall that switching causes, in 48 months over the year",
        {
            "replications": 48,
            "spread_over_year": True,
            "tail_share": 0.25,  # The worst tenth of 48 months is too few for an estimate.
            "scenario": {"case": "rts24", "solver": RTS24_SOLVER, "start": date(2021, 1, 1)},
            "arms": _REMEDIES,
        },
    ),
    "derate-vs-side-payments": BuiltinStudy(
        "The six funding rules, against no switching and against revenue-adequate switching",
        {
            "replications": 4,
            "learning_months": 1,
            "scenario": {"case": "rts24", "solver": RTS24_SOLVER, "start": _START, "days": 66},
            "arms": {rule: {"ftr": {"funding": rule}} for rule in _RULES}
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
            "scenario": {"case": "rts24", "solver": RTS24_SOLVER, "start": _START, "days": 35},
            "arms": {"unconstrained": {}}
            | {f"delta_{100 * delta:.0f}": {"switching": {"adequacy": delta}} for delta in _DELTAS},
        },
    ),
    "operating-limits": BuiltinStudy(
        "What switching saves, and FTRs lack, as hold times and a least saving spare the breakers",
        {
            "replications": 4,
            "learning_months": 1,
            "scenario": {
                "case": "rts24",
                "solver": RTS24_SOLVER,
                "start": _START,
                "days": 35,
                "switching": {"look_ahead": True},
            },
            "arms": {"free": {}}
            | {f"hold_{hours}h": {"switching": {"min_hold_hours": hours}} for hours in _HOLD_HOURS}
            | {f"save_{least}": {"switching": {"min_saving": least}} for least in _LEAST_SAVINGS},
        },
    ),
    "merchant-vs-regulated-pfc": BuiltinStudy(
        "A power flow controller paid by a regulated return, or through the FTRs that it creates",
        {
            "replications": 3,
            "learning_months": 1,
            "scenario": {
                "case": "rts24",
                "solver": RTS24_SOLVER,
                "start": _START,
                "days": 66,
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
    "nodal-vs-zonal": BuiltinStudy(
        "Nodal, flow-based and ATC markets on three zones, with and without switching",
        {
            "replications": 4,
            "learning_months": 1,
            "reference": "nodal",
            "scenario": {
                "case": "three-zone",
                "start": _START,
                "days": 14,
                "load": {"noise": 0.02},
            },
            "arms": {
                name: {"market": {"design": design}, "switching": {"max_open": max_open}}
                for name, design, max_open in (
                    ("flow_based", "flow_based", 0),
                    ("flow_based_reactive", "flow_based", 2),
                    ("flow_based_proactive", "flow_based_proactive", 2),
                    ("atc", "atc", 0),
                    ("nodal", "nodal", 0),
                    ("nodal_switching", "nodal", 2),
                )
            },
        },
    ),
}
