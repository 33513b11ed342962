"""What happens to the system in a run, and what of it can be known beforehand."""

from copy import copy
from dataclasses import replace
from math import ceil, inf
from typing import Self

import numpy as np
import pandas as pd

from market.arrays import Bools, Floats
from market.problem import Conditions
from market.randomness import stream
from scenarios.auction_grid import AuctionGrid, grid_for_sale
from scenarios.conditions import expected_conditions
from scenarios.load_shape import rts_load_shape
from scenarios.planned_outages import OutageSchedule
from scenarios.setup import Setup

HOURS_PER_YEAR = 8760
NOISE_LIMIT = 2.5
"""Errors are cut off at this many standard deviations."""
PERSISTENCE = 0.8
"""The correlation of an error with that of the hour before."""
COMMON_SHARE = 0.75
"""The share of an error's variance that all buses, or all plants, have in common."""


class Outages:
    """When each component is out. Times to failure and to repair are exponential."""

    def __init__(
        self, seed: int, kind: str, components: list[tuple[str, float, float, bool]], hours: int
    ) -> None:
        """Each is an id, mean hours to failure and to repair, and whether it may start failed."""
        spells = []
        for i, (name, to_failure, to_repair, may_start_failed) in enumerate(components):
            if to_failure == inf or not to_repair:
                continue
            draws = stream(seed, "outages", kind, name)
            starts_failed = (
                draws.random() < to_repair / (to_failure + to_repair) and may_start_failed
            )
            fails = 0 if starts_failed else ceil(draws.exponential(to_failure))
            while fails < hours:
                repaired = fails + max(round(draws.exponential(to_repair)), 1)
                spells.append((i, fails, repaired))
                fails = repaired + ceil(draws.exponential(to_failure))
        self._kind, self._components, self._count = kind, components, len(components)
        self._which, self._fails, self._repaired = np.array(spells, dtype=np.int64).reshape(-1, 3).T

    def imagined(self, hour: int, seed: int, hours: int) -> "Outages":
        """What is out at `hour`, until its repair, and after that failures by other draws."""
        now = (self._fails <= hour) & (hour < self._repaired)
        repaired = np.full(self._count, hour)
        repaired[self._which[now]] = self._repaired[now]
        sound = [(*component[:3], False) for component in self._components]
        other = Outages(seed, self._kind, sound, hours - hour)
        start = repaired[other._which]
        other._which = np.append(self._which[now], other._which)
        other._fails = np.append(self._fails[now], other._fails + start)
        other._repaired = np.append(self._repaired[now], other._repaired + start)
        return other

    def known_at(self, hour: int, hours: int) -> Bools:
        """What is out over the coming hours. A repair's time is known, and a failure's not."""
        out = np.zeros((hours, self._count), dtype=bool)
        now = (self._fails <= hour) & (hour < self._repaired)
        out[:, self._which[now]] = hour + np.arange(hours)[:, None] < self._repaired[now]
        return out


