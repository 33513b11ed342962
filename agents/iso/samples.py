"""The outlook's sample hours as the ISO publishes them."""

from collections.abc import Sequence

import numpy as np

from agents.strategies.base import Prices, SampleHours, Samples
from market.stages.design import Outcome, SampleHour
from market.system import System


def published(system: System, hours: Sequence[SampleHour]) -> Samples:
    return Samples(
        times=tuple(hour.time.to_pydatetime() for hour in hours),
        with_switching=_tabulated(system, [hour.actual for hour in hours]),
        without_switching=_tabulated(system, [hour.benchmark for hour in hours]),
    )


def _tabulated(system: System, outcomes: Sequence[Outcome]) -> SampleHours:
    case, priced = system.case, [outcome.for_ftrs for outcome in outcomes]
    dispatched = [outcome.dispatch for outcome in outcomes]
    output_mw = np.vstack(
        [np.hstack([c.output_mw, c.discharge_mw - c.charge_mw]) for c in dispatched]
    )
    load_mw = np.vstack([c.demand_mw - c.shed_mw for c in dispatched])
    return SampleHours(
        prices=Prices(system.network.bus_at, np.vstack([c.lmp for c in priced])),
        output_mw=dict(zip((plant.id for plant in case.plants), output_mw.T, strict=True)),
        load_mw=dict(zip(system.network.bus_at, load_mw.T, strict=True)),
        rent=np.concatenate([c.rent_for_ftrs for c in priced]),
        opened=tuple(tuple(case.lines[k].id for k in sorted(c.opened[0])) for c in dispatched),
    )
