"""A load or a generator that hedges the congestion between its bus and its contract's hub."""

import numpy as np
from numpy.random import Generator
from pydantic import Field

from agents.strategies.base import Holder, Outlook
from agents.strategies.valuation import OutlookBidder
from market.ftr.auction import FtrBid


class ContractHedger(OutlookBidder):
    """Its stake is the worth of its contracts. The premium is gone once a leg is fully hedged."""

    hedged_share: float = Field(default=1.0, ge=0)

    def bid(self, holder: Holder, outlook: Outlook, rng: Generator) -> list[FtrBid]:
        own = [contract for contract in outlook.contracts if contract.party == holder.hedges]
        stake = outlook.hours * sum(abs(contract.mw * contract.price_per_mwh) for contract in own)
        legs = [contract.leg(holder.id) for contract in own if contract.bus != contract.hub]
        wanted = [leg.model_copy(update={"mw": self.hedged_share * leg.mw}) for leg in legs]
        return self.curves(wanted, outlook, stake, np.array([leg.mw for leg in legs]))
