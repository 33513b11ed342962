"""What the ISO gains or loses on deviations from the schedule that settled FTRs."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from market.arrays import Floats
from market.clearing.result import Clearing
from market.network.network import Network
from market.stages.design import Outcome


@dataclass(frozen=True)
class Balancing:
    """In one hour. `service_payments` are by device, and negative where an owner buys back."""

    congestion: float
    service_payments: Floats

    @property
    def left(self) -> float:
        """For load, or for the FTR fund."""
        return self.congestion - float(self.service_payments.sum())


def balancing(network: Network, outcome: Outcome) -> Balancing:
    """It is nothing where only one stage has prices."""
    congestion, services = 0.0, np.zeros(len(network.devices))
    for before, own in pairwise(outcome.priced):
        congestion += float(own.lmp[0] @ (_withdrawn_mw(own) - _withdrawn_mw(before)))
        # On a line that is not closed a device does nothing, and any price would do for it.
        price = own.device_price[0] * own.closed[0, network.device_line]
        bought_back = np.maximum(before.device_mw[0] * price, 0)
        bought_back[network.pfcs] = 0
        services += own.service_payments[0] - bought_back
    return Balancing(congestion, services)


def _withdrawn_mw(clearing: Clearing) -> Floats:
    return (clearing.served_mw - clearing.generation_mw).ravel()
