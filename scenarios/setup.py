"""From a scenario's name or file to everything that a run needs, checked."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any, TypeGuard

import pandas as pd

from market.case import Case, Ftr
from market.consistency import require_consistent
from market.errors import InputError
from market.ftr.auction import FtrBid
from market.ftr.rights import LOAD_HUB, bus_shares
from market.settlement.accounts import has_load
from market.stages.zonal.zones import require_zones
from scenarios import versions
from scenarios.builtin import BUILTIN_CASES
from scenarios.builtin.scenarios import BUILTIN_SCENARIOS, builtin_scenario
from scenarios.cases import READERS, load_case
from scenarios.coverage import left_out, outline
from scenarios.fuel_index import require_fuel_index_for, with_fuel_index
from scenarios.load_series import with_load_series
from scenarios.named_files import files_of, from_here, require_portable
from scenarios.planned_outages import outages_outside, with_planned_outages
from scenarios.readers.unread import without_notes_on
from scenarios.rights import UsersRights, users_rights, with_hubs
from scenarios.schema import Ftrs, Scenario
from scenarios.security_lists import with_security_lists
from scenarios.settings import (
    Settings,
    read_toml,
    validate,
    versioned,
    with_overrides,
    without_rejected,
)
from scenarios.settlements import idle_settlement_keys, settlement_problems
from scenarios.size import memory_problems, size_notes

DEFAULT_START = date(2021, 1, 1)
DEFAULT_LOAD_NOISE = 0.01
MARGIN_PER_NOISE = 2.5

ScenarioSource = str | Path | Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Setup:
    """`scenario` has its defaults filled in, and `case` the scenario's devices and load.

    `base` is the folder from which the scenario's paths start.
    """

    scenario: Scenario
    case: Case
    portfolio: tuple[Ftr, ...] | None
    hours: int
    base: Path = Path()
    notes: tuple[str, ...] = ()
    bids: tuple[FtrBid, ...] = ()

    @property
    def holders(self) -> list[str]:
        """Those that the user's portfolio or bids name."""
        return UsersRights(self.portfolio, self.bids).holders

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        """The run's hours, and those that its last plan looks ahead to."""
        market = self.scenario.market
        count = self.hours + market.plan_every_hours + market.lookahead_hours
        times = pd.date_range(self.scenario.start or DEFAULT_START, periods=count, freq="h")
        return times if self.case.profiles is None else times[times.isin(self.case.profiles.index)]


def load_setup(source: ScenarioSource, overrides: Mapping[str, Any] | None = None) -> Setup:
    """A path in a file starts from that file's folder, and one in an override from here."""
    overrides = {key: from_here(key, value) for key, value in (overrides or {}).items()}
    overrides = versioned(overrides, f"--set {versions.KEY}")
    settings, origin, base = read_settings(source, overrides.get(versions.KEY, versions.LATEST))
    settings, labels = (
        with_overrides(settings, overrides),
        {key: f"--set {key}" for key in overrides},
    )
    try:
        scenario = validate(Scenario, settings, origin, labels)
    except InputError as error:
        raise InputError(*error.problems, *_further_problems(settings, origin, base)) from None
    setup = make_setup(scenario, case_of(scenario, base), origin, base)
    notice = () if versions.KEY in overrides else versions.notice(origin, settings)
    return replace(setup, notes=(*setup.notes, *notice))


def case_of(
    scenario: Scenario,
    base: Path = Path(),
    *also_read: str | Path | None,
    capacity_factors: Mapping[str, float] | None = None,
) -> Case:
    """The scenario's case, with all that its other files add. No file read is noted as unread."""
    for name in (scenario.case, scenario.load.series):
        require_portable(name, base)
    case = load_case(scenario.case, base, capacity_factors)
    read = filter(None, (*files_of(scenario).values(), *also_read))
    case = replace(case, notes=without_notes_on(read, case.notes))
    case = with_hubs(with_load_series(case, scenario, base), scenario, base)
    case = with_fuel_index(case, scenario, base)
    return with_security_lists(with_planned_outages(case, scenario, base), scenario, base)


def _further_problems(settings: Settings, origin: str, base: Path) -> tuple[str, ...]:
    """So that a wrong key does not hide what is wrong with the case, or with other keys."""
    try:
        if scenario := without_rejected(Scenario, settings):
            make_setup(scenario, case_of(scenario, base), origin, base)
    except InputError as error:
        return error.problems
    return ()


