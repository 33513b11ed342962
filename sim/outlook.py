"""The outlook: sample days of the coming month, simulated as an analyst would before an auction."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from mesa.agent import AgentSet

from agents.iso.day_ahead import DayAhead
from agents.iso.dispatcher import ClearedHour, Dispatcher, Operation
from agents.iso.operator import Iso, as_bid
from market.arrays import Bools, Floats
from market.problem import State
from market.randomness import stream
from market.solver import Status
from market.stages.design import SampleHour
from market.steps import step
from scenarios.setup import Setup
from scenarios.weather import Weather
from sim.notices import warn_of_results


def day_weights(has_penalty: Bools, month_days: int) -> Floats:
    """How many days of the month each sample day stands for.

    A day with penalty prices can be worth more than all the others, and an auction sells just the
    rights that it favours. So each such day counts once for itself, and only the other sample days
    tell how often the rest of the month is like it.
    """
    days, scarce = len(has_penalty), int(has_penalty.sum())
    if scarce in (0, days):
        return np.full(days, month_days / days)
    expected = scarce + (month_days - days) * (scarce - 1) / (days - 1)
    return np.where(has_penalty, expected / scarce, (month_days - expected) / (days - scarce))


def weighted(hours: Sequence[SampleHour], month_days: int) -> list[SampleHour]:
    day_of = np.unique([hour.time.date() for hour in hours], return_inverse=True)[1]
    by_hour = [sum(clearing.penalty for clearing in hour.actual.priced) for hour in hours]
    penalties = np.bincount(day_of, by_hour)
    weights = day_weights(penalties > 0, month_days)[day_of].tolist()
    return [replace(hour, weight=weight) for hour, weight in zip(hours, weights, strict=True)]


def sample_hours(
    setup: Setup, weather: Weather, iso: Iso, agents: Sequence[AgentSet], month: range
) -> Iterator[tuple[int, ClearedHour]]:
    """Hours of the `month`, under the run's rules but for adequacy.

    `agents` are the generators, transmission owners, loads and virtual traders. Each day has noise
    and failures of its own, and begins with every unit free to be on or off. Virtual traders go on
    learning from one sample day to the next, as they will in the month.
    """
    scenario, days, dispatcher = setup.scenario, month[::24], iso.dispatcher.another()
    count, traders = min(scenario.ftr.outlook_days, len(days)), list(agents[-1])
    units = tuple(unit.model_copy(update={"initial_on": None}) for unit in setup.case.units)
    unknown = State.initial(replace(setup.case, units=units))
    sampled = [days[(2 * n + 1) * len(days) // (2 * count)] for n in range(count)]
    # Traders who know nothing yet lose one day of the month, and so must not lose one of a few.
    practice = [month.start] if traders and month.start == 0 and 0 not in sampled else []
    for number, first in enumerate(firsts := (*practice, *sampled), start=1):
        seed = int(stream(scenario.seed, "outlook", first).integers(2**62))
        others = [role.map("imagined", seed) for role in agents[:-1]]
        traders = [trader.imagined(seed) for trader in traders]
        dispatcher.operation = Operation(unknown, unknown)
        dispatcher.forget()
        day, imagined = (
            range(first, min(first + 24, month.stop)),
            weather.imagined(month.start, seed),
        )
        with step(f"outlook day {number} of {len(firsts)}"):
            hours = _day(setup, imagined, iso, dispatcher, [*others, traders], day)
        if first in sampled:
            yield from zip(day, hours, strict=True)


def _day(
    setup: Setup,
    weather: Weather,
    iso: Iso,
    dispatcher: Dispatcher,
    agents: Sequence[Sequence[Any]],
    day: range,
) -> list[ClearedHour]:
    market, (generators, owners, loads, traders) = setup.scenario.market, agents
    hours, day_ahead = list[ClearedHour](), None
    for hour in day:
        now = weather.actual(hour)
        if hour % market.plan_every_hours == 0 or dispatcher.is_surprised(hour, now):
            cap, fuel_index = market.offer_cap, now.fuel_index.ravel()
            offers = iso.offers(
                [generator.offer(hour, cap, fuel_index) for generator in generators],
                [owner.offer(hour, cap) for owner in owners],
                fuel_index,
                cap,
            )
            ahead = as_bid(weather.forecast(hour, market.plan_hours), loads)
            warn_of_results(
                f"A time limit cut off the outlook's plan for {setup.times[hour]:%Y-%m-%d %H:%M} "
                f"at a gap of {plan.gap:.1%}, so the bids may differ when the run is repeated."
                for plan in dispatcher.plan(hour, ahead, offers, None)
                if plan.status is Status.TIME_LIMIT
            )
        if hour == day.start and dispatcher.rules.design.day_ahead:
            ahead = as_bid(weather.forecast(hour, 24 + market.plan_hours), loads)
            day_ahead = DayAhead(dispatcher, traders, hour, setup.times[day], ahead)
            day_ahead.clear(market.offer_cap, repairs=False)
        with step(f"hour {hour - day.start + 1} of {len(day)}"):
            hours.append(dispatcher.clear(hour, as_bid(now, loads), None, repairs=False))
    if day_ahead:
        day_ahead.publish([(hour.actual, hour.benchmark) for hour in hours])
    return hours
