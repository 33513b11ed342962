"""Assumptions that several kinds of report state, in words."""

from collections.abc import Mapping
from pathlib import PureWindowsPath
from typing import Any

from analysis.wording import counted, listed, money, percent, words
from market.case import Case
from scenarios.builtin import BUILTIN_CASES
from scenarios.schema import Scenario, Switching


def grid(case: Case, load_scale: float) -> str:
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
    scaled = "" if load_scale == 1 else f" Load is {load_scale:g} times the case's."
    return f"{listed([counted(len(case.buses), 'bus', 'buses'), *counts])}.{scaled}"


def switching(rules: Switching) -> str:
    if not rules.max_open:
        return "Off."
    among = "" if rules.lines is None else f" of {len(rules.lines)} listed"
    sentences = [
        f"At most {counted(rules.max_open, 'line')}{among} open, by the method {rules.method}."
    ]
    if rules.cost_per_operation:
        sentences.append(f"An operation costs {money(rules.cost_per_operation, 6)}.")
    if rules.min_hold_hours > 1:
        basis = "their forecast" if rules.look_ahead else "the first alone"
        sentences.append(
            f"A line keeps its state for {rules.min_hold_hours} hours, chosen on {basis}."
        )
    if rules.min_saving:
        sentences.append(f"A line opens only to save {money(rules.min_saving, 6)} an hour.")
    if rules.max_open_angle_deg:
        sentences.append(f"The angle across an open line is at most {rules.max_open_angle_deg:g}°.")
    if rules.adequacy is not None:
        window = "in each hour" if rules.adequacy_window == "hour" else "over the month so far"
        sentences.append(f"Rent must reach {percent(rules.adequacy)} of the FTR target {window}.")
    return " ".join(sentences)


def penalties(scenario: Scenario) -> str:
    prices = [f"{words(name)} {money(price, 6)}" for name, price in scenario.penalties]
    return f"{listed(prices).capitalize()}."


def versions(by_name: Mapping[str, str]) -> str:
    return ", ".join(f"{name} {version}" for name, version in by_name.items())


def source(scenario: Scenario) -> str:
    """What a built-in case is, and what the scenario changes in the case."""
    builtin = BUILTIN_CASES.get(scenario.case)
    about = f"{builtin.description}. " if builtin else ""
    if scenario.load.series:
        about += f"Load comes from {PureWindowsPath(scenario.load.series).name}. "
    if scenario.fuel.index:
        about += f"Running costs move with {PureWindowsPath(scenario.fuel.index).name}. "
    return about + "The case's own devices are left out. " * (not scenario.devices.from_case)


def ftrs(scenario: Scenario) -> str:
    ftr = scenario.ftr
    auction = f"Auctioned monthly, on {percent(ftr.capacity_share)} of the grid's capacity"
    if (days := ftr.known_outage_days) is not None:
        auction += f", less the lines known to be out for {days:g} days or more"
    if ftr.auction_topologies:
        auction += f", and on up to {ftr.auction_topologies} of the outlook's switched topologies"
    auction += ", with bids from a file beside the agents'" * bool(ftr.bids)
    auction += ". Loads hold auction revenue rights" * (ftr.auction_revenue == "arr")
    return (
        f"{'From a portfolio file' if ftr.portfolio else auction}. The funding rule is "
        f"{ftr.funding}, with netting {_on(ftr.netting)} and carry-over {_on(ftr.carry_over)}. "
        "The SFT is the simultaneous feasibility test."
    )


def draws(scenario: Scenario) -> str:
    return (
        f"Forced outages are {_on(scenario.outages.enabled)}; noise is "
        f"{percent(scenario.load.noise or 0)} on load and "
        f"{percent(scenario.renewables.noise)} on renewables."
    ) + " Planned outages come from a file." * bool(scenario.outages.planned)


def _on(is_on: bool) -> str:
    return "on" if is_on else "off"
