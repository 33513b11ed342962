"""Energy contracts at a fixed price, which settle at a hub and leave each party a leg to hedge."""

from dataclasses import dataclass

from market.case import Ftr


@dataclass(frozen=True)
class Contract:
    """For the same `mw` in every hour of a month. A load buys, and a generator's MW are negative.

    The buyer is paid the hub's price less the fixed one, and goes on paying its own bus's LMP.
    """

    party: str
    bus: str
    hub: str
    mw: float
    price_per_mwh: float

    def leg(self, holder: str) -> Ftr:
        """The right that pays what congestion between bus and hub costs the party."""
        source, sink = (self.hub, self.bus) if self.mw > 0 else (self.bus, self.hub)
        return Ftr(holder=holder, source=source, sink=sink, mw=abs(self.mw))
