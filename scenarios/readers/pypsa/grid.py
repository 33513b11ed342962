"""Buses with their loads, lines, transformers and links."""

import re
from collections import defaultdict
from math import inf

import networkx as nx
import numpy as np
import pandas as pd

from market.arrays import Floats
from market.case import Case
from scenarios.readers.pypsa.attributes import ZONE_COLUMNS
from scenarios.readers.pypsa.components import Component, Translation, varies
from scenarios.readers.pypsa.ramps import Ramps
from scenarios.readers.tabular.cells import tidy

_ELECTRIC = ("ac", "dc", "electricity", "")
_SHORT_SHARE = 1e-6
"""Of the least reactance in the network, what a branch without any is given."""
_PORT = re.compile(r"bus\d*")
_ATTACHED = ("loads", "generators", "storage_units", "stores", "lines", "transformers", "links")


def add_buses(net: Translation, has_hours: bool) -> None:
    buses, demand = net["buses"], _demand_by_bus(net)
    in_use = {bus for kind in _ATTACHED for each in net[kind] for bus in _ports(each).values()}
    has_map = any(bus["x"] or bus["y"] for bus in buses)
    for bus in buses:
        if bus["carrier"].lower() not in _ELECTRIC:
            if bus.name not in in_use:
                net.remark("Unused buses of other carriers are left out: {}.", bus.name)
                continue
            cause = (
                f"ftrsim models electricity alone, not {bus['carrier']!r}. Remove the bus with all "
                "that is attached to it or, if it is electric, make its carrier AC"
            )
            bus.refuse("carrier", cause)
        mw = demand.get(bus.name, np.zeros(1))
        peak_mw = float(mw.max() if mw.max() > 0 else mw.min())
        shares = mw / peak_mw if has_hours and peak_mw else None
        net.add(
            "buses",
            bus,
            {"longitude": "x", "latitude": "y"},
            load_mw=peak_mw,
            load_profile=None if shares is None else net.profile(f"{bus.name} load", shares),
            zone=_zone(bus),
            longitude=bus["x"] if has_map else None,
            latitude=bus["y"] if has_map else None,
        )


def _zone(bus: Component) -> str | None:
    labels = (bus.static.get(column) for column in ZONE_COLUMNS)
    return next(filter(None, (tidy(str(label)) for label in labels if pd.notna(label))), None)


def _ports(component: Component) -> dict[str, str]:
    return {
        port: bus
        for port, bus in component.static.items()
        if _PORT.fullmatch(port) and isinstance(bus, str) and bus
    }


def _demand_by_bus(net: Translation) -> dict[str, Floats]:
    demand: dict[str, Floats] = defaultdict(lambda: np.zeros(1))
    known = {bus.name for bus in net["buses"]}
    for load in net["loads"]:
        if load["bus"] not in known:
            load.refuse("bus", f"there is no bus {load['bus']!r}")
        if not load.hourly("p_set").any():
            net.remark("These loads have no p_set, and so take nothing: {}.", load.name)
        demand[load["bus"]] = demand[load["bus"]] - load["sign"] * load.filled("p_set")
    return demand


def add_branches(net: Translation) -> None:
    carriers = {bus.name: bus["carrier"] for bus in net["buses"]}
    branches = [*net["lines"], *net["transformers"]]
    reactances = [_reactance_pu(net, branch, carriers) for branch in branches]
    least_pu = min((abs(x) for x in reactances if 0 < abs(x) < inf), default=1.0)
    shorted = nx.utils.UnionFind()
    for branch, reactance_pu in zip(branches, reactances, strict=True):
        if reactance_pu == 0:
            reactance_pu = _SHORT_SHARE * least_pu
            net.remark(
                f"Zero reactance is replaced by {reactance_pu:.3g} p.u. on {{}}.", branch.name
            )
            if shorted[branch["bus0"]] == shorted[branch["bus1"]]:
                cause = "it closes a loop without reactance, whose flows no physics decides"
                branch.refuse("x", f"{cause}. Give it a reactance, or make it a link")
            shorted.union(branch["bus0"], branch["bus1"])
        is_line = branch.kind == "lines"
        if not is_line and branch["phase_shift_min"] < branch["phase_shift_max"]:
            cause = "ftrsim's shifters move in steps. Fix phase_shift, and add devices.shifters"
            branch.refuse("phase_shift_max", cause)
        most_deg = inf if is_line and branch["carrier"] != "AC" else branch["v_ang_max"]
        tap, mw = 1.0 if is_line else branch["tap_ratio"], _rating_mw(branch)
        name = f"{branch.kind.removesuffix('s')} {branch.name} rating"
        net.add(
            "lines",
            branch,
            {"reactance_pu": "x", "tap": "tap_ratio", "shift_deg": "phase_shift"},
            from_bus=branch["bus0"],
            to_bus=branch["bus1"],
            reactance_pu=reactance_pu / (tap or 1.0),
            tap=tap,
            shift_deg=0.0 if is_line else branch["phase_shift"],
            rating_mw=float(mw.max()),
            rating_profile=net.profile(name, mw) if varies(mw) else None,
            min_angle_deg=-most_deg,
            max_angle_deg=most_deg,
        )


