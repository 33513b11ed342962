"""Who holds which energy contracts, and what those pay in each hour."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from market.arrays import Floats
from market.case import Case
from market.clearing.result import Clearing
from market.ftr.contracts import Contract
from market.ftr.rights import place_shares
from market.settlement.accounts import Accounts, generator_id, has_load, load_id
from market.settlement.books import Books
from market.system import System

LEAST_MW = 0.01


def sized_contracts(
    case: Case, hours: Sequence[Clearing], weights: Floats, hub: str, price_per_mwh: float
) -> tuple[Contract, ...]:
    """For each load's and each generator's mean MW in these hours, bus by bus.

    Spill, storage and negative loads leave one side longer, and that side is scaled back.
    """
    served_mw = weights @ [c.served_mw[0] for c in hours]
    output_mw = weights @ [c.plant_mw[0] for c in hours]
    loads = zip(case.buses, served_mw.tolist(), strict=True)
    bought = {(load_id(bus), bus.id): mw for bus, mw in loads if has_load(bus)}
    sold: dict[tuple[str, str], float] = defaultdict(float)
    for plant, mw in zip(case.plants, output_mw.tolist(), strict=True):
        sold[generator_id(plant), plant.bus] += mw
    sides = [{site: mw for site, mw in side.items() if mw >= LEAST_MW} for side in (bought, sold)]
    matched_mw = min(sum(side.values()) for side in sides)
    return tuple(
        Contract(party, bus, hub, sign * mw * matched_mw / sum(side.values()), price_per_mwh)
        for sign, side in zip((1, -1), sides, strict=True)
        for (party, bus), mw in side.items()
        if matched_mw
    )


class ContractSettlement:
    def __init__(self, system: System, accounts: Accounts, contracts: Sequence[Contract]) -> None:
        self._accounts = accounts
        self._parties = np.array([accounts.at[own.party] for own in contracts], dtype=np.int64)
        self._hubs = place_shares(system.network, [own.hub for own in contracts])
        self._mw = np.array([own.mw for own in contracts])
        self._fixed = np.array([own.price_per_mwh for own in contracts])

    def settle(self, books: Books, lmp: Floats) -> None:
        if len(self._parties):
            differences = self._mw * (self._hubs @ lmp - self._fixed)
            books.pay("contract", self._accounts.total(self._parties, differences))