def read_settings(
    source: ScenarioSource, version: int = versions.LATEST
) -> tuple[Settings, str, Path]:
    """The settings, how messages name them, and the folder that their paths start from.

    A built-in has those of this format `version`.
    """
    if isinstance(source, Mapping):
        return versioned(with_overrides({}, source), "the scenario"), "the scenario", Path()
    if isinstance(source, str) and source in BUILTIN_SCENARIOS:
        return builtin_scenario(source, version), f"scenario {source}", Path()
    path = Path(source).expanduser()
    if (path / "scenario.toml").is_file():
        path /= "scenario.toml"
    if not path.exists():
        nearest = get_close_matches(str(source), BUILTIN_SCENARIOS, n=1)
        hint = f"Did you mean {nearest[0]}?" if nearest else "`ftrsim list` names the built-in ones"
        raise InputError(f"{source}: there is no such file or built-in scenario. {hint}")
    if path.suffix.lower() == ".csv":
        raise InputError(
            f"{path}: this is one table. For a case of CSV tables, name their folder; "
            "for a file of FTRs, a scenario that has it as ftr.portfolio; for load, as load.series"
        )
    if is_case_path(path):
        return {"case": str(path), versions.KEY: version}, str(path), Path()
    return read_toml(path), str(path), path.parent


def is_case_path(source: ScenarioSource) -> TypeGuard[str | Path]:
    """A case may stand where a scenario is asked for, as the scenario of only that case."""
    if isinstance(source, Mapping):
        return False
    path = Path(source).expanduser()
    if str(source) in BUILTIN_SCENARIOS or (path / "scenario.toml").is_file():
        return False
    return path.is_dir() or any(reader.accepts(path) for reader in READERS)


def make_setup(scenario: Scenario, case: Case, origin: str, base: Path = Path()) -> Setup:
    problems: list[str] = []
    case, rights, hours = adapt_case(case, scenario), UsersRights(), 0
    problems += (f"{origin}, key {problem}" for problem in unknown_lines(scenario, case))
    try:
        require_consistent(case)
    except InputError as error:
        problems += (f"{origin}, with its devices: {problem}" for problem in error.problems)
    try:
        scenario, hours = _with_period(scenario, case)
    except InputError as error:
        problems.append(f"{origin}, key {error}")
    try:
        rights = users_rights(scenario, case, hours, origin, base)
    except InputError as error:
        problems += error.problems
    ftr, portfolio = scenario.ftr, rights.portfolio
    bidders = ftr.load_hedgers + ftr.generator_hedgers + ftr.speculators + len(rights.bids)
    if scenario.switching.adequacy is not None and not (portfolio if ftr.portfolio else bidders):
        problems.append(f"{origin}, key switching.adequacy: there are no FTRs to keep adequate")
    problems += (f"{origin}, key {problem}" for problem in _auction_problems(ftr, case))
    problems += (f"{origin}, key {problem}" for problem in settlement_problems(scenario))
    if scenario.market.is_zonal:
        problems += (f"{origin}, key {problem}" for problem in _zonal_problems(scenario, case))
    shorter = "Lower market.plan_every_hours or market.lookahead_hours"
    problems += (
        f"{origin}: {p}" for p in memory_problems(case, scenario.market.plan_hours, shorter)
    )
    if not any(map(has_load, case.buses)):
        problems.append(f"{origin}, key case: {case.name} has no load, so nobody pays for anything")
    if problems:
        raise InputError(*problems)
    scenario = _with_noise(scenario, case)
    notes = (
        *case.notes,
        *size_notes(case),
        *rights.notes,
        *outages_outside(case, pd.Timestamp(scenario.start or DEFAULT_START), hours),
        *_assumptions(scenario, case),
        *idle_settlement_keys(scenario),
        *_hours_left_out(scenario, case, hours),
    )
    return Setup(scenario, case, portfolio, hours, base, notes, rights.bids)


def adapt_case(case: Case, scenario: Scenario) -> Case:
    devices, scale = scenario.devices, scenario.load.scale
    own = case if devices.from_case else case.without_devices()
    return replace(
        case,
        buses=tuple(bus.model_copy(update={"load_mw": scale * bus.load_mw}) for bus in case.buses),
        pfcs=own.pfcs + devices.pfcs,
        flowgates=own.flowgates + devices.flowgates,
        shifters=own.shifters + devices.shifters,
    )


def outlines(case: Case, setup: Setup | None) -> dict[Any, dict[str, Any]]:
    """Of the case's `series`, if it has any, and of the `run`, if there is one."""
    found = {}
    if case.profiles is not None:
        found["series"] = outline(case, pd.DatetimeIndex(case.profiles.index))
    if setup is not None:
        is_shaped = case.profiles is None and setup.scenario.load.shape == "rts"
        found["run"] = outline(case, setup.times[: setup.hours], is_shaped)
    return found


def unknown_lines(scenario: Scenario, case: Case) -> Iterator[str]:
    known = {line.id for line in case.lines}
    for line in scenario.switching.lines or ():
        if line not in known:
            yield f"switching.lines: {case.name} has no line {line!r}"


