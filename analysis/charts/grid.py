"""The grid, drawn with its prices, congested lines, open lines and devices."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from analysis.charts.placement import Names, bus_positions, has_coordinates
from analysis.charts.prices import bus_values, price_bar, price_scale
from analysis.charts.theme import INK, NAVY, ROLE_COLOURS, RUST, label, themed
from analysis.runs.folder import Run
from market.arrays import Bools, Floats

MOST_NAMES = 40
_LINE_GREY = "#b0b0b0"
_STATES: dict[str, tuple[str, dict[str, Any]]] = {
    "congested": ("Congested", {"color": RUST, "alpha": 0.75}),
    "open": ("Opened", {"color": NAVY, "linestyle": (0, (2.5, 1.5))}),
    "out": ("Out", {"color": INK, "linestyle": (0, (0.6, 1.2))}),
}
_DEVICES = {
    "pfc": ("PFC", "D", ROLE_COLOURS["pfc_owner"], 0.5),
    "flowgate": ("Flowgate offer", "^", ROLE_COLOURS["transmission_owner"], 0.22),
    "shifter": ("Phase shifter", "s", ROLE_COLOURS["transmission_owner"], 0.78),
}
"""Name, marker, colour, and how far along its line the device is drawn."""


def grid_map_data(run: Run) -> pd.DataFrame:
    """A row for each bus, with its place and `mean_lmp`; then for each line or link in service."""
    case, flows, limits = run.setup.case, run.table("flows"), run.table("constraints")
    buses = pd.DataFrame({"element": "bus", "id": [bus.id for bus in case.buses]})
    buses[["x", "y"]] = bus_positions(case)
    buses["mean_lmp"] = bus_values(run, "lmp").mean().to_numpy()
    rows = [("line", k.id, k.from_bus, k.to_bus) for k in case.lines if k.in_service]
    rows += [("link", k.id, k.from_bus, k.to_bus) for k in case.links]
    lines = pd.DataFrame(rows, columns=["element", "id", "from_bus", "to_bus"])
    binding = limits[(limits["shadow_price"].abs() > 1e-6) & (limits["kind"] != "open_angle")]
    for name, events in (
        ("congested", binding),
        ("open", flows[flows["available"] & ~flows["closed"]]),
        ("out", flows[~flows["available"]]),
    ):
        hours = events.groupby("line")["hour"].nunique().reindex(lines["id"], fill_value=0)
        lines[f"share_{name}"] = hours.to_numpy() / run.summary["hours"]
    kinds = run.table("devices").drop_duplicates(["line", "kind"]).groupby("line")["kind"]
    lines["devices"] = kinds.agg(" ".join).reindex(lines["id"], fill_value="").to_numpy()
    return pd.concat([buses, lines], ignore_index=True)


def grid_map(run: Run, ax: Axes | None = None) -> Axes:
    """Buses by mean price. A line is wider the more hours it was congested, open or out."""
    table = grid_map_data(run)
    buses, lines = (
        table[table["element"] == "bus"].set_index("id"),
        table[table["element"] != "bus"],
    )
    points, prices = buses[["x", "y"]].to_numpy(), buses["mean_lmp"].to_numpy()
    with themed(ax, (7.5, 5.6)) as ax:
        paths, width_pt = _paths(buses, lines), float(np.clip(70 / np.sqrt(len(buses)), 2.5, 13))
        handles = [*_draw_lines(ax, lines, paths, width_pt), *_draw_devices(ax, lines, paths)]
        dots = ax.scatter(
            buses["x"],
            buses["y"],
            s=width_pt**2,
            c=prices,
            norm=price_scale(prices),
            ec=INK,
            lw=0.4,
            zorder=4,
        )
        names = {list(buses.index).index(bus): label(bus) for bus in _named(buses, lines)}
        ax.add_artist(Names(ax, names, points, paths, width_pt / 2))
        price_bar(ax, dots, r"Mean price (\$/MWh)")
        # A degree of longitude shrinks with latitude; coordinates in other units are left alone.
        in_degrees = has_coordinates(run.setup.case) and np.abs(points[:, 1]).max() < 85
        ax.set_aspect(1 / np.cos(np.radians(points[:, 1].mean())) if in_degrees else 1, "datalim")
        pad = 0.07 * np.ptp(points, axis=0).max()
        ax.update_datalim([points.min(axis=0) - pad, points.max(axis=0) + pad])
        ax.margins(0)
        ax.set_axis_off()
        if handles:
            ax.legend(
                handles=handles,
                loc="upper center",
                bbox_to_anchor=(0.5, 0),
                ncols=3,
                handlelength=3.2,
            )
        return ax


def _paths(buses: pd.DataFrame, lines: pd.DataFrame) -> Floats:
    """Four points for each line. Parallel circuits bow apart, so that each can be seen."""
    places = dict(zip(buses.index, buses[["x", "y"]].to_numpy(), strict=True))
    circuits = defaultdict(list)
    for row, ends in enumerate(zip(lines["from_bus"], lines["to_bus"], strict=True)):
        circuits[min(ends), max(ends)].append(row)
    paths = np.zeros((len(lines), 4, 2))
    for (a, b), rows in circuits.items():
        along = places[b] - places[a]
        for n, row in enumerate(rows):
            aside = 0.1 * (n - (len(rows) - 1) / 2) * np.array([-along[1], along[0]])
            paths[row] = (
                places[a] + np.outer([0, 0.2, 0.8, 1], along) + np.outer([0, 1, 1, 0], aside)
            )
    return paths


def _draw_lines(ax: Axes, lines: pd.DataFrame, paths: Floats, bus_pt: float) -> list[Artist]:
    """Every state has the same scale of widths."""
    handles: list[Artist] = []

    def draw(name: str, chosen: Bools, widths_pt: Floats, **style: Any) -> None:
        if chosen.any():
            ax.add_collection(
                LineCollection(list(paths[chosen]), linewidths=widths_pt[chosen], **style)
            )
            width = widths_pt[chosen].max()
            handles.append(Line2D([], [], lw=width, label=name, solid_capstyle="butt", **style))

    is_link, ones = (lines["element"] == "link").to_numpy(), np.ones(len(lines))
    draw("Line", ~is_link, 0.8 * ones, color=_LINE_GREY)
    draw("HVDC link", is_link, 1.2 * ones, color=_LINE_GREY, linestyle=":")
    for state, (name, style) in _STATES.items():
        share = lines[f"share_{state}"].to_numpy(float)
        most = max(share.max(initial=0), 0.01)
        draw(f"{name}, up to {most:.0%} of hours", share > 0, 1.2 + 0.3 * bus_pt * share, **style)
    return handles


def _draw_devices(ax: Axes, lines: pd.DataFrame, paths: Floats) -> list[Artist]:
    handles: list[Artist] = []
    for kind, (name, marker, colour, share) in _DEVICES.items():
        if len(hosts := paths[np.array([kind in kinds for kinds in lines["devices"]], dtype=bool)]):
            places = hosts[:, 1] + share * (hosts[:, 2] - hosts[:, 1])
            handles += ax.plot(
                *places.T, marker, ms=7, mfc=colour, mec=INK, mew=0.6, label=name, zorder=4.5
            )
    return handles


def _named(buses: pd.DataFrame, lines: pd.DataFrame) -> list[str]:
    """All buses of a small grid. Of a large one, the ends of the lines where most happened."""
    weight = (
        lines["share_congested"]
        + lines["share_open"]
        + lines["share_out"]
        + (lines["devices"] != "")
    )
    busiest = lines.loc[weight[weight > 0].sort_values(ascending=False, kind="stable").index]
    names = [buses["mean_lmp"].idxmax(), buses["mean_lmp"].idxmin()]
    names += busiest[["from_bus", "to_bus"]].to_numpy().ravel().tolist()
    names += list(buses.index) if len(buses) <= MOST_NAMES else []
    return [str(name) for name in dict.fromkeys(names)][:MOST_NAMES]
