"""What a user decides about a zonal market."""

from dataclasses import dataclass
from typing import Literal

Design = Literal["nodal", "flow_based", "flow_based_reactive", "flow_based_proactive", "atc"]

DEVIATION_PER_MWH = 1000.0
"""Dearer than any ordinary redispatch, and cheaper than shedding load."""


@dataclass(frozen=True)
class ZonalRules:
    design: Design = "flow_based"
    keep_net_positions: bool = True
    deviation_per_mwh: float = DEVIATION_PER_MWH

    @property
    def redispatch_deviation_per_mwh(self) -> float:
        return self.deviation_per_mwh if self.keep_net_positions else 0.0
