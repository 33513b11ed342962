"""All the rights of one month, and which of them an hour pays."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from market.arrays import Bools, Floats, Ints
from market.case import Ftr
from market.clearing.result import Clearing
from market.ftr.auction import Award
from market.ftr.contracts import Contract
from market.ftr.incremental import incremental_rights
from market.ftr.rights import Portfolio
from market.ftr.sft import SftGrid
from market.ftr.terms import in_force
from market.problem import Rules
from market.system import System

HOUR = pd.Timedelta(hours=1)
SETTLED_GAP = 0.005


@dataclass
class Register:
    """The month's awards. PFC owners' sets join them when the market first pays each.

    `times` are the hours of the month that the run has, and `grid` is the one that was sold.
    `trial_gaps` has, for each trial auction, how far a right's payout lay from what its bidders
    had assumed, as a share of the greatest target. Up to `SETTLED_GAP` it has settled.
    """

    times: pd.DatetimeIndex
    grid: SftGrid
    awards: list[Award] = field(default_factory=list)
    pfc_paths: list[Ftr] = field(default_factory=list)
    passes_sft: bool = True
    directions_paid: list[tuple[int, ...]] = field(default_factory=list)
    expected_lmp: Floats | None = None
    border_mw: Floats | None = None
    contracts: tuple[Contract, ...] = ()
    revenue_rights: list[Award] | None = None
    trial_gaps: list[float] = field(default_factory=list)


class Holdings:
    """There are 3ⁿ combinations of directions for n PFCs, so each set is worked out when needed.

    It depends only on what was known at the month's start.
    """

    def __init__(self, system: System, rules: Rules, register: Register) -> None:
        self.system, self.rules, self.register = system, rules, register
        self._held = [award.right for award in register.awards if award.directions is None]
        self._portfolios: dict[tuple[int, ...], Portfolio] = {}
        self._pfc_rights: dict[tuple[int, ...], list[tuple[str, Ftr]]] = {}
        self._has_terms = any(right.has_term for right in self._held)
        self._held_in_force: dict[pd.Timestamp, Bools] = {}

    def portfolio(self, directions: Ints) -> Portfolio:
        """The rights that are held while the PFCs have these directions."""
        key = tuple(directions.tolist())
        if key not in self._portfolios:
            paths, extra = self.register.pfc_paths, None
            if paths and directions.any():
                extra = incremental_rights(
                    self.system,
                    self.rules,
                    self._held,
                    paths=paths,
                    directions=directions,
                    expected_lmp=self.register.expected_lmp,
                    grid=self.register.grid,
                    times=self.register.times,
                )
            self._pfc_rights[key] = extra = extra or []
            self._portfolios[key] = Portfolio(
                self.system.network, [*self._held, *(right for _, right in extra)]
            )
        return self._portfolios[key]

    def in_force(self, portfolio: Portfolio, time: pd.Timestamp) -> Bools | bool:
        """Which rights of one of its portfolios count in an hour. PFC owners' have no terms."""
        if not self._has_terms:
            return True
        if time not in self._held_in_force:
            self._held_in_force[time] = in_force(self._held, pd.DatetimeIndex([time]))[0]
        of_pfcs = np.ones(len(portfolio.mw) - len(self._held), dtype=bool)
        return np.append(self._held_in_force[time], of_pfcs)

    def targets(self, directions: Ints, lmp: Floats, time: pd.Timestamp) -> Floats:
        """In one hour, for each right of the portfolio for these directions."""
        portfolio = self.portfolio(directions)
        return portfolio.targets(lmp, self.in_force(portfolio, time))

    def target(self, clearing: Clearing, start: pd.Timestamp) -> Floats:
        """In all, for each hour of a clearing that begins at `start`."""
        hours = enumerate(zip(clearing.pfc_direction, clearing.lmp, strict=True))
        return np.array([self.targets(*hour, start + t * HOUR).sum() for t, hour in hours])

    def enter(self, directions: Ints) -> list[int]:
        """The places in the register of that portfolio's rights, which are entered there if new."""
        key, register = tuple(directions.tolist()), self.register
        if key not in register.directions_paid:
            register.directions_paid.append(key)
            self.portfolio(directions)
            register.awards += [
                Award(right, origin="pfc", device=device, directions=key)
                for device, right in self._pfc_rights[key]
            ]
        return [i for i, award in enumerate(register.awards) if award.directions in (None, key)]
