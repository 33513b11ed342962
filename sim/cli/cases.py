"""The commands that take a case or a built-in."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import sim
from market.cents import dollars
from sim.cli.terminal import JsonOption, SetOption, say, say_table

if TYPE_CHECKING:
    from analysis.clearing import Cleared

CaseArgument = Annotated[str, typer.Argument(help="A built-in's name, or a case file or folder.")]
SecurityOption = Annotated[str, typer.Option(metavar="none|n-1", help="The security rule.")]
SolverOption = Annotated[
    str, typer.Option(metavar="NAME", help="highs, cbc, or another that Pyomo knows.")
]
MOST_ROWS = 30


def clear(
    case: CaseArgument,
    security: SecurityOption = "none",
    switch: Annotated[int, typer.Option(metavar="N", help="The most lines that may open.")] = 0,
    method: Annotated[
        str, typer.Option(metavar="search|exact|benders", help="How they are chosen.")
    ] = "exact",
    ftrs: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A portfolio: holder,source,sink,mw.")
    ] = None,
    adequacy: Annotated[
        float | None, typer.Option(metavar="DELTA", help="Rent must cover DELTA × the FTR target.")
    ] = None,
    outage: Annotated[
        list[str] | None, typer.Option(metavar="LINE", help="A line that is out.")
    ] = None,
    solver: SolverOption = "highs",
    gap: Annotated[
        float | None, typer.Option(metavar="G", help="The relative gap to prove.")
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="DATE", help="The first day or hour. It dates a snapshot for --ftrs."),
    ] = None,
    hours: Annotated[
        int | None, typer.Option(metavar="N", help="The horizon, of a case with series.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="A new folder for tables and charts.")] = None,
    set_: SetOption = None,
    json_: JsonOption = False,
) -> None:
    """Clear the market once: dispatch, prices and, if asked, the lines to open."""
    from scenarios.settings import parse_overrides

    cleared = sim.clear(
        case,
        security=security,
        switch=switch,
        method=method,
        ftrs=ftrs,
        adequacy=adequacy,
        outages=outage or (),
        solver=solver,
        gap=gap,
        start=start,
        hours=hours,
        out=out,
        settings=parse_overrides(set_ or ()),
    )
    if json_:
        print(json.dumps(cleared.to_json(), allow_nan=False))
    else:
        _say_cleared(cleared, security)


def check(source: Annotated[str, typer.Argument(help="A case, a scenario or a study.")]) -> None:
    """Read an input without running it, and list every problem."""
    counts = sim.check(source)
    say(
        f"{source} is sound. "
        + ", ".join(f"{name}: {count}" for name, count in counts.items() if count)
    )
    for name, hours in counts.attrs.items():
        if name == "series" or hours != counts.attrs.get("series"):
            say(
                f"In the {name}, the first hour starts at {hours['first_hour']:%Y-%m-%d %H:%M} "
                f"and the last at {hours['last_hour']:%Y-%m-%d %H:%M}. Load peaks at "
                f"{hours['peak_load_mw']:,.1f} MW in the hour from "
                f"{hours['peak_hour']:%Y-%m-%d %H:%M}."
            )


def init(
    name: Annotated[str, typer.Argument(help="A built-in's name, a scenario or a case.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new folder, or FILE.xlsx.")],
) -> None:
    """Write a built-in or a case out as TOML and CSV files, or as a workbook, to edit."""
    path = sim.init(name, folder)
    if Path(name).suffix.lower() == ".raw":
        units = path.parent / "case" / "units.csv" if path != folder else "the sheet units"
        say(f"A RAW file has no costs, so fill in the column price_per_mwh of {units}.")
    if path == folder:
        say(f"Wrote {path}. Edit it, then: ftrsim check {path}")
        return
    command = "study" if path.stem == "study" else "run"
    say(f"Wrote {path} and its case. Edit them, then: ftrsim {command} {path}")


def list_builtins() -> None:
    """Name the built-ins."""
    table = sim.list_builtins()
    say_table(list(table.columns), table.itertuples(index=False), text_columns=3)


def _say_cleared(cleared: "Cleared", security: str) -> None:
    tables, hours = cleared.tables, cleared.tables["hours"]
    bound = "no bound" if cleared.bound is None else f"bound {dollars(cleared.bound)}"
    say(f"Cost {dollars(cleared.cost)} ({cleared.status}, {bound}), with --security {security}")
    if hours["opened"].map(len).any():
        saving = cleared.static_cost - cleared.cost
        effect = "it saves" if saving >= 0 else "for adequacy's sake it costs"
        say(f"Without switching {dollars(cleared.static_cost)}: {effect} {dollars(abs(saving))}")
    if cleared.penalty_cost:
        say(
            f"Of the cost, {dollars(cleared.penalty_cost)} is penalties, which switching weighs too"
        )
    if cleared.left_on_table:
        say(f"Keeping FTRs adequate leaves {dollars(cleared.left_on_table)} on the table")
    prices = tables["prices"].groupby("hour")["lmp"].agg(["min", "max"])
    rows = hours.join(prices, on="hour")[
        ["hour", "opened", "min", "max", "congestion_rent", "ftr_target"]
    ]
    say()
    say_table(
        ("hour", "opened", "lowest price", "highest price", "congestion rent", "FTR target"),
        [
            (str(t), " ".join(opened) or "none", *map(dollars, money))
            for t, opened, *money in rows.itertuples(index=False)
        ],
        text_columns=2,
    )
    if len(hours) == 1:
        _say_details(cleared)
    for device, holder, source, sink, mw, target in tables["pfc_rights"].itertuples(index=False):
        right = f"{mw:,.2f} MW from {source} to {sink}"
        say(f"\n{device} gives {holder} an FTR of {right}, worth {dollars(target)}")


def _say_details(cleared: "Cleared") -> None:
    shown = {
        "prices": (["bus"], {"lmp": "$/MWh", "load_mw": "load MW"}),
        "dispatch": (["unit", "bus"], {"mw": "MW"}),
        "constraints": (["line", "kind", "lost_line"], {"shadow_price": "shadow price"}),
        "devices": (["device", "line"], {"mw": "MW", "payment": "paid $"}),
    }
    for name, (labels, numbers) in shown.items():
        table, count = cleared.tables[name], len(labels)
        if 0 < len(table) <= MOST_ROWS:
            rows = table[[*labels, *numbers]].itertuples(index=False)
            say()
            header = (*(label.replace("_", " ") for label in labels), *numbers.values())
            say_table(
                header, [(*row[:count], *(f"{x:,.2f}" for x in row[count:])) for row in rows], count
            )
        elif len(table):
            say(f"\n  {len(table)} rows of {name} are not shown. --out writes them all.")
