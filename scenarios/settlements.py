"""Which keys go with one settlement, and which with two."""

from collections.abc import Iterator

from scenarios.schema import Scenario, StrategyChoice

_TWO = 'market.settlement = "two"'


def settlement_problems(scenario: Scenario) -> Iterator[str]:
    market, switching = scenario.market, scenario.switching
    if market.settlement == "single":
        if market.virtual_traders:
            remedy = "Leave it out" if market.is_zonal else f"Set {_TWO}, or leave it out"
            yield f"market.virtual_traders: they trade between two settlements. {remedy}"
    elif market.is_zonal:
        yield (
            "market.settlement: two settlements are for the nodal design. A zonal one has stages "
            "of its own, so use single"
        )
    elif switching.max_open and not switching.day_ahead and switching.plan != "static":
        yield (
            f"switching.plan: {switching.plan} chooses topologies a day ahead, which "
            "switching.day_ahead = false forbids. Use static"
        )


def idle_settlement_keys(scenario: Scenario) -> Iterator[str]:
    """They are no error, so that a study's arms can differ in `market.settlement` alone."""
    if scenario.market.settlement == "single":
        if not scenario.switching.day_ahead:
            yield f"switching.day_ahead = false has no effect without {_TWO}."
        if scenario.ftr.balancing == "fund":
            yield f'ftr.balancing = "fund" has no effect without {_TWO}.'
    if scenario.agents.virtual_traders != StrategyChoice() and not scenario.market.virtual_traders:
        yield "agents.virtual_traders has no effect while market.virtual_traders is 0."
