"""A PyPSA network as a case that costs what PyPSA's own optimisation finds."""

from pathlib import Path

import numpy as np
import pandas as pd

from market.case import Case
from market.errors import InputError
from scenarios.readers.draft import Draft
from scenarios.readers.limits import MAX_HOURS
from scenarios.readers.pypsa.attributes import MANY_PERIODS
from scenarios.readers.pypsa.components import Translation
from scenarios.readers.pypsa.csv_folder import load_csv_folder
from scenarios.readers.pypsa.generators import add_generators
from scenarios.readers.pypsa.grid import add_branches, add_buses, add_links
from scenarios.readers.pypsa.library import empty_network, load_netcdf
from scenarios.readers.pypsa.storage import add_storage
from scenarios.readers.pypsa.unmodelled import check_unmodelled
from scenarios.readers.tabular.time_columns import UNDATED_START


def read_pypsa(path: Path) -> Case:
    draft = Draft(path)
    with empty_network(path) as network:
        is_folder = path.is_dir()
        loaded = load_csv_folder(path, network, draft) if is_folder else load_netcdf(path, network)
        if network.has_scenarios or network.snapshots.nlevels > 1:
            raise InputError(f"{path}: {MANY_PERIODS}")
        if len(network.snapshots) > MAX_HOURS:
            raise InputError(f"{path}: more snapshots than the limit of {MAX_HOURS:,}")
        try:
            network.calculate_dependent_values()
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None
        net = Translation(path, loaded, draft)
        most_mw = _beyond_any_need_mw(net)
        _check_weightings(net)
        check_unmodelled(net)
        add_generators(net, most_mw)
        add_storage(net)
        add_branches(net)
        add_links(net, most_mw)
        has_hours = _has_hours(net)
        add_buses(net, has_hours)
        profiles = pd.DataFrame(net.profiles, index=_hours(net)) if has_hours else None
        net.close()
    return draft.finish(path.resolve().name if is_folder else path.stem, profiles)


def _beyond_any_need_mw(net: Translation) -> float:
    """What stands for an infinite size: twice all that can be taken from the grid or fed to it."""
    sizes = [abs(load["sign"] * load.filled("p_set")).max() for load in net["loads"]]
    for plant in (*net["generators"], *net["storage_units"]):
        share = max(abs(plant.filled(end)).max() for end in ("p_min_pu", "p_max_pu"))
        sizes.append(abs(plant["sign"] * plant["p_nom"] * share))
    return 2 * float(sum(filter(np.isfinite, sizes))) or 1.0


def _check_weightings(net: Translation) -> None:
    """Those of generators count only in limits on total energy, which are checked with them."""
    weightings = net.network.snapshot_weightings
    for column in ("objective", "stores") if net["storage_units"] else ("objective",):
        if len(other := weightings[column][weightings[column] != 1]):
            net.draft.problems.append(
                f"{net.source}, snapshot_weightings, {column}: it is {other.iloc[0]:g} at snapshot "
                f"{other.index[0]}, but in ftrsim every snapshot is one hour. Give hourly "
                "snapshots, each with a weighting of 1"
            )


def _has_hours(net: Translation) -> bool:
    """A case without series is cleared with all units on, so commitment needs one."""
    is_committed = any(unit["committable"] for unit in net["generators"])
    return len(net.network.snapshots) > 1 or is_committed or bool(net.profiles)


def _hours(net: Translation) -> pd.DatetimeIndex:
    snapshots = net.network.snapshots
    is_dated = isinstance(snapshots, pd.DatetimeIndex) and not snapshots.hasnans
    first = snapshots[0].floor("h") if is_dated else pd.Timestamp(UNDATED_START)
    hours = pd.date_range(first, periods=len(snapshots), freq="h", unit="us")
    if not is_dated:
        net.draft.notes.append(
            f"The snapshots have no dates, so the first is put on {first.date()}."
        )
    elif len(moved := np.flatnonzero(hours != snapshots)):
        net.draft.notes.append(
            "The snapshots are not whole hours in a row, but each weighs one hour, so they are "
            f"read as such: {snapshots[moved[0]]} becomes {hours[moved[0]]}, and so on."
        )
    return hours
