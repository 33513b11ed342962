"""The `ftrsim` command. Commands import what they need when they run, to keep `--help` quick."""

import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from market.errors import InputError, SolverError
from sim.cli import analyses, auction, cases, designs, results, runs, studies
from sim.cli.terminal import complain, showing_warnings

app = typer.Typer(
    help="Simulate an electricity market with a flexible grid: who wins, who loses, and who funds "
    "the FTRs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    runs.run,
    cases.clear,
    auction.auction,
    runs.settle,
    results.compare,
    results.export,
    studies.study,
    designs.zonal,
    analyses.site,
    analyses.reproduce,
    runs.audit,
    runs.report,
    cases.check,
    cases.init,
):
    app.command()(command)
app.command("list")(cases.list_builtins)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ftrsim {version('ftrsim')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    """Exit status: 0 done; 1 failed, or a check found a fault; 2 bad input."""
    # Before NumPy is imported. Its idle threads would spin on the core that a run could use.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with showing_warnings():
        try:
            app()
        except InputError as error:
            complain(error.problems)
            sys.exit(2)
        except (SolverError, OSError, MemoryError) as error:
            complain([str(error) or "there is not enough memory"])
            sys.exit(1)
