"""The commands that answer one question with one table."""

from pathlib import Path
from typing import Annotated

import typer

import sim
from sim.cli.cases import SolverOption
from sim.cli.terminal import SetOption, progress_bar, say, say_table


def site(
    scenario: Annotated[
        str, typer.Argument(help="A TOML file, a case, or a built-in's name.")
    ] = "rts24",
    line: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A candidate. By default, all lines.")
    ] = None,
    change: Annotated[
        float, typer.Option(help="The share by which susceptance may rise or fall.")
    ] = 0.2,
    cost: Annotated[float, typer.Option(help="The device's capital cost, in $.")] = 0.0,
    days: Annotated[int, typer.Option(help="How many of the scenario's days to study.")] = 2,
    set_: SetOption = None,
) -> None:
    """Rank lines for a new PFC, by what it saves the system and by what it earns a merchant."""
    from scenarios.settings import parse_overrides

    keys = parse_overrides(set_ or ())
    with progress_bar("lines") as progress:
        table = sim.site(
            scenario,
            lines=line or (),
            change=change,
            cost=cost,
            days=days,
            settings=keys,
            progress=progress,
        )
    say_table(
        (
            "line",
            "saving $/year",
            "merchant income $/year",
            "capital $/year",
            "rank by saving",
            "rank by income",
        ),
        [
            (name, *(f"{round(x):,}" for x in numbers))
            for name, *numbers in table.itertuples(index=False)
        ],
    )


def reproduce(
    solver: SolverOption = "highs",
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A folder with blumsack118 or cwe2018.")
    ] = None,
) -> None:
    """Show the papers' published figures beside ours. Exits with 1 on a mismatch."""
    table = sim.reproduce(solver=solver, data=data)
    for paper, rows in table.groupby("paper", sort=False):
        reasons = [reason for reason in rows["reason"].unique() if reason]
        marks = rows["reason"].map(
            {reason: f" [{n}]" for n, reason in enumerate(reasons, start=1)} | {"": ""}
        )
        cells = rows[["figure", "published", "ours"]].assign(verdict=rows["verdict"] + marks)
        say(str(paper))
        say_table(list(cells.columns), cells.itertuples(index=False), text_columns=4)
        for n, reason in enumerate(reasons, start=1):
            say(f"  [{n}] {reason}")
        say()
    counts = table["verdict"].value_counts()
    say(
        ", ".join(
            f"{counts.get(verdict, 0)} {verdict}"
            for verdict in ("match", "mismatch", "not reproducible")
        )
    )
    raise typer.Exit(1 if "mismatch" in counts else 0)