def _auction_problems(ftr: Ftrs, case: Case) -> Iterator[str]:
    for key, is_used in (
        ("ftr.auction_topologies", ftr.auction_topologies > 0),
        ("ftr.auction_revenue", ftr.auction_revenue == "arr"),
    ):
        if is_used and ftr.portfolio:
            yield f"{key}: with ftr.portfolio there is no auction. Leave it out"
        elif is_used and not ftr.outlook_days:
            yield f"{key}: this draws on the outlook, so set ftr.outlook_days too"
    if ftr.contract_hub not in (LOAD_HUB, *(bus.id for bus in case.buses)):
        try:
            bus_shares(case, ftr.contract_hub)
        except InputError as error:
            yield f"ftr.contract_hub: {error}"


def _zonal_problems(scenario: Scenario, case: Case) -> Iterator[str]:
    try:
        require_zones(case)
    except InputError as error:
        yield f"market.design: {error}"
    switching = scenario.switching
    for key, is_nodal_only, advice in (
        ("switching.adequacy", switching.adequacy is not None, "leave it out"),
        ("ftr.auction_topologies", scenario.ftr.auction_topologies > 0, "leave it out"),
        ("ftr.auction_revenue", scenario.ftr.auction_revenue == "arr", "use by_mwh"),
        ("market.monitored_lines", case.monitored_lines is not None, "leave it out"),
        ("market.contingencies", case.contingencies is not None, "leave it out"),
        ("switching.plan", switching.plan != "static", "use static"),
        ("switching.look_ahead", switching.look_ahead, "leave it out"),
        ("switching.method", switching.method == "benders", "use search or exact"),
        (
            "market.corrective_minutes",
            scenario.market.corrective_minutes is not None,
            "leave it out",
        ),
    ):
        if is_nodal_only:
            yield f"{key}: this is for the nodal design. In a zonal one, {advice}"


def _with_period(scenario: Scenario, case: Case) -> tuple[Scenario, int]:
    """Without `days`, a run goes to the end of its first month, or of the data."""
    index = None if case.profiles is None else pd.DatetimeIndex(case.profiles.index)
    start = scenario.start or (DEFAULT_START if index is None else index[0].ceil("D").date())
    if not 1700 <= start.year <= 2200:
        raise InputError(f"start: should be between the years 1700 and 2200, not {start}")
    first = pd.Timestamp(start)
    hours = 24 * (scenario.days or first.days_in_month - first.day + 1)
    if index is not None:
        covered = f"the series of {case.name} run from {index[0]} to {index[-1]}"
        if first not in index:
            raise InputError(f"start: there is no data for the start of {start}: {covered}")
        available = int((index >= first).sum())
        if scenario.days and hours - 24 >= available:
            raise InputError(f"days: {scenario.days} days from {start} go past the data: {covered}")
        hours = min(hours, available)
    times = pd.date_range(first, periods=hours, freq="h")
    require_fuel_index_for(case, times, "choose other days with `start` and `days`")
    return scenario.model_copy(update={"start": start, "days": -(-hours // 24)}), hours


def _with_noise(scenario: Scenario, case: Case) -> Scenario:
    """A case's own load series are taken as they are, unless the scenario asks for noise."""
    noise, margin = scenario.load.noise, scenario.market.capacity_margin
    if noise is None:
        noise = DEFAULT_LOAD_NOISE if case.profiles is None else 0.0
    market = {"capacity_margin": MARGIN_PER_NOISE * noise if margin is None else margin}
    return scenario.model_copy(
        update={
            "load": scenario.load.model_copy(update={"noise": noise}),
            "market": scenario.market.model_copy(update=market),
        }
    )


def _hours_left_out(scenario: Scenario, case: Case, hours: int) -> Iterator[str]:
    """Of the user's series. A built-in's year is there to choose from."""
    if scenario.load.series or scenario.case not in BUILTIN_CASES:
        for note in left_out(case, pd.Timestamp(scenario.start or DEFAULT_START), hours):
            yield (
                f"{note} A run starts at midnight and stops with its month, unless `start` and "
                "`days` choose other days."
            )


def _assumptions(scenario: Scenario, case: Case) -> Iterator[str]:
    if scenario.market.is_zonal and any(pfc.is_dispatchable for pfc in case.pfcs):
        yield "In a zonal market PFCs serve redispatch only, so a merchant owner gets no FTRs."
    if scenario.market.corrective_minutes is not None:
        yield "The SFT does not test corrective security, so rights may be underfunded by it."
    if scenario.case in BUILTIN_CASES:
        return
    if case.profiles is None and scenario.load.shape == "rts":
        yield (
            f"{case.name} has no time series: its loads are taken as the year's peak, and follow "
            'the IEEE RTS shape (load.shape = "flat" holds them constant).'
        )
    can_fail = any(u.repair_hours for u in case.units) or any(k.repair_hours for k in case.lines)
    if scenario.outages.enabled and not can_fail:
        yield f"{case.name} has no failure rates, so there are no forced outages."
