"""What the ISO ran: open lines, dispatch by fuel, and devices."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import StrMethodFormatter

from analysis.charts import theme
from analysis.charts.bars import money_scale, name_rows, write_amount
from analysis.charts.theme import label, legend, say_instead, themed
from analysis.charts.timeline import HOUR, by_period, days, period_name, time_axis, times
from analysis.runs.breakers import is_operated
from analysis.runs.folder import Run
from analysis.wording import counted, words
from market.case import Storage, Unit

MOST_LINES = 20
MOST_DEVICES = 12

_STATES = {"open": ("Opened by the ISO", theme.NAVY), "out": ("Outage", theme.AMBER)}
_FUEL_COLOURS = {
    "nuclear": theme.WINE,
    "hydro": theme.SKY,
    "coal": "#444444",
    "gas": theme.AMBER,
    "ng": theme.AMBER,
    "oil": theme.RUST,
    "solar": theme.SAND,
    "wind": theme.TEAL,
    "storage": theme.NAVY,
}
"""From the bottom of the stack up, light and dark by turns."""
_MOST_FUELS = len(theme.PALETTE) + 1
_OTHER_FUELS = "all the rest"


def open_lines_data(run: Run) -> pd.DataFrame:
    """Each spell in which a line was `open` by choice, or `out` by an outage."""
    flows = run.table("flows")
    in_service = [line.id for line in run.setup.case.lines if line.in_service]
    idle = flows[~flows["closed"]]
    idle = idle[idle["line"].isin(in_service)].sort_values(["line", "hour"])
    follows = (idle["hour"].diff() == 1) & (idle["line"] == idle["line"].shift())
    spell = (~follows | (idle["available"] != idle["available"].shift())).cumsum()
    first, hours = idle.groupby(spell).head(1), idle.groupby(spell).size().to_numpy()
    start = times(run)[first["hour"].to_numpy()]
    state = np.where(first["available"], "open", "out")
    columns = {"line": first["line"].to_numpy(), "state": state, "start": start}
    return pd.DataFrame(columns | {"end": start + pd.to_timedelta(hours, "h"), "hours": hours})


def open_lines(run: Run, ax: Axes | None = None) -> Axes:
    """When each of the twenty lines that were longest out of use was open, or out."""
    spells = open_lines_data(run)
    with themed(ax, (7.5, 4.6)) as ax:
        if spells.empty:
            return say_instead(ax, "No line was opened, and none was out.")
        hours = spells.groupby("line")["hours"].sum().sort_values(ascending=False, kind="stable")
        lines = hours.index[:MOST_LINES]
        shown = spells[spells["line"].isin(lines)]
        for (line, state), group in shown.groupby(["line", "state"]):
            spans = list(zip(days(group["start"]), group["hours"] / 24, strict=True))
            colour = _STATES[str(state)][1]
            # The edge keeps a single hour visible in a long run.
            ax.broken_barh(spans, (list(lines).index(line) - 0.35, 0.7), color=colour, lw=0.15)
        flows = run.table("flows")
        operations = is_operated(flows).groupby(flows["line"]).sum()
        name_rows(
            ax,
            [f"{label(k)} ({hours[k]:,} h, {counted(operations[k], 'operation')})" for k in lines],
        )
        ax.set_ylabel(
            "Line" if len(lines) == len(hours) else f"Line (the first {len(lines)} of {len(hours)})"
        )
        time_axis(ax, run)
        present = set(shown["state"])
        legend(
            ax,
            [
                Patch(color=c, label=name)
                for state, (name, c) in _STATES.items()
                if state in present
            ],
        )
        return ax


def dispatch_by_fuel_data(run: Run) -> pd.DataFrame:
    """`time`, `load_mw`, and a column `mw:FUEL` for each fuel used, or unit if none is stated."""
    dispatch = run.table("dispatch")
    fuels = dispatch["unit"].map(_fuels(run)) if _fuels(run) else dispatch["unit"]
    mw = dispatch.groupby([dispatch["hour"], fuels])["mw"].sum().unstack()
    table = mw.loc[:, mw.abs().max() > 1e-6].add_prefix("mw:").reindex(range(len(times(run))))
    table.insert(0, "load_mw", run.table("hours")["load_mw"])
    return by_period(run, table).rename_axis(columns=None).reset_index()


def _fuels(run: Run) -> dict[str, str]:
    """By unit or store. Empty if no unit has a fuel other than the default."""
    case = run.setup.case
    is_stated = any(unit.fuel != Unit.model_fields["fuel"].default for unit in case.units)
    plants: list[Unit | Storage] = [*case.units, *case.storage]
    return {plant.id: plant.fuel for plant in plants if is_stated}


def dispatch_by_fuel(run: Run, ax: Axes | None = None) -> Axes:
    """Output stacked by fuel, under the load. What is consumed, as in charging, is below zero."""
    table = dispatch_by_fuel_data(run).set_index("time")
    table.loc[times(run)[-1] + HOUR] = table.iloc[-1]
    load, mw = table.pop("load_mw"), table.rename(columns=lambda name: name.removeprefix("mw:"))
    with themed(ax) as ax:
        edges, above, below, handles = days(mw.index), 0 * load, 0 * load, []
        for fuel, colour, output in _layers(mw):
            for base, part in ((above, output.clip(lower=0)), (below, output.clip(upper=0))):
                if part.any():
                    ax.fill_between(edges, base, base + part, step="post", color=colour, lw=0)
                base += part
            handles.append(
                Patch(color=colour, label=label("natural gas" if fuel == "ng" else fuel))
            )
        line = ax.step(edges, load, where="post", color=theme.INK, lw=0.6, label="load")
        time_axis(ax, run)
        ax.set_ylim(bottom=min(1.1 * below.min(), 0))
        ax.set_ylabel(f"Output, {period_name(run)} (MW)")
        ax.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        legend(
            ax, [*line, *handles[::-1]], None if _fuels(run) else "By unit, as no\nfuels are stated"
        )
        return ax


def _layers(mw: pd.DataFrame) -> list[tuple[str, str, "pd.Series[float]"]]:
    """Well-known fuels have their own colours, and the others take those that are left."""
    fuels = mw.abs().sum().sort_values(ascending=False, kind="stable").index.tolist()
    named, rest = fuels[:_MOST_FUELS], fuels[_MOST_FUELS:]
    colours: dict[str, str] = {}
    for known, colour in _FUEL_COLOURS.items():
        if colour not in colours.values():
            colours |= {fuel: colour for fuel in named if fuel == known}
    spare = (c for c in (*theme.PALETTE, theme.GREY) if c not in colours.values())
    colours |= {fuel: next(spare) for fuel in named if fuel not in colours}
    layers = [(fuel, colour, mw[fuel]) for fuel, colour in colours.items()]
    return layers + ([(_OTHER_FUELS, theme.PALE, mw[rest].sum(axis=1))] if rest else [])


def device_income_data(run: Run) -> pd.DataFrame:
    """By device: `hours_used`, and its `income` with switching and in the benchmark.

    A PFC earns its FTRs' target, and any other device its payments out of rent.
    """
    devices, rights = run.table("devices"), run.table("ftrs").groupby("device")
    used = (devices["mw"].abs() > 1e-6).groupby([devices["device"], devices["kind"]]).sum()
    table = used.rename("hours_used").reset_index()
    for prefix in ("", "benchmark_"):
        paid = run.table("devices", benchmark=bool(prefix)).groupby("device")["payment"].sum()
        earned = paid.add(rights[f"{prefix}target"].sum(), fill_value=0)
        table[f"{prefix}income"] = earned.reindex(table["device"]).to_numpy()
    return table.sort_values("income", ascending=False, kind="stable", ignore_index=True)


def device_income(run: Run, ax: Axes | None = None) -> Axes:
    """What PFCs, flowgates and phase shifters earned in the market, with and without switching."""
    devices = device_income_data(run)
    with themed(ax) as ax:
        if devices.empty:
            return say_instead(ax, "The case has no PFC, flowgate offer or phase shifter.")
        shown = devices.head(MOST_DEVICES)
        is_pfc = shown["kind"] == "pfc"
        roles = is_pfc.map({True: "pfc_owner", False: "transmission_owner"})
        worlds = {
            "income": (-0.2, roles.map(theme.ROLE_COLOURS)),
            "benchmark_income": (0.2, theme.PALE),
        }
        for column, (offset, colour) in worlds.items():
            rows = np.arange(len(shown)) + offset
            hatch = "////" if offset > 0 else None
            ax.barh(rows, shown[column], 0.38, color=colour, hatch=hatch)
            for row, amount in zip(rows, shown[column], strict=True):
                write_amount(ax, row, amount, amount)
        name_rows(ax, _device_names(run, shown))
        if len(shown) < len(devices):
            ax.set_ylabel(f"The first {len(shown)} of {len(devices)} devices")
        money_scale(ax, [*shown["income"], *shown["benchmark_income"]], r"Market income (\$)")
        owners = {"pfc_owner": "To a PFC owner", "transmission_owner": "To a line's owner"}
        handles = [Patch(color=theme.ROLE_COLOURS[r], label=owners[r]) for r in roles.unique()]
        benchmark = Patch(fc=theme.PALE, ec="white", hatch="////", label="Without switching")
        legend(ax, [*handles, benchmark])
        return ax


def _device_names(run: Run, devices: pd.DataFrame) -> list[str]:
    regulated = {pfc.id for pfc in run.setup.case.pfcs if pfc.regulated}
    return [
        f"{label(name)}\n{'regulated ' * (name in regulated)}{words(kind)}, used {hours:,} h"
        for name, kind, hours in devices[["device", "kind", "hours_used"]].itertuples(index=False)
    ]
