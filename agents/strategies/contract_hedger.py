"""A load or a generator that hedges the congestion between its bus and its contract's hub."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from pydantic import Field

from agents.strategies.base import Holder, Outlook, Samples
from agents.strategies.valuation import OutlookBidder, daily_covariance
from market.case import Ftr, Unit
from market.ftr.auction import FtrBid


class ContractHedger(OutlookBidder):
    """Its stake is the worth of its contracts. The premium is gone where its risk is least."""

    hedged_share: float = Field(default=1.0, ge=0)

    def bid(self, holder: Holder, outlook: Outlook, rng: Generator) -> list[FtrBid]:
        own = [contract for contract in outlook.contracts if contract.party == holder.hedges]
        stake = outlook.hours * sum(abs(contract.mw * contract.price_per_mwh) for contract in own)
        legs = [contract.leg(holder.id) for contract in own if contract.bus != contract.hub]
        safest_mw = [leg.mw * _safest_share(leg, holder.units, outlook.samples) for leg in legs]
        wanted = [
            leg.model_copy(update={"mw": self.hedged_share * mw})
            for leg, mw in zip(legs, safest_mw, strict=True)
        ]
        return self.curves(wanted, outlook, stake, np.array(safest_mw))


def _safest_share(leg: Ftr, units: Sequence[Unit], samples: Samples) -> float:
    """Of a leg, the share to hold for the least variance of profit: all, unless units can fail.

    A plant that fails loses its margin, and takes with it the congestion that it caused. So its
    right stops paying just when its profit falls. With a spread of mean S and variance σ², a margin
    m, and a variance v of the available share of its output, that is (σ² − vSm) / (σ² + vS²).
    """
    hours, weights = samples.with_switching, samples.weights
    units = [unit for unit in units if unit.bus == leg.source and unit.max_mw > 0]
    output_mw = np.maximum([weights @ hours.output_mw[unit.id] for unit in units], 0)
    spreads = hours.prices.spread(leg.source, leg.sink)
    if not output_mw.any() or (spread := float(weights @ spreads)) <= 0:
        return 1.0
    share, out = output_mw / output_mw.sum(), np.array([_outage_rate(unit) for unit in units])
    if not (unsure := float(share**2 @ (out * (1 - out)))):
        return 1.0
    cost_per_mwh = share @ [_full_output_cost_per_h(unit, samples) / unit.max_mw for unit in units]
    margin = max(float(weights @ hours.prices.at(leg.source) - cost_per_mwh), 0)
    variance = float(daily_covariance(spreads[None], samples)[0, 0])
    return max((variance - unsure * spread * margin) / (variance + unsure * spread**2), 0)


def _outage_rate(unit: Unit) -> float:
    return unit.repair_hours / (unit.hours_to_failure + unit.repair_hours)


def _full_output_cost_per_h(unit: Unit, samples: Samples) -> float:
    blocks = (block.mw * (block.price_per_mwh + block.last_price_per_mwh) for block in unit.blocks)
    index = samples.fuel_index.get(unit.fuel)
    multiple = 1.0 if index is None else float(samples.weights @ index)
    return multiple * (unit.min_output_cost_per_h + sum(blocks) / 2)
