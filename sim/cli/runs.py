"""The commands that make or read a run folder."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import sim
from market.cents import HALF_CENT, dollars
from sim.cli.terminal import SetOption, progress_bar, say, say_table, say_wrapped

if TYPE_CHECKING:
    from analysis.runs.folder import Run

RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]
RULES_SHOWN = ("derate", "load_uplift", "beneficiary_pays")


def run(
    scenario: Annotated[
        str, typer.Argument(help="A TOML file, a case, or a built-in's name.")
    ] = "rts24",
    out: Annotated[
        Path | None, typer.Option(help="A new folder. By default, one under runs/.")
    ] = None,
    set_: SetOption = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with an unfinished run.")] = False,
    workers: Annotated[
        int | None, typer.Option(help="1 or 2 processes. By default 2, where that pays.")
    ] = None,
) -> None:
    """Simulate the market hour by hour, and report who won and who lost."""
    from scenarios.settings import parse_overrides

    settings = parse_overrides(set_ or ())
    try:
        with progress_bar("hours") as progress:
            finished = sim.run(
                scenario, out, settings=settings, resume=resume, progress=progress, workers=workers
            )
    except (KeyboardInterrupt, OSError) as error:
        print(
            "Stopped. Finished days are saved: run the same command with --resume.", file=sys.stderr
        )
        if isinstance(error, OSError):
            raise
        raise typer.Exit(130) from None
    _say_findings(finished)


def settle(
    run: RunArgument,
    funding: Annotated[str, typer.Option(metavar="RULE", help="The funding rule.")],
    out: Annotated[Path, typer.Option(help="A new folder.")],
    netting: Annotated[bool | None, typer.Option(help="Net targets within each portfolio.")] = None,
    carry_over: Annotated[
        bool | None, typer.Option(help="Under derate, keep a surplus to repay cuts.")
    ] = None,
    balancing: Annotated[
        str | None, typer.Option(metavar="load|fund", help="Who bears balancing congestion.")
    ] = None,
) -> None:
    """Settle a stored run under another funding rule, with behaviour held fixed."""
    settled = sim.settle(
        run, funding, out, netting=netting, carry_over=carry_over, balancing=balancing
    )
    _say_findings(settled)


def audit(run: RunArgument) -> None:
    """Recheck a run from its tables and inputs alone. Exits with 1 on a fault."""
    with progress_bar():
        checks = sim.audit(run)
    rows = zip(checks["passed"], checks["check"], checks["detail"], strict=True)
    say_table(
        ("", "check", "found"),
        [("ok" if ok else "FAULT", name, found) for ok, name, found in rows],
        3,
    )
    faults = int((~checks["passed"]).sum())
    say(
        f"\n{faults} of {len(checks)} checks failed."
        if faults
        else f"\nAll {len(checks)} checks passed."
    )
    raise typer.Exit(1 if faults else 0)


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder of results.")],
) -> None:
    """Write a folder's report and figures anew."""
    say(str(sim.report(folder)))


def _say_findings(run: "Run") -> None:
    from analysis.runs.findings import Topic, headline, scope

    for sentence in scope(run):
        say_wrapped(sentence)
    for topic, sentences in headline(run).items():
        say(f"\n{topic}")
        for sentence in sentences:
            say_wrapped(sentence, indent="  ")
        if topic is Topic.BURDEN and run.summary["shortfall"] >= HALF_CENT:
            _say_other_rules(run)
        if topic is Topic.GAINS:
            _say_biggest(run)
    say(f"\nReport: {run.folder / 'report.html'}")


def _say_other_rules(run: "Run") -> None:
    from analysis.wording import words

    borne = run.table("who_pays").pivot_table("shortfall_borne", "role", "rule", aggfunc="sum")
    rules = list(dict.fromkeys([*RULES_SHOWN, run.manifest["scenario"]["ftr"]["funding"]]))
    borne = borne.loc[(borne[rules].abs() >= HALF_CENT).any(axis=1), rules]
    say("\n  Who would have paid the shortfall under each rule, with behaviour held fixed:")
    say_table(
        ("role", *rules), [(words(str(role)), *map(dollars, row)) for role, row in borne.iterrows()]
    )


def _say_biggest(run: "Run") -> None:
    from analysis.runs.gain_findings import biggest
    from analysis.wording import words

    for side, own in biggest(run).items():
        say()
        rows = [(name, words(role), dollars(gain)) for name, role, gain in own.to_numpy()]
        say_table((f"Biggest {side}", "role", "gain"), rows, text_columns=2)
