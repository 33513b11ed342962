"""The commands that make or read a run folder."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import sim
from market.cents import HALF_CENT, dollars
from sim.cli.terminal import SetOption, progress_bar, say, say_table

if TYPE_CHECKING:
    from analysis.runs.folder import Run

RunArgument = Annotated[Path, typer.Argument(metavar="RUN", help="A run folder.")]
RULES_SHOWN = ("derate", "load_uplift", "beneficiary_pays")
AGENTS_SHOWN = 3


def run(
    scenario: Annotated[
        str, typer.Argument(help="A TOML file, a case, or a built-in's name.")
    ] = "rts24",
    out: Annotated[
        Path | None, typer.Option(help="A new folder. By default, one under runs/.")
    ] = None,
    set_: SetOption = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with an unfinished run.")] = False,
) -> None:
    """Simulate the market hour by hour, and report who won and who lost."""
    from scenarios.settings import parse_overrides

    settings = parse_overrides(set_ or ())
    try:
        with progress_bar("hours") as progress:
            finished = sim.run(scenario, out, settings=settings, resume=resume, progress=progress)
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
    say("Behaviour is held fixed: offers, bids and dispatch are those of the stored run.\n")
    _say_findings(settled)


def audit(run: RunArgument) -> None:
    """Recheck a run from its tables and inputs alone. Exits with 1 on a fault."""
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
    from analysis.runs.findings import findings, winners_and_losers
    from analysis.wording import words

    for sentence in findings(run):
        say(sentence)
    gains = winners_and_losers(run)
    for title, picked in (
        ("winners", gains[gains["gain"] > 0]),
        ("losers", gains[gains["gain"] < 0][::-1]),
    ):
        if len(picked):
            say(f"\nBiggest {title} from switching")
            rows = picked.head(AGENTS_SHOWN).itertuples(index=False)
            say_table(("agent", "role", "gain"), [(a, words(r), dollars(g)) for a, r, g in rows], 2)

    borne = run.table("who_pays").pivot_table("shortfall_borne", "role", "rule", aggfunc="sum")
    rules = list(dict.fromkeys([*RULES_SHOWN, run.manifest["scenario"]["ftr"]["funding"]]))
    if (borne[rules].abs() > HALF_CENT).any(axis=None):
        say(
            "\nWho would have paid the shortfall, under derating and under side payments "
            "(behaviour held fixed)"
        )
        by_role = [(words(str(role)), *map(dollars, row)) for role, row in borne[rules].iterrows()]
        say_table(("role", *rules), by_role)
    else:
        say("\nThere was no shortfall for anyone to pay.")
    say(f"\nReport: {run.folder / 'report.html'}")
