"""The outlook's sample hours as the ISO publishes them."""

from collections.abc import Sequence

import numpy as np

from agents.strategies.base import Prices, SampleHours, Samples
from market.arrays import Floats
from market.clearing.result import Clearing
from market.ftr.rights import LOAD_HUB, ZONE_PREFIX, place_shares
from market.settlement.accrual import OTHER_CONSTRAINTS, constraint_name
from market.settlement.balancing import balancing
from market.settlement.funding.rule import FundingOptions
from market.settlement.sheets import net, post, shares
from market.stages.design import Outcome, SampleHour
from market.system import System


def published(system: System, hours: Sequence[SampleHour], funding: FundingOptions) -> Samples:
    weights = shares(np.array([hour.weight for hour in hours]))
    times, index = [hour.time for hour in hours], system.case.fuel_index
    by_fuel = (
        {} if index is None else {fuel: index.loc[times, fuel].to_numpy() for fuel in index.columns}
    )
    return Samples(
        times=tuple(time.to_pydatetime() for time in times),
        with_switching=_tabulated(system, [hour.actual for hour in hours], weights, funding),
        without_switching=_tabulated(system, [hour.benchmark for hour in hours], weights, funding),
        weights=weights,
        fuel_index=by_fuel,
    )


def _tabulated(
    system: System, outcomes: Sequence[Outcome], weights: Floats, funding: FundingOptions
) -> SampleHours:
    case, priced = system.case, [outcome.for_ftrs for outcome in outcomes]
    dispatched = [outcome.dispatch for outcome in outcomes]
    output_mw = np.vstack([c.plant_mw for c in dispatched])
    load_mw = np.vstack([c.served_mw for c in dispatched])
    rent = np.concatenate([c.rent_for_ftrs for c in priced])
    if funding.balancing == "fund":
        rent += [balancing(system.network, outcome).left for outcome in outcomes]
    return SampleHours(
        prices=published_prices(system, np.vstack([c.lmp for c in priced])),
        output_mw=dict(zip((plant.id for plant in case.plants), output_mw.T, strict=True)),
        load_mw=dict(zip(system.network.bus_at, load_mw.T, strict=True)),
        rent=rent,
        opened=tuple(tuple(case.lines[k].id for k in sorted(c.opened[0])) for c in dispatched),
        congestion=_congestion(system, priced, weights),
    )


def published_prices(system: System, lmp: Floats) -> Prices:
    """At every bus, hub and zone with load."""
    case, network = system.case, system.network
    loaded = [bus for bus in case.buses if bus.load_mw > 0]
    places = [hub.id for hub in case.hubs] + [LOAD_HUB] * bool(loaded)
    places += dict.fromkeys(ZONE_PREFIX + bus.zone for bus in loaded if bus.zone)
    hubs = dict(zip(places, place_shares(network, places) @ lmp.T, strict=True))
    return Prices(network.bus_at, lmp, hubs)


def _congestion(
    system: System, hours: Sequence[Clearing], weights: Floats
) -> dict[str, dict[str, float]]:
    buses, parts = system.network.bus_at, dict[str, Floats]()
    for hour, weight in zip(hours, weights, strict=True):
        for limit, own in hour.congestion.items():
            added = -weight * own.shadow_price * own.factors[: len(buses)]
            post(parts, constraint_name(system.case, limit), added)
    parts[OTHER_CONSTRAINTS] = weights @ [hour.lmp[0] for hour in hours] - net(parts, len(buses))
    return {
        name: dict(zip(buses, (part - part.mean()).tolist(), strict=True))
        for name, part in parts.items()
    }
