"""The zonal designs: a coupling sets prices, and a redispatch makes its schedule fit the grid.

Net positions are accepted under the same security rule as the final dispatch meets.
"""

from dataclasses import replace

from market.problem import Rules
from market.stages.design import Design, Payment, Stage
from market.stages.zonal.atc import BoxFinder
from market.stages.zonal.coupling import Atc, FlowBased
from market.stages.zonal.domain import Domain
from market.stages.zonal.redispatch import Redispatch
from market.stages.zonal.rights import BorderRights
from market.system import System


def _atc(system: System, rules: Rules, hours: int) -> Atc:
    return Atc(system, rules, hours, BoxFinder(Domain(system, rules, after_outage=False)))


def _zonal(coupling: Stage) -> Design:
    redispatch = Stage("redispatch", Redispatch, Payment.AT_COST)
    return Design((coupling, redispatch), ftr_stage=coupling, rights=BorderRights, is_zonal=True)


_FLOW_BASED = Stage("scheduled", FlowBased, may_switch=False)
FLOW_BASED = _zonal(_FLOW_BASED)
FLOW_BASED_PROACTIVE = _zonal(replace(_FLOW_BASED, may_switch=True))
ATC = _zonal(Stage("scheduled", _atc, may_switch=False))
