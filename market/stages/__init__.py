"""Market designs. A new one is one file and one line here."""

from market.stages.design import Design
from market.stages.nodal import NODAL
from market.stages.zonal.designs import ATC, FLOW_BASED, FLOW_BASED_PROACTIVE

DESIGNS: dict[str, Design] = {
    "nodal": NODAL,
    "flow_based": FLOW_BASED,
    "flow_based_reactive": FLOW_BASED,
    "flow_based_proactive": FLOW_BASED_PROACTIVE,
    "atc": ATC,
}
