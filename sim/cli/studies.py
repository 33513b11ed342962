"""The command that runs a study."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import sim
from sim.cli.terminal import SetOption, progress_bar, say, say_table

if TYPE_CHECKING:
    from analysis.studies.folder import Study


def study(
    study: Annotated[str, typer.Argument(help="A TOML file, or a built-in's name.")],
    out: Annotated[
        Path | None, typer.Option(help="A new folder. By default, one under runs/.")
    ] = None,
    set_: SetOption = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes. By default, one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to use instead.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Run only what is missing or has failed.")
    ] = False,
) -> None:
    """Compare policies over many replications. Exits with 1 if any of them failed."""
    from scenarios.settings import parse_overrides

    settings = parse_overrides(set_ or ())
    try:
        with progress_bar("runs") as progress:
            finished = sim.study(
                study,
                out,
                settings=settings,
                workers=workers,
                scheduler=scheduler,
                resume=resume,
                progress=progress,
            )
    except (KeyboardInterrupt, OSError) as error:
        print(
            "Stopped. Finished runs are saved: run the same command with --resume.", file=sys.stderr
        )
        if isinstance(error, OSError):
            raise
        raise typer.Exit(130) from None
    _say_findings(finished)
    raise typer.Exit(0 if finished.failures.empty else 1)


def _say_findings(study: "Study") -> None:
    from analysis.studies.findings import findings
    from analysis.studies.tables import HEADLINE_MEASURES, means_table

    for sentence in findings(study):
        say(sentence)
    table = means_table(study, HEADLINE_MEASURES, with_intervals=False)
    say("\nMeans over the replications")
    say_table(list(table.columns), table.itertuples(index=False))
    say(f"\nReport: {study.folder / 'report.html'}")
