"""Whole kinds of component that ftrsim lacks: refused, unless they cannot bear on the dispatch."""

import numpy as np

from scenarios.readers.pypsa.components import Component, Translation

_ON_EXPANSION = (
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
    "tech_capacity_expansion_limit",
)


def check_unmodelled(net: Translation) -> None:
    for store in net["stores"]:
        if store["e_nom"] or store["e_nom_extendable"] or store["e_initial"]:
            store.refuse("e_nom", "ftrsim reads storage units, not stores. Make it a storage unit")
        else:
            net.remark("Stores without capacity are left out: {}.", store.name)
    for process in net["processes"]:
        process.refuse("active", "ftrsim does not model processes. Make it a link or a generator")
    for shunt in net["shunt_impedances"]:
        net.remark("Shunt impedances are left out, as in PyPSA's optimisation: {}.", shunt.name)
    for limit in net["global_constraints"]:
        if limit["type"] in _ON_EXPANSION or _is_out_of_reach(net, limit):
            net.remark("Global constraints that cannot bind are left out: {}.", limit.name)
        else:
            cause = "ftrsim has no limits over all hours. Remove it, or add its price to the costs"
            limit.refuse("constant", cause)


def _is_out_of_reach(net: Translation, limit: Component) -> bool:
    """Whether it caps emissions, or the like, at more than all generators could cause."""
    if (limit["type"], limit["sense"]) != ("primary_energy", "<="):
        return False
    if limit["constant"] == np.inf:
        return True
    carriers = net.network.c.carriers.static
    if (rates := carriers.get(limit["carrier_attribute"])) is None:
        return False
    rates = rates[rates != 0]
    if any(store["carrier"] in rates for store in net["storage_units"]):
        return False
    weights, most = net.network.snapshot_weightings["generators"].to_numpy(), 0.0
    for unit in (unit for unit in net["generators"] if unit["carrier"] in rates):
        if "efficiency" in unit.curves:
            return False
        output = np.maximum(abs(unit.in_mw("p_min_pu")), abs(unit.in_mw("p_max_pu")))
        most += abs(rates[unit["carrier"]] * weights * output / unit.hourly("efficiency")).sum()
    return bool(most <= limit["constant"])
