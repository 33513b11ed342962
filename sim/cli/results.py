"""The commands that take finished runs further: to a comparison, or to a spreadsheet."""

from pathlib import Path
from typing import Annotated

import typer

import sim
from sim.cli.terminal import progress_bar, say, say_table, say_wrapped


def compare(
    a: Annotated[Path, typer.Argument(metavar="RUN_A", help="A run folder.")],
    b: Annotated[Path, typer.Argument(metavar="RUN_B", help="Another. Differences are B less A.")],
    out: Annotated[
        Path | None, typer.Option(help="A new folder for a page, charts and tables.")
    ] = None,
) -> None:
    """Say what differs between two runs: inputs, cost, funding and each firm's position."""
    from analysis.comparison.findings import headline, scope
    from analysis.comparison.shown import totals_as_text

    found = sim.compare(a, b, out=out)
    say_wrapped(" ".join(scope(found)))
    for topic, sentences in headline(found).items():
        say(f"\n{topic}")
        for sentence in sentences:
            say_wrapped(sentence, indent="  ")
    totals = totals_as_text(found)
    say()
    say_table(list(totals.columns), totals.itertuples(index=False))
    say(f"\nReport: {out / 'report.html'}" if out else "\n--out DIR writes a page, with charts.")


def export(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder, or a study's.")],
    out: Annotated[
        Path, typer.Argument(metavar="FILE.xlsx|DIR", help="A new workbook, or folder for CSV.")
    ],
    table: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Such as prices or statement. May be given many times."),
    ] = None,
) -> None:
    """Write hourly tables with real times, and each right's statement, for a spreadsheet."""
    with progress_bar("cells") as progress:
        path = sim.export(run, out, tables=table or (), progress=progress)
    say(f"Wrote {path}.")
    if path.suffix.lower() != ".xlsx":
        say_wrapped(
            "A spreadsheet that opens CSV may turn ids such as 007 or 1-2 into numbers or dates. "
            "Import them as text, or export to FILE.xlsx."
        )
