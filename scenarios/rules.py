"""A scenario's keys as the market's own rule objects."""

from market.case import Case
from market.problem import Penalties, Rules, Security, SolverSettings
from market.settlement.funding.rule import FundingOptions
from market.stages import DESIGNS
from market.stages.design import Design
from market.stages.two_settlements import two_settlements
from market.switching.candidates import SwitchingRules
from scenarios.schema import Scenario


def design(scenario: Scenario) -> Design:
    if scenario.market.settlement == "two":
        return two_settlements(scenario.switching.day_ahead)
    return DESIGNS[scenario.market.design]


def clearing_rules(scenario: Scenario) -> Rules:
    return Rules(
        Security(
            scenario.market.security == "n-1",
            scenario.switching.max_open_angle_deg,
            scenario.market.corrective_minutes,
        ),
        Penalties(**scenario.penalties.model_dump()),
        SolverSettings(scenario.solver.name, scenario.solver.time_limit_s),
        scenario.devices.pfc_directions,
        scenario.market.deviation_penalty,
        scenario.market.net_positions == "keep",
    )


def switching_rules(scenario: Scenario, case: Case) -> SwitchingRules:
    keys, listed = scenario.switching, None
    if keys.lines is not None:
        listed = frozenset(k for k, line in enumerate(case.lines) if line.id in keys.lines)
    return SwitchingRules(
        # A larger budget means all lines, and work and tolerances grow with the number.
        max_open=min(keys.max_open, len(case.lines)),
        method=keys.method,
        lines=listed,
        cost_per_operation=keys.cost_per_operation,
        gap=keys.gap,
        time_limit_s=keys.time_limit_s,
        benders_master=keys.benders_master,
        min_hold_hours=keys.min_hold_hours,
        min_saving=keys.min_saving,
        looks_ahead=keys.look_ahead,
    )


def funding_options(scenario: Scenario) -> FundingOptions:
    ftr = scenario.ftr
    return FundingOptions(ftr.funding, ftr.netting, ftr.carry_over, ftr.balancing)


def capital_recovery(scenario: Scenario) -> float:
    """The yearly annuity that repays one dollar, with its return, over a PFC's life."""
    rate, years = scenario.devices.pfc_return, scenario.devices.pfc_life_years
    return float(rate / (1 - (1 + rate) ** -years)) if rate else 1 / years
