"""The command that clears a file of bids for FTRs."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import sim
from sim.cli.cases import MOST_ROWS, CaseArgument, SecurityOption, SolverOption
from sim.cli.terminal import JsonOption, SetOption, progress_bar, say, say_table

if TYPE_CHECKING:
    from analysis.auction import Auctioned


def auction(
    case: CaseArgument,
    bids: Annotated[
        Path, typer.Option(metavar="FILE", help="The bids: holder,source,sink,mw,price_per_mw.")
    ],
    security: SecurityOption = "none",
    outage: Annotated[
        list[str] | None, typer.Option(metavar="LINE", help="A line that is out.")
    ] = None,
    topology: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LINE[,LINE]...", help="Lines open together. Awards must fit that grid too."
        ),
    ] = None,
    solver: SolverOption = "highs",
    set_: SetOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder for tables and charts.")
    ] = None,
    json_: JsonOption = False,
) -> None:
    """Clear bids for FTRs: awards, clearing prices and the limits that bind."""
    from scenarios.settings import parse_overrides

    with progress_bar():
        auctioned = sim.auction(
            case,
            bids,
            security=security,
            outages=outage or (),
            topologies=topology or (),
            solver=solver,
            out=out,
            settings=parse_overrides(set_ or ()),
        )
    if json_:
        print(json.dumps(auctioned.to_json(), allow_nan=False))
        return
    _say_auctioned(auctioned)
    if out is not None:
        say(f"\nThe charts and all tables: {out / 'report.html'}")
    elif max(map(len, auctioned.tables.values())) > MOST_ROWS:
        say("\n--out and --json give every row.")


def _say_auctioned(auctioned: "Auctioned") -> None:
    from analysis.auction import as_text, findings

    for finding in findings(auctioned):
        say(finding)
    for title, table in as_text(auctioned, MOST_ROWS).items():
        say(f"\n{title}")
        say_table(list(table.columns), table.itertuples(index=False), table.attrs["text_columns"])
