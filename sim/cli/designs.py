"""The command that compares nodal and zonal market designs."""

import json
from math import isnan
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from market.cents import dollars
from market.errors import InputError
from sim.cli.cases import CaseArgument, SecurityOption, SolverOption
from sim.cli.terminal import JsonOption, SetOption, progress_bar, say, say_table

if TYPE_CHECKING:
    from sim.commands.designs import Compared


def zonal(
    case: CaseArgument,
    security: SecurityOption = "none",
    switch: Annotated[int, typer.Option(metavar="N", help="The most lines that may open.")] = 6,
    method: Annotated[
        str, typer.Option(metavar="auto|search|exact", help="auto proves small grids only.")
    ] = "auto",
    domain: Annotated[
        str,
        typer.Option(
            metavar="corrective|preventive", help="The N-1 rule on day-ahead net positions."
        ),
    ] = "corrective",
    net_positions: Annotated[
        str, typer.Option(metavar="keep|free", help="Whether redispatch must keep them.")
    ] = "keep",
    snapshots: Annotated[
        int | None, typer.Option(metavar="N", help="Hours, spread from low load to high.")
    ] = None,
    at: Annotated[
        list[str] | None, typer.Option(metavar="TIME", help="An hour, such as 2021-01-15T18.")
    ] = None,
    commit: Annotated[
        bool, typer.Option("--commit", help="Commit units, even in a case without series.")
    ] = False,
    capacity_factor: Annotated[
        list[str] | None, typer.Option(metavar="FUEL=SHARE", help="For a CWE 2018 folder.")
    ] = None,
    solver: SolverOption = "highs",
    gap: Annotated[
        float | None, typer.Option(metavar="G", help="The relative gap to prove.")
    ] = None,
    time_limit: Annotated[
        float, typer.Option(metavar="S", help="Seconds for each proof, and for the ATC box.")
    ] = 20.0,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="A new folder for the chart and report.")
    ] = None,
    set_: SetOption = None,
    json_: JsonOption = False,
) -> None:
    """Compare nodal, flow-based and ATC markets, with and without switching."""
    from scenarios.settings import parse_overrides
    from sim.commands.designs import compare_designs
    from sim.runner import default_folder

    if out is None and not json_:
        out = default_folder(f"zonal-{Path(case).stem}", resume=False)
    with progress_bar("designs") as progress:
        compared = compare_designs(
            case,
            security=security,
            switch=switch,
            method=method,
            domain=domain,
            net_positions=net_positions,
            snapshots=snapshots,
            at=at or (),
            commit=commit,
            capacity_factors=dict(map(_factor, capacity_factor or ())),
            solver=solver,
            gap=gap,
            time_limit_s=time_limit,
            settings=parse_overrides(set_ or ()),
            out=out,
            progress=progress,
        )
    if json_:
        print(json.dumps(compared.to_json(), allow_nan=False))
    else:
        _say_compared(compared)
        say(f"\nThe chart and all tables: {Path(out or '') / 'report.html'}")


def _factor(text: str) -> tuple[str, float]:
    fuel, _, share = text.partition("=")
    try:
        return fuel.strip(), float(share)
    except ValueError:
        raise InputError(f"--capacity-factor {text}: should be like wind=0.25") from None


def _say_compared(compared: "Compared") -> None:
    names = compared.tables["snapshots"]["snapshot"].unique()
    say(f"Cost an hour, {names[0] if len(names) == 1 else f'mean of {len(names)} snapshots'}")
    say(f"{compared.rule}\n")
    designs = compared.tables["designs"].sort_values("total_cost", kind="stable")
    say_table(
        (
            "design",
            "status",
            "day ahead",
            "total",
            "of it penalties",
            "redispatch MW",
            "solver gap",
        ),
        [
            (
                row["design"],
                row["status"],
                *(dollars(row[key]) for key in ("day_ahead_cost", "total_cost", "penalty_cost")),
                f"{row['redispatch_mw']:,.1f}",
                "no bound" if isnan(row["gap"]) else f"{row['gap']:.3%}",
            )
            for row in designs.to_dict("records")
        ],
        text_columns=2,
    )
