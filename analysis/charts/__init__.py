"""Charts. Each draws on the axes that it is given, or on new ones, and returns them.

`NAME_data` gives the table that `NAME` draws.
"""

from analysis.charts.auction import (
    bids_and_prices,
    bids_and_prices_data,
    binding_constraints,
    binding_constraints_data,
)
from analysis.charts.bounds import bounds_by_iteration, bounds_by_iteration_data
from analysis.charts.designs import (
    design_costs,
    design_costs_data,
)
from analysis.charts.differences import (
    cost_difference,
    cost_difference_data,
    firm_differences,
    firm_differences_data,
    funding_difference,
    funding_difference_data,
    role_differences,
    role_differences_data,
)
from analysis.charts.funding import (
    ftr_funding,
    ftr_funding_data,
    payout_by_month,
    payout_by_month_data,
    who_pays,
    who_pays_data,
)
from analysis.charts.gains import (
    gains_by_agent,
    gains_by_agent_data,
    gains_by_role,
    gains_by_role_data,
    saving_waterfall,
    saving_waterfall_data,
)
from analysis.charts.grid import grid_map, grid_map_data
from analysis.charts.learning import (
    auction_prices,
    auction_prices_data,
    offer_markups,
    offer_markups_data,
)
from analysis.charts.operation import (
    device_income,
    device_income_data,
    dispatch_by_fuel,
    dispatch_by_fuel_data,
    open_lines,
    open_lines_data,
)
from analysis.charts.paths import price_against_payout, price_against_payout_data
from analysis.charts.prices import (
    price_duration,
    price_duration_data,
    prices_by_bus,
    prices_by_bus_data,
)
from analysis.charts.settlements import (
    day_ahead_gap_by_bus,
    day_ahead_gap_by_bus_data,
    prices_by_market,
    prices_by_market_data,
)
from analysis.charts.sft import sft_regions, sft_regions_data
from analysis.charts.study_curves import (
    convergence,
    convergence_data,
    payout_distribution,
    payout_distribution_data,
    saving_against_delta,
    saving_against_delta_data,
)
from analysis.charts.study_intervals import (
    hedge_effectiveness,
    hedge_effectiveness_data,
    outcomes_by_role,
    outcomes_by_role_data,
    paired_differences,
    paired_differences_data,
)
from analysis.charts.study_operations import against_operations, against_operations_data
from analysis.charts.surplus import (
    short_constraints,
    short_constraints_data,
    surplus_by_cause,
    surplus_by_cause_data,
)

__all__ = [
    "against_operations",
    "against_operations_data",
    "auction_prices",
    "auction_prices_data",
    "bids_and_prices",
    "bids_and_prices_data",
    "binding_constraints",
    "binding_constraints_data",
    "bounds_by_iteration",
    "bounds_by_iteration_data",
    "convergence",
    "convergence_data",
    "cost_difference",
    "cost_difference_data",
    "day_ahead_gap_by_bus",
    "day_ahead_gap_by_bus_data",
    "design_costs",
    "design_costs_data",
    "device_income",
    "device_income_data",
    "dispatch_by_fuel",
    "dispatch_by_fuel_data",
    "firm_differences",
    "firm_differences_data",
    "ftr_funding",
    "ftr_funding_data",
    "funding_difference",
    "funding_difference_data",
    "gains_by_agent",
    "gains_by_agent_data",
    "gains_by_role",
    "gains_by_role_data",
    "grid_map",
    "grid_map_data",
    "hedge_effectiveness",
    "hedge_effectiveness_data",
    "offer_markups",
    "offer_markups_data",
    "open_lines",
    "open_lines_data",
    "outcomes_by_role",
    "outcomes_by_role_data",
    "paired_differences",
    "paired_differences_data",
    "payout_by_month",
    "payout_by_month_data",
    "payout_distribution",
    "payout_distribution_data",
    "price_against_payout",
    "price_against_payout_data",
    "price_duration",
    "price_duration_data",
    "prices_by_bus",
    "prices_by_bus_data",
    "prices_by_market",
    "prices_by_market_data",
    "role_differences",
    "role_differences_data",
    "saving_against_delta",
    "saving_against_delta_data",
    "saving_waterfall",
    "saving_waterfall_data",
    "sft_regions",
    "sft_regions_data",
    "short_constraints",
    "short_constraints_data",
    "surplus_by_cause",
    "surplus_by_cause_data",
    "who_pays",
    "who_pays_data",
]
