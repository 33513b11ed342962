"""What becomes of each of PyPSA's input attributes.

One is either read, or has no bearing on the dispatch. Any other is refused unless it has its
default, so that an attribute which a later PyPSA adds cannot be lost in silence.
"""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_RANGE = "p_nom p_min_pu p_max_pu"
_COMMITMENT = """committable start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time
    up_time_before down_time_before ramp_limit_up ramp_limit_down ramp_limit_start_up
    ramp_limit_shut_down p_init p_nom_mod"""
_BRANCH = "bus0 bus1 type x r s_nom s_max_pu num_parallel v_ang_max"

READ = {
    "buses": _words("v_nom x y carrier"),
    "loads": _words("bus p_set sign"),
    "lines": _words(f"{_BRANCH} length carrier"),
    "transformers": _words(
        f"{_BRANCH} tap_ratio tap_position phase_shift phase_shift_min phase_shift_max"
    ),
    "links": _words(f"bus0 bus1 {_RANGE} p_set efficiency {_COMMITMENT}"),
    "generators": _words(
        f"""bus carrier {_RANGE} p_set sign marginal_cost marginal_cost_quadratic {_COMMITMENT}
        e_sum_min e_sum_max"""
    ),
    "storage_units": _words(
        f"""bus carrier {_RANGE} max_hours efficiency_store efficiency_dispatch inflow spill_cost
        state_of_charge_initial cyclic_state_of_charge"""
    ),
}
RESULTS_READ = (("storage_units", "state_of_charge"),)
"""A solved network's results supply the level at which a run's cyclic stores begin."""
ZONE_COLUMNS = ("zone", "country")
"""PyPSA has no zones, but its users add these columns to their buses."""

LABELS = _words("name active carrier type unit location control")
_INVESTMENT = """p_nom_min p_nom_max p_nom_set p_nom_mod s_nom_min s_nom_max s_nom_set s_nom_mod
    capital_cost overnight_cost discount_rate fom_cost build_year lifetime length terrain_factor
    state_of_charge_initial_per_period cyclic_state_of_charge_per_period"""
_AC_FLOW = "q_set v_mag_pu_set v_mag_pu_min v_mag_pu_max v_ang_min g b model tap_side"
# These count only beside an attribute that is refused. A generator's efficiency sets its emissions.
_DEPENDENT = "maintenance_duration maintenance_pu maintenance_events cyclic_delay efficiency"
WITHOUT_BEARING = _words(f"{_INVESTMENT} {_AC_FLOW} {_DEPENDENT} weight")

_EXPANSION = (
    "ftrsim does not choose capacities. Set this to False, or solve the network and call "
    "n.optimize.fix_optimal_capacities()"
)
_NO_COST = "in ftrsim only generators have running costs. Set this to 0"
_NO_SET_POINT = "ftrsim's stores follow the market, not a set point. Remove it"
CAUSES = {
    "p_nom_extendable": _EXPANSION,
    "s_nom_extendable": _EXPANSION,
    "maintainable": "ftrsim does not choose when to maintain. Give the dates as outages.planned",
    "delay": "ftrsim's links deliver within the hour. Set this to 0",
    "marginal_cost": _NO_COST,
    "marginal_cost_quadratic": _NO_COST,
    "marginal_cost_storage": _NO_COST,
    "p_set": _NO_SET_POINT,
    "p_dispatch_set": _NO_SET_POINT,
    "p_store_set": _NO_SET_POINT,
    "state_of_charge_set": _NO_SET_POINT,
    "standing_loss": "ftrsim's stores lose nothing as they stand. Set this to 0",
    "sign": "ftrsim's stores feed the grid as they discharge. Set this to 1",
}
UNKNOWN = "ftrsim does not model this attribute. Leave it at its default"
MANY_PERIODS = (
    "ftrsim reads one sequence of hours, without investment periods or scenarios. "
    "Export one of them as a network of its own"
)
