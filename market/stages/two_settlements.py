"""Two settlements: a day-ahead market settles schedules and FTRs, and real time the deviations."""

from market.stages.design import Design, Stage
from market.stages.nodal import REAL_TIME, NodalMarket, PointToPointRights


def two_settlements(switches_day_ahead: bool) -> Design:
    day_ahead = Stage("day_ahead", NodalMarket, may_switch=switches_day_ahead, is_day_ahead=True)
    return Design((day_ahead, REAL_TIME), ftr_stage=day_ahead, rights=PointToPointRights)
