"""All the rights of one month, and which of them an hour pays."""

from dataclasses import dataclass, field

import numpy as np

from market.arrays import Floats, Ints
from market.case import Ftr
from market.clearing.result import Clearing
from market.ftr.auction import Award
from market.ftr.incremental import incremental_rights
from market.ftr.rights import Portfolio
from market.problem import Rules
from market.system import System


@dataclass
class Register:
    """The month's awards. PFC owners' sets join them when the market first pays each."""

    awards: list[Award] = field(default_factory=list)
    pfc_paths: list[Ftr] = field(default_factory=list)
    passes_sft: bool = True
    directions_paid: list[tuple[int, ...]] = field(default_factory=list)
    expected_lmp: Floats | None = None


class Holdings:
    """There are 3ⁿ combinations of directions for n PFCs, so each set is worked out when needed.

    It depends only on what was known at the month's start.
    """

    def __init__(self, system: System, rules: Rules, register: Register) -> None:
        self.system, self.rules, self.register = system, rules, register
        self._held = [award.right for award in register.awards if award.directions is None]
        self._portfolios: dict[tuple[int, ...], Portfolio] = {}
        self._pfc_rights: dict[tuple[int, ...], list[tuple[str, Ftr]]] = {}

    def portfolio(self, directions: Ints) -> Portfolio:
        """The rights in force while the PFCs have these directions."""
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
                )
            self._pfc_rights[key] = extra = extra or []
            self._portfolios[key] = Portfolio(
                self.system.network, [*self._held, *(right for _, right in extra)]
            )
        return self._portfolios[key]

    def target(self, clearing: Clearing) -> Floats:
        hours = zip(clearing.pfc_direction, clearing.lmp, strict=True)
        return np.array(
            [self.portfolio(directions).targets(lmp).sum() for directions, lmp in hours]
        )

    def enter(self, directions: Ints) -> list[int]:
        """The places in the register of the rights in force, which are entered there if new."""
        key, register = tuple(directions.tolist()), self.register
        if key not in register.directions_paid:
            register.directions_paid.append(key)
            self.portfolio(directions)
            register.awards += [
                Award(right, origin="pfc", device=device, directions=key)
                for device, right in self._pfc_rights[key]
            ]
        return [i for i, award in enumerate(register.awards) if award.directions in (None, key)]
