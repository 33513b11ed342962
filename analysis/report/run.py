"""The page of one run."""

from typing import Any

import pandas as pd

from analysis.report.page import Page
from analysis.report.run_charts import run_charts
from analysis.runs.findings import caveats, findings
from analysis.runs.folder import Run
from analysis.runs.zonal_findings import zonal_assumptions
from analysis.wording import counted, listed, money, percent, words
from scenarios.schema import Scenario

_TABLES = ("months", "winners_losers", "who_pays", "agents", "ftrs", "plans")
_SHEET_NAMES = {"who_pays": "who_pays_by_agent"}  # A chart's sheet has the table's name.


def run_page(run: Run) -> Page:
    summary = pd.DataFrame(run.summary.items(), columns=["quantity", "value"])
    return Page(
        title=f"Switching and FTR funding in {run.manifest['name']}",
        findings=findings(run),
        warnings=caveats(run),
        charts=list(run_charts(run)),
        tables={"summary": summary}
        | {_SHEET_NAMES.get(name, name): run.table(name) for name in _TABLES},
        assumptions=_assumptions(run, run.setup.scenario),
        notes=run.manifest.get("notes", ()),
        command=_command(run),
    )


def _assumptions(run: Run, scenario: Scenario) -> dict[str, str]:
    market, solver, versions = scenario.market, scenario.solver, run.manifest["versions"]
    penalties = [f"{words(name)} {money(price, 6)}" for name, price in scenario.penalties]
    return {
        "Grid": _grid(run),
        "Market": (
            f"Lossless DC flow, {'preventive' if market.security == 'n-1' else 'no'} N-1 security "
            "and one settlement. Commitment is planned every "
            f"{counted(market.plan_every_hours, 'hour')}, looking {market.lookahead_hours} further "
            "ahead; each hour is then cleared and priced."
        ),
        **zonal_assumptions(run),
        "Switching": _switching(scenario),
        "Benchmark": (
            "The same hours, offers, draws, devices, FTRs and funding rule without switching, on "
            f"{'the same' if scenario.switching.plan == 'static' else 'its own'} commitment plan."
        ),
        "FTRs": _ftrs(scenario),
        "Behaviour": _behaviour(run),
        "Chance": (
            f"One draw, with seed {scenario.seed}. "
            f"Forced outages are {_on(scenario.outages.enabled)}; "
            f"noise is {percent(scenario.load.noise or 0)} on load and "
            f"{percent(scenario.renewables.noise)} on renewables."
        ),
        "Penalties per MWh": f"{listed(penalties).capitalize()}.",
        "Solver": (
            f"{solver.name}, asked for a gap of {percent(solver.gap)}. The widest gap of a "
            f"commitment plan was {percent(run.summary['plan_gap'])}."
        ),
        "Versions": ", ".join(f"{name} {version}" for name, version in versions.items()),
    }


def _grid(run: Run) -> str:
    case = run.setup.case
    parts: dict[str, tuple[Any, ...]] = {
        "line": case.lines,
        "HVDC link": case.links,
        "unit": case.units,
        "store": case.storage,
        "PFC": case.pfcs,
        "flowgate offer": case.flowgates,
        "phase shifter": case.shifters,
    }
    counts = [counted(len(records), noun) for noun, records in parts.items() if records]
    scale = run.manifest["scenario"]["load"]["scale"]
    scaled = "" if scale == 1 else f" Load is {scale:g} times the case's."
    return f"{listed([counted(len(case.buses), 'bus', 'buses'), *counts])}.{scaled}"


def _switching(scenario: Scenario) -> str:
    rules = scenario.switching
    if not rules.max_open:
        return "Off."
    among = "" if rules.lines is None else f" of {len(rules.lines)} listed"
    sentences = [
        f"At most {counted(rules.max_open, 'line')}{among} open, by the method {rules.method}."
    ]
    if rules.cost_per_operation:
        sentences.append(f"An operation costs {money(rules.cost_per_operation, 6)}.")
    if rules.max_open_angle_deg:
        sentences.append(f"The angle across an open line is at most {rules.max_open_angle_deg:g}°.")
    if rules.adequacy is not None:
        window = "in each hour" if rules.adequacy_window == "hour" else "over the month so far"
        sentences.append(f"Rent must reach {percent(rules.adequacy)} of the FTR target {window}.")
    return " ".join(sentences)


def _ftrs(scenario: Scenario) -> str:
    ftr = scenario.ftr
    auction = f"Auctioned monthly, on {percent(ftr.capacity_share)} of the grid's capacity"
    return (
        f"{'From a portfolio file' if ftr.portfolio else auction}. The funding rule is "
        f"{ftr.funding}, with netting {_on(ftr.netting)} and carry-over {_on(ftr.carry_over)}."
    )


def _behaviour(run: Run) -> str:
    agents = run.table("agents")
    groups = agents[agents["role"] != "iso"].groupby(["kind", "strategy"], sort=False).size()
    rows = groups.reset_index().itertuples(index=False)
    return "; ".join(f"{counted(n, words(kind))} ({strategy})" for kind, strategy, n in rows) + "."


def _on(is_on: bool) -> str:
    return "on" if is_on else "off"


def _command(run: Run) -> str:
    command = "# RUN is the folder that holds this page.\nftrsim run RUN/inputs/scenario.toml"
    if not (first_rule := run.manifest.get("behaviour_from_rule")):
        return command
    rule = run.manifest["scenario"]["ftr"]["funding"]
    return (
        f"{command} --set ftr.funding={first_rule} --out first\n"
        f"ftrsim settle first --funding {rule} --out settled"
    )
