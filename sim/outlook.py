"""The outlook: sample days of the coming month, simulated as an analyst would before an auction."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from mesa.agent import AgentSet

from agents.iso.day_ahead import DayAhead
from agents.iso.dispatcher import ClearedHour, Operation
from agents.iso.operator import Iso, as_bid
from market.problem import State
from market.randomness import stream
from scenarios.setup import Setup
from scenarios.weather import Weather


def sample_hours(
    setup: Setup, weather: Weather, iso: Iso, agents: Sequence[AgentSet], month: range
) -> Iterator[tuple[int, ClearedHour]]:
    """Hours of the `month`, under the run's rules but for adequacy.

    `agents` are the generators, transmission owners, loads and virtual traders. Each day has noise
    and failures of its own, and begins with every unit free to be on or off. Virtual traders go on
    learning from one sample day to the next, as they will in the month.
    """
    scenario, market, days = setup.scenario, setup.scenario.market, month[::24]
    count, dispatcher = min(scenario.ftr.outlook_days, len(days)), iso.dispatcher.another()
    units = tuple(unit.model_copy(update={"initial_on": None}) for unit in setup.case.units)
    unknown = State.initial(replace(setup.case, units=units))
    traders = list(agents[-1])
    for first in (days[(2 * n + 1) * len(days) // (2 * count)] for n in range(count)):
        seed = int(stream(scenario.seed, "outlook", first).integers(2**62))
        imagined = weather.imagined(month.start, seed)
        generators, owners, loads = (role.map("imagined", seed) for role in agents[:-1])
        traders = [trader.imagined(seed) for trader in traders]
        dispatcher.operation = Operation(unknown, unknown)
        dispatcher.forget()
        day, outcomes, day_ahead = range(first, min(first + 24, month.stop)), [], None
        for hour in day:
            now = imagined.actual(hour)
            if hour % market.plan_every_hours == 0 or dispatcher.is_surprised(hour, now):
                offers = iso.offers(
                    [generator.offer(hour, market.offer_cap) for generator in generators],
                    [owner.offer(hour, market.offer_cap) for owner in owners],
                )
                ahead = imagined.forecast(hour, market.plan_hours)
                dispatcher.plan(hour, as_bid(ahead, loads), offers, None)
            if hour == first and dispatcher.rules.design.day_ahead:
                ahead = as_bid(imagined.forecast(hour, 24 + market.plan_hours), loads)
                day_ahead = DayAhead(dispatcher, traders, hour, setup.times[day], ahead)
                day_ahead.clear(market.offer_cap, repairs=False)
            cleared = dispatcher.clear(hour, as_bid(now, loads), None, repairs=False)
            outcomes.append((cleared.actual, cleared.benchmark))
            yield hour, cleared
        if day_ahead:
            day_ahead.publish(outcomes)