class Weather:
    def __init__(self, setup: Setup) -> None:
        self._setup, scenario, case = setup, setup.scenario, setup.case
        units = [
            (u.id, u.hours_to_failure, u.repair_hours, u.initial_on is None) for u in case.units
        ]
        lines = [
            (
                k.id,
                HOURS_PER_YEAR / k.failures_per_year if k.failures_per_year else inf,
                k.repair_hours,
                True,
            )
            for k in case.lines
        ]
        self._seed = scenario.seed
        self._hours = hours = setup.hours if scenario.outages.enabled else -1
        self._units = Outages(scenario.seed, "unit", units, hours)
        self._lines = Outages(scenario.seed, "line", lines, hours)
        self._planned = OutageSchedule(case, with_profiles=True)
        self._today: tuple[int, Conditions] | None = None

    def imagined(self, hour: int, seed: int) -> Self:
        """Another way in which things could go on from `hour`. It keeps only what is known then."""
        other = copy(self)
        other._seed, other._today = seed, None
        other._units = self._units.imagined(hour, seed, self._hours)
        other._lines = self._lines.imagined(hour, seed, self._hours)
        return other

    def forecast(self, hour: int, hours: int) -> Conditions:
        """The coming hours as the ISO expects them, as far as the data goes."""
        return self._with_outages(self.expected(hour, hours), hour)

    def actual(self, hour: int) -> Conditions:
        day, hour_of_day = divmod(hour, 24)
        if self._today is None or self._today[0] != day:
            self._today = day, self._with_errors(self.expected(24 * day, 24), day)
        return self._with_outages(self._today[1][hour_of_day : hour_of_day + 1], hour)

    def lines_failing_after(self, hour: int) -> Bools:
        failing: Bools = self._lines.known_at(hour + 1, 1)[0] & ~self._lines.known_at(hour, 1)[0]
        if failing.any():  # A line that is out by plan carries nothing that others must take over.
            failing &= self._planned.line_shares(self._setup.times[hour : hour + 2]).all(axis=0)
        return failing

    def auction_grid(self, hour: int) -> Conditions:
        """The hour that opens a month, with the lines and ratings that its auction sells."""
        grid, whole = self.known_outages(hour), self.expected(hour, 1)
        return replace(
            whole,
            line_available=whole.line_available & ~grid.is_left_out,
            line_rating_share=grid.rating_share[None],
        )

    def known_outages(self, hour: int) -> AuctionGrid:
        """Over the whole calendar month, so that a run's length does not change its auction."""
        case, now = self._setup.case, self._setup.times[hour]
        if (days := self._setup.scenario.ftr.auction_outage_days) is None:
            return AuctionGrid.intact(case)
        month = pd.date_range(now.replace(day=1, hour=0), periods=24 * now.days_in_month, freq="h")
        shares, past = self._planned.line_shares(month), int((month < now).sum())
        shares[past:] *= ~self._lines.known_at(hour, len(month) - past)
        return grid_for_sale(case, shares, past, days)

    def expected(self, hour: int, hours: int) -> Conditions:
        """What is expected, with nothing out."""
        case, times = self._setup.case, self._setup.times[hour : hour + hours]
        is_shaped = case.profiles is None and self._setup.scenario.load.shape == "rts"
        return expected_conditions(case, times, rts_load_shape(times) if is_shaped else None)

    def _with_outages(self, conditions: Conditions, hour: int) -> Conditions:
        if not self._planned.is_empty:
            times = self._setup.times[hour : hour + len(conditions)]
            conditions = self._planned.applied_to(conditions, times, are_first=hour == 0)
        return replace(
            conditions,
            unit_available=conditions.unit_available & ~self._units.known_at(hour, len(conditions)),
            line_available=conditions.line_available & ~self._lines.known_at(hour, len(conditions)),
        )

    def _with_errors(self, day_ahead: Conditions, day: int) -> Conditions:
        scenario, case, hours = self._setup.scenario, self._setup.case, len(day_ahead)
        load = self._factors("load", [bus.id for bus in case.buses], day, scenario.load.noise or 0)
        wind = self._factors(
            "renewables", [u.id for u in case.units], day, scenario.renewables.noise
        )
        is_weather = [bool(unit.max_profile) and not unit.committable for unit in case.units]
        wind = np.where(is_weather, wind[:hours], 1.0)
        most = np.minimum(day_ahead.unit_max_mw * wind, [unit.max_mw for unit in case.units])
        return replace(
            day_ahead,
            demand_mw=day_ahead.demand_mw * load[:hours],
            unit_min_mw=np.minimum(day_ahead.unit_min_mw * wind, most),
            unit_max_mw=most,
        )

    def _factors(self, kind: str, ids: list[str], day: int, noise: float) -> Floats:
        if not noise:
            return np.ones((24, len(ids)))
        draws = stream(self._seed, kind, day).standard_normal((24, 1 + len(ids)))
        for hour in range(1, 24):
            draws[hour] = PERSISTENCE * draws[hour - 1] + np.sqrt(1 - PERSISTENCE**2) * draws[hour]
        own = draws[:, 1 + np.argsort(np.argsort(ids))]  # By id, so that order does not matter.
        errors = np.sqrt(COMMON_SHARE) * draws[:, :1] + np.sqrt(1 - COMMON_SHARE) * own
        factors: Floats = 1 + noise * np.clip(errors, -NOISE_LIMIT, NOISE_LIMIT)
        return factors
