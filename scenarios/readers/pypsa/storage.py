"""Storage units. PyPSA counts what a store holds, and ftrsim what it can deliver."""

import numpy as np

from scenarios.readers.pypsa.components import Component, Translation

_COLUMNS = {
    "discharge_mw": "p_max_pu",
    "charge_mw": "p_min_pu",
    "energy_mwh": "max_hours",
    "round_trip_efficiency": "efficiency_store × efficiency_dispatch",
}


def add_storage(net: Translation) -> None:
    for store in net["storage_units"]:
        size_mw, delivered = store["p_nom"], store["efficiency_dispatch"]
        energy_mwh = delivered * store["max_hours"] * size_mw
        efficiency = store["efficiency_store"] * delivered
        inflow = np.zeros(len(net.network.snapshots)) + store.filled("inflow")
        if inflow.min() < 0:
            store.refuse("inflow", "ftrsim's stores have no outflow. It must not be negative")
        if inflow.any() and store.hourly("spill_cost").any():
            store.refuse("spill_cost", "ftrsim's stores spill at no cost. Set this to 0")
        initial_mwh = 0.0
        if store["cyclic_state_of_charge"]:
            initial_mwh = float(np.clip(delivered * _cyclic_level(net, store), 0, energy_mwh))
        elif store["state_of_charge_initial"] < 0:
            store.refuse("state_of_charge_initial", "it must not be negative")
        elif store["state_of_charge_initial"]:
            # A store must end a plan with its initial_mwh, but may use up an inflow.
            inflow[0] += store["state_of_charge_initial"]
            net.remark(
                "PyPSA lets a store end empty, so state_of_charge_initial is read as an inflow in "
                "the first snapshot: {}. From a later hour they start empty.",
                store.name,
            )
        if efficiency < 1 and store["p_min_pu"] and store["p_max_pu"]:
            net.remark(
                "At a negative price PyPSA may find a lower cost, as it lets these stores charge "
                "and discharge at full power at once: {}.",
                store.name,
            )
        inflow_mw = delivered * inflow
        net.add(
            "storage",
            store,
            _COLUMNS,
            bus=store["bus"],
            discharge_mw=store["p_max_pu"] * size_mw,
            charge_mw=0.0 - store["p_min_pu"] * size_mw if efficiency else 0.0,
            energy_mwh=energy_mwh,
            initial_mwh=initial_mwh,
            # Reservoirs are often given an efficiency_store of 0, to keep them from charging.
            round_trip_efficiency=efficiency if store["efficiency_store"] else 1.0,
            inflow_profile=net.profile(f"{store.name} inflow", inflow_mw) if inflow.any() else None,
            fuel=store["carrier"] or "storage",
            cyclic=store["cyclic_state_of_charge"],
        )


def _cyclic_level(net: Translation, store: Component) -> float:
    """For a run, which plans a day at a time and so cannot choose it."""
    how = "at their level in PyPSA's solution" if net.is_solved else "empty"
    text = (
        f"`clear` chooses the first level of cyclic stores, but a run begins with them {how}: {{}}."
    )
    net.remark(text, store.name)
    return float(store.hourly("state_of_charge")[-1]) if net.is_solved else 0.0