def _reactance_pu(net: Translation, branch: Component, carriers: dict[str, str]) -> float:
    """With the tap. PyPSA's per-unit values are on a base of 1 MVA."""
    for port in ("bus0", "bus1"):
        if branch[port] not in carriers:
            branch.refuse(port, f"there is no bus {branch[port]!r}")
    ends = {carriers.get(branch[port], "AC") for port in ("bus0", "bus1")}
    if "AC" in ends and len(ends) > 1 and not branch.refusals:
        branch.refuse("bus1", "only one of its ends is AC. Join such buses by a link")
    if "AC" in ends:
        return float(Case.base_mva * branch["x_pu_eff"])
    text = "As in PyPSA, resistance takes the place of reactance between buses that are not AC: {}."
    net.remark(text, branch.name)
    return float(Case.base_mva * branch["r_pu_eff"])


def _rating_mw(branch: Component) -> Floats:
    mw = branch.in_mw("s_max_pu", "s_nom")
    if not mw.min() > 0 and not branch["s_nom_extendable"]:
        cause = (
            "a limit of 0 would hold its ends at one angle. Give it a limit, or make it inactive"
        )
        branch.refuse("s_max_pu" if branch["s_nom"] > 0 else "s_nom", cause)
    return mw


def add_links(net: Translation, most_mw: float) -> None:
    for link in net["links"]:
        for port in _ports(link).keys() - {"bus0", "bus1"}:
            link.refuse(port, "ftrsim's links have two ends. Remove the others")
        if "efficiency" in link.curves or (link.hourly("efficiency") != 1).any():
            link.refuse("efficiency", "ftrsim's links are lossless. Set this to 1")
        least, most = link.steady_mw("p_min_pu"), link.steady_mw("p_max_pu")
        if link["committable"] and _has_status(link, least, most):
            link.refuse("committable", "ftrsim's links are always on. Set this to False")
        for attribute in Ramps.of(link).binding(least, most):
            link.refuse(attribute, "ftrsim's links have no ramp limits. Remove it")
        if not np.isnan(set_mw := link["p_set"]):
            if not least <= set_mw <= most:
                link.refuse("p_set", "it is outside the link's range")
            least = most = set_mw
            net.remark("As in PyPSA's optimisation, p_set fixes the flow of links {}.", link.name)
        if max(-least, most) == inf:
            net.remark(f"An infinite p_nom is set to {most_mw:g} MW for {{}}.", link.name)
        net.add(
            "links",
            link,
            {"min_mw": "p_min_pu", "max_mw": "p_max_pu"},
            from_bus=link["bus0"],
            to_bus=link["bus1"],
            min_mw=-most_mw if least == -inf else least,
            max_mw=most_mw if most == inf else most,
        )


def _has_status(link: Component, least_mw: float, most_mw: float) -> bool:
    """Whether being off differs from carrying nothing."""
    costs = ("start_up_cost", "shut_down_cost", "stand_by_cost")
    must_rest = 0 < link["down_time_before"] < link["min_down_time"]
    is_lumpy = link["p_nom_mod"] or not least_mw <= 0 <= most_mw
    return bool(is_lumpy or must_rest or any(link.hourly(cost).any() for cost in costs))
