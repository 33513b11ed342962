"""The amounts of two FTR paths that pass the SFT, under each topology."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Polygon

from analysis.charts.theme import (
    AMBER,
    BLUE,
    GREY,
    INK,
    NAVY,
    PALE,
    RUST,
    TEAL,
    WINE,
    label,
    legend,
    themed,
)
from market.arrays import Floats
from market.case import Case, Ftr
from market.errors import InputError
from market.ftr.rights import Portfolio
from market.network.network import Network
from market.network.topology import Topology
from scenarios.cases import load_case

FtrPath = tuple[str, str]
"""Source and sink."""

MOST_TOPOLOGIES = 12
_FAR_MW, _TOLERANCE_MW = 1e7, 1e-6
_COLOURS, _DASHES = (
    (BLUE, AMBER, WINE, TEAL, RUST, NAVY),
    ("--", "-.", ":", (0, (6, 1)), (0, (4, 1, 1, 1, 1, 1))),
)
_INTACT = "all closed"


def sft_regions_data(
    case: Case | str | Path,
    path_a: FtrPath,
    path_b: FtrPath,
    max_open: int = 1,
    *,
    lines: Sequence[str] | None = None,
    security: Literal["none", "n-1"] = "none",
) -> pd.DataFrame:
    """The vertices `a_mw`, `b_mw` of each `topology`'s region, anticlockwise from the origin.

    A region without a bound is cut off, at vertices that are marked `is_clipped`.
    """
    if security not in ("none", "n-1"):
        raise InputError(f"security: should be none or n-1, not {security!r}")
    network = Network(case if isinstance(case, Case) else load_case(case))
    intact, is_secure = Topology(network, network.in_service), security == "n-1"
    drivers = np.column_stack([_injections(intact, path_a), _injections(intact, path_b)])
    topologies = _topologies(intact, max_open, lines, is_secure)
    limits = [_limits(topology, drivers, is_secure) for topology in topologies]
    corners = np.vstack([_region(rows, _FAR_MW) for rows in limits])
    reach_mw = 1.5 * corners[corners < _FAR_MW / 100].max() or 100.0
    vertices = [
        (_name(topology), a, b, max(a, b) >= reach_mw - _TOLERANCE_MW)
        for topology, rows in zip(topologies, limits, strict=True)
        for a, b in _region(rows, reach_mw).round(8) + 0.0
    ]
    return pd.DataFrame(vertices, columns=["topology", "a_mw", "b_mw", "is_clipped"])


def sft_regions(
    case: Case | str | Path,
    path_a: FtrPath,
    path_b: FtrPath,
    ax: Axes | None = None,
    max_open: int = 1,
    *,
    lines: Sequence[str] | None = None,
    security: Literal["none", "n-1"] = "none",
) -> Axes:
    """Obligations on two paths that fit the grid, with up to `max_open` of `lines` open.

    Without `lines`, any line may open, unless that gives more than twelve topologies: then only
    the intact grid is drawn. Devices are neutral, and HVDC links idle.
    """
    case = case if isinstance(case, Case) else load_case(case)
    table = sft_regions_data(case, path_a, path_b, max_open, lines=lines, security=security)
    with themed(ax, (7.0, 4.8)) as ax:
        for n, (name, region) in enumerate(table.groupby("topology", sort=False)):
            outline = Polygon(region[["a_mw", "b_mw"]], label=label(str(name)), fill=n == 0)
            if n == 0:
                outline.set(facecolor=PALE, edgecolor=INK, linewidth=1.4)
            else:
                outline.set(ec=_COLOURS[(n - 1) % 6], ls=_DASHES[(n - 1) % 5], lw=2, zorder=3)
            ax.add_patch(outline)
        for column, (source, sink), axis in (("a_mw", path_a, "x"), ("b_mw", path_b, "y")):
            top = table[column].max() or 1.0
            # A region without a bound runs off the chart.
            is_open = top == table[["a_mw", "b_mw"]].max(axis=None) and table["is_clipped"].any()
            title = f"FTR from {label(str(source))} to {label(str(sink))} (MW)"
            ax.set(**{f"{axis}lim": (0, top * (0.98 if is_open else 1.06)), f"{axis}label": title})
        # Every region runs along both axes, where their outlines would only muddle each other.
        ax.spines[["left", "bottom"]].set(color=INK, linewidth=2, zorder=4)
        legend(ax, title="Passes the N-1 SFT with" if security == "n-1" else "Passes the SFT with")
        notes = {
            "Name lines to see\nthem open.": max_open
            and lines is None
            and _is_large(case, table, security == "n-1"),
            "Regions that leave the\nchart have no bound.": table["is_clipped"].any(),
            "HVDC links are idle.": case.links,
        }
        text = "\n".join(note for note, applies in notes.items() if applies)
        ax.text(1.03, 0, text, color=GREY, va="bottom", transform=ax.transAxes)
        return ax


def _is_large(case: Case, table: pd.DataFrame, is_secure: bool) -> bool:
    """Whether lines could open, though the table shows none open."""
    network = Network(case)
    could_open = Topology(network, network.in_service).openable(is_secure)
    return set(table["topology"]) == {_INTACT} and bool(could_open)


def _injections(intact: Topology, path: FtrPath) -> Floats:
    """The injections of one MW along a path."""
    network, (source, sink) = intact.network, map(str, path)
    place = f"FTR path {source} to {sink}"
    try:
        right = Ftr(holder="any", source=source, sink=sink, mw=1)
        injected = Portfolio(network, [right]).injections.toarray()[:, 0]
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if not injected.any() or np.abs(np.bincount(intact.island, injected)).max() > _TOLERANCE_MW:
        raise InputError(f"{place}: its ends must be two buses that AC lines connect")
    drivers = np.zeros(network.bus_count)
    drivers[: network.bus_count] = injected
    return drivers


def _topologies(
    intact: Topology, max_open: int, lines: Sequence[str] | None, is_secure: bool
) -> list[Topology]:
    network, openable = intact.network, intact.openable(is_secure)
    for line in map(str, lines or ()):
        if line not in network.line_at:
            raise InputError(f"lines: {network.case.name} has no line {line!r}")
        if network.line_at[line] not in openable:
            raise InputError(
                f"lines: {line!r} cannot be opened. It is out of service, or a bus would be "
                f"islanded{', at once or after one more outage' * is_secure}"
            )
    allowed = set(openable) if lines is None else {network.line_at[str(line)] for line in lines}
    found = [intact]
    for parent in found:
        if len(parent.opened) < max_open:
            last = max(parent.opened, default=-1)
            found += [
                parent.opening(k)
                for k in sorted(allowed & set(parent.openable(is_secure)))
                if k > last
            ]
        if len(found) > MOST_TOPOLOGIES:
            if lines is None:
                return [intact]
            raise InputError(f"lines: a chart holds {MOST_TOPOLOGIES} topologies. Name fewer lines")
    return found


def _name(topology: Topology) -> str:
    ids = [topology.network.case.lines[k].id for k in sorted(topology.opened)]
    return f"{', '.join(ids)} open" if ids else _INTACT


def _limits(topology: Topology, drivers: Floats, is_secure: bool) -> Floats:
    """Rows (p, q, r), each of which asks that p·a + q·b ≤ r."""
    network = topology.network
    idle = topology.flows(np.zeros(network.bus_count + len(network.devices)))
    flow = np.column_stack([topology.transfer_flows(drivers), idle])
    least, most = network.angle_flow_range_mw
    bounds = [(flow, np.maximum(-network.rating_mw, least), np.minimum(network.rating_mw, most))]
    for lost in np.flatnonzero(topology.is_contingency) if is_secure else ():
        after = flow + topology.lodf(slice(None), np.array([lost])) * flow[lost]
        bounds.append((after, -network.emergency_mw, network.emergency_mw))
    # As in the auction, an overload that fixed phase shifts cause is not held against the rights.
    rows: Floats = np.vstack(
        [
            np.column_stack([side * mw[:, :2], np.maximum(side * (limit - mw[:, 2]), 0)])[
                topology.closed
            ]
            for mw, low, high in bounds
            for side, limit in ((-1, low), (1, high))
        ]
    )
    return rows.compress(np.isfinite(rows[:, 2]) & (np.abs(rows[:, :2]).max(axis=1) > 1e-9), 0)


def _region(limits: Floats, reach_mw: float) -> Floats:
    """A square, cut by the limit that it breaks most until it breaks none."""
    corners: Floats = reach_mw * np.array([(0.0, 0.0), (1, 0), (1, 1), (0, 1)])
    while len(limits):
        excess = limits[:, :2] @ corners.T - limits[:, 2:]
        worst = excess.max(axis=1)
        if worst.max() <= _TOLERANCE_MW:
            break
        corners = _cut(corners, excess[worst.argmax()])
        limits = limits[(worst > _TOLERANCE_MW) & (np.arange(len(worst)) != worst.argmax())]
    return corners


def _cut(corners: Floats, excess: Floats) -> Floats:
    """The part of a convex polygon where a linear `excess`, given at its corners, is ≤ 0."""
    excess, kept = np.where(np.abs(excess) <= _TOLERANCE_MW, 0, excess), []
    for here, there, p, q in zip(
        corners, np.roll(corners, -1, 0), excess, np.roll(excess, -1), strict=True
    ):
        if p <= 0:
            kept.append(here)
        if p * q < 0:
            kept.append(here + p / (p - q) * (there - here))
    return np.array(kept)
