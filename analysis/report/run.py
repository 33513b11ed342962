"""The page of one run."""

import pandas as pd

from analysis.report import assumptions
from analysis.report.page import Page
from analysis.report.run_charts import run_charts
from analysis.runs.balancing_findings import balancing_assumptions
from analysis.runs.findings import Topic, caveats, headline, period, scope
from analysis.runs.folder import Run
from analysis.runs.ftr_money import has_day_ahead
from analysis.runs.gain_findings import biggest_in_words
from analysis.runs.zonal_findings import zonal_assumptions
from analysis.wording import counted, percent, security_rule, words
from scenarios.schema import Scenario

_TABLES = ("months", "winners_losers", "who_pays", "agents", "ftrs", "plans")
_SHEET_NAMES = {"who_pays": "who_pays_by_agent"}  # A chart's sheet has the table's name.


def run_page(run: Run) -> Page:
    summary = pd.DataFrame(run.summary.items(), columns=["quantity", "value"])
    topics = headline(run)
    topics.get(Topic.GAINS, []).extend(biggest_in_words(run))
    return Page(
        title=f"Switching and FTR funding in {run.manifest['name']}",
        findings=scope(run),
        topics={str(topic): sentences for topic, sentences in topics.items()},
        warnings=caveats(run),
        charts=list(run_charts(run)),
        tables={"summary": summary}
        | {_SHEET_NAMES.get(name, name): run.table(name) for name in _TABLES},
        assumptions=_assumptions(run, run.setup.scenario),
        notes=run.manifest.get("notes", ()),
        command=_command(run),
        context=(
            f"{run.manifest['name']} · {period(run)} · {security_rule(run.setup.scenario)}"
            f" · funding rule: {words(run.setup.scenario.ftr.funding)}"
        ),
    )


def _assumptions(run: Run, scenario: Scenario) -> dict[str, str]:
    market, solver = scenario.market, scenario.solver
    settlements = "two settlements" if has_day_ahead(run) else "one settlement"
    return {
        "Grid": _grid(run),
        "Market": (
            f"Lossless DC flow and {settlements}, with {security_rule(scenario)}. "
            "Commitment is planned every "
            f"{counted(market.plan_every_hours, 'hour')}, looking {market.lookahead_hours} further "
            "ahead; each hour is then cleared and priced."
        ),
        **zonal_assumptions(run),
        **balancing_assumptions(run),
        "Switching": assumptions.switching(scenario.switching),
        "Benchmark": (
            "The same hours, offers, draws, devices, FTRs and funding rule without switching, on "
            f"{'the same' if scenario.switching.plan == 'static' else 'its own'} commitment plan."
        ),
        "FTRs": assumptions.ftrs(scenario),
        "Behaviour": _behaviour(run),
        "Chance": f"One draw, with seed {scenario.seed}. {assumptions.draws(scenario)}",
        "Penalties per MWh": assumptions.penalties(scenario),
        "Solver": (
            f"{solver.name}, asked for a gap of {percent(solver.gap)}. The widest gap of a "
            f"commitment plan was {percent(run.summary['plan_gap'])}."
        ),
        "Versions": assumptions.versions(run.manifest["versions"]),
    }


def _grid(run: Run) -> str:
    case, given = run.setup.case, run.manifest["scenario"]
    is_shaped = case.profiles is None and given["load"]["shape"] == "rts"
    return (
        assumptions.source(Scenario.model_validate(given))
        + assumptions.grid(case, given["load"]["scale"])
        + " Load follows the IEEE Reliability Test System's yearly shape." * is_shaped
    )


def _behaviour(run: Run) -> str:
    agents = run.table("agents")
    groups = agents[agents["role"] != "iso"].groupby(["kind", "strategy"], sort=False).size()
    rows = groups.reset_index().itertuples(index=False)
    given = "bids from a file" if run.setup.scenario.ftr.bids else "fixed portfolio"
    return (
        "; ".join(f"{counted(n, words(kind))} ({strategy or given})" for kind, strategy, n in rows)
        + "."
    )


def _command(run: Run) -> str:
    command = "# RUN is the folder that holds this page.\nftrsim run RUN/inputs/scenario.toml"
    if not (first := run.manifest.get("behaviour_from")):
        return command
    ftr = run.setup.scenario.ftr
    keys = " ".join(f"--set ftr.{key}={str(value).lower()}" for key, value in first.items())
    flags = f"--{'no-' * (not ftr.netting)}netting --{'no-' * (not ftr.carry_over)}carry-over"
    flags += f" --balancing {ftr.balancing}" * ("balancing" in first)
    settle = f"ftrsim settle first --funding {ftr.funding} {flags} --out settled"
    return f"{command} {keys} --out first\n{settle}"
