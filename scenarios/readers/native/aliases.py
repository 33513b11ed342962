"""What MATPOWER, PSS/E, PyPSA, PLEXOS and spreadsheets call our columns.

Only words that can mean nothing else in their table belong here. `Aliases` explains the marks.
"""

from collections.abc import Sequence
from dataclasses import replace

from scenarios.readers.tabular import measures as m
from scenarios.readers.tabular.columns import Aliases, Column


def _each(firsts: str, seconds: str) -> str:
    """Every first word joined to every second one. `_` is no word."""
    return " ".join(a + b for a in firsts.split() for b in seconds.split())


def _ids(things: str) -> Aliases:
    """A number comes before a name. The wrong one is refused wherever it is referred to."""
    numbers = _each(things, "id uid number num no nr i")
    return Aliases(f"{numbers} uid > {things} > number no > {_each(things, 'name')} name > label")


def _bus(words: str) -> Aliases:
    return Aliases(f"{_each(words, '_ id number num no')} > {_each(words, 'name')}")


def _end(side: str, others: str, last: str = "") -> Aliases:
    words = _bus(f"{side} {side}bus bus{side} {side}node node{side} {others}").words
    return Aliases(f"{words} > {last}")


def _located(end: str, other: str) -> str:
    return _bus(f"{_each(end, 'location settlementpoint pnode apnode cpnode')} {other}").words


def _day(words: str, others: str) -> Aliases:
    return Aliases(f"{_each(words, '_ date day')} {_each('term period', words)} > {others}")


_UNITS = "unit generator gen plant resource"
# PyPSA counts a line's ends from 0, and spreadsheets from 1.
_ENDS = {
    "from_bus": _end(
        "from",
        "fbus frbus bus0 ibus sendingbus sendingend startbus source",
        "bus1 node1 > origin start startnode busa nodea fr",
    ),
    "to_bus": _end(
        "to",
        "tbus jbus receivingbus receivingend endbus sink target",
        "bus2 node2 > bus1 > destination end endnode busb nodeb",
    ),
}
_AT_BUS = _bus("bus node genbus")
_IN_SERVICE = Aliases("status brstatus genstatus linestatus stat st active online enabled")
_ON_LINE = Aliases(_each("line branch", "_ id name"))
_OWNER = Aliases("ownername company")
_FUEL = Aliases("fueltype primaryfuel carrier")
_REPAIR = Aliases("repair mttr? meantimetorepair? repairtime?", m.HOURS)
_LIMIT = _each(
    "_ line branch flow thermal normal cont continuous transfer", "limit rating capacity"
)
_PRICE = Aliases(
    "price offer bid offerprice bidprice energyprice marginalcost marginalprice mc srmc "
    "variablecost energycost incrementalcost cost generationcost operatingcost > varcost gencost",
    m.PRICE,
)
_EQUIPMENT = "equipment element component asset facility"
_LISTED = f"line branch monitored monitoredline contingency {_EQUIPMENT}"
_WHEN = "_ date time datetime"
_RAMP = "ramp ramprate ramplimit maxramp"
_BLOCK = {
    "mw": Aliases("_* size quantity volume blocksize block* capacity", m.POWER),
    "price_per_mwh": _PRICE,
}
_OF_UNIT = Aliases(f"{_each(_UNITS, '_ id name')} > id name")
_START_COST = "startcost startupcost startup"
_RIGHTS = "ftr crr tcr right"
_CLEARED = "clearingprice clearedprice awardprice awardftrprice auctionprice shadowprice mcp"
_BID_PRICE = "price bidprice offerprice startprice firstprice"

ALIASES: dict[str, dict[str, Aliases]] = {
    "buses": {
        "id": _ids("bus node"),
        "load_mw": Aliases(
            "load demand pd pload pdemand pset busload activeload mwload mwdemand "
            "peakload peakdemand peak* maxload baseload > "
            "loads totalload totaldemand netload netdemand consumption* > _* p* activepower*",
            m.POWER,
            without="no bus has a load of its own",
        ),
        "load_profile": Aliases("profile demandprofile loadshape"),
        "shunt_mw": Aliases("shunt* gs mwshuntg", m.POWER),
        "zone": Aliases("biddingzone pricezone zonename zoneid > area busarea region"),
        "longitude": Aliases("longitude lon lng long", m.DEGREES),
        "latitude": Aliases("latitude lat", m.DEGREES),
    },
    "lines": {
        "id": _ids("line branch"),
        **_ENDS,
        "reactance_pu": Aliases("reactance linereactance seriesreactance linex brx x", m.REACTANCE),
        "rating_mw": Aliases(
            f"{_LIMIT} ratea? rate1? ratinga? limmvaa? snom smax pmax fmax maxflow flowmax "
            "max* cap rate* mwlimit mvalimit mwrating mvarating mwmax > "
            "linecap linemaxflow maxpower maxcapacity maxtransfer ratedpower ttc ntc > _*",
            m.RATING,
            without="no line has a limit",
            signs=("limit", "rating", "capacity", "ampacity", "thermal", "imax"),
        ),
        "emergency_rating_mw": Aliases(
            f"{_each('emergency contingency ste', 'rating limit')} emergency* ratec? ratingc? "
            "rate3? > rateb? ratingb? rate2? lterating shorttermrating",
            m.RATING,
        ),
        "tap": Aliases("tap? tapratio? ratio? trratio? turnsratio?", m.PER_UNIT),
        "shift_deg": Aliases("shift phaseshift shiftangle angle", m.DEGREES),
        "min_angle_deg": Aliases("minangle angmin", m.DEGREES),
        "max_angle_deg": Aliases("maxangle angmax", m.DEGREES),
        "in_service": _IN_SERVICE,
        "owner": _OWNER,
        "repair_hours": _REPAIR,
    },
    "units": {
        "id": _ids(_UNITS),
        "bus": _AT_BUS,
        "max_mw": Aliases(
            f"{_each('max maximum', '_ p capacity output power gen generation')} pmax pgmax pnom "
            "mwmax ecomax economicmax capacity cap installedcapacity netcapacity nameplate "
            "nameplatecapacity > hsl size* rating* power* _*",
            m.POWER,
        ),
        "min_mw": Aliases(
            f"pmin pgmin min* minimum* {_each('min minimum', 'p capacity output power gen')} "
            "mwmin mingeneration minload* minstablelevel minstablegeneration ecomin economicmin "
            "> lsl",
            m.POWER,
        ),
        "price_per_mwh": _PRICE,
        "no_load_cost_per_h": Aliases("noloadcost noload standbycost", m.HOURLY_COST),
        "start_cost": Aliases(_START_COST, m.COST),
        "shutdown_cost": Aliases("shutdowncost stopcost", m.COST),
        "ramp_up_mw_per_h": Aliases(f"{_each(_RAMP, 'up?')} rampuprate? > {_RAMP}", m.RAMP),
        "ramp_down_mw_per_h": Aliases(f"{_each(_RAMP, 'down?')} rampdownrate? > {_RAMP}", m.RAMP),
        "min_up_hours": Aliases(_each("min minimum", "up? uptime? runtime?") + " mut?", m.HOURS),
        "min_down_hours": Aliases(_each("min minimum", "down? downtime?") + " mdt?", m.HOURS),
        "fast_start": Aliases("quickstart"),
        "max_profile": Aliases("availabilityprofile"),
        "fuel": _FUEL,
        "owner": _OWNER,
        "in_service": _IN_SERVICE,
        "hours_to_failure": Aliases("mttf? meantimetofailure?", m.HOURS),
        "repair_hours": _REPAIR,
    },
    "blocks": {"unit": _OF_UNIT, **_BLOCK},
    "start_costs": {
        "unit": _OF_UNIT,
        "hours_off": Aliases("offtime downtime timeoff lag", m.HOURS),
        "cost": Aliases(f"cost {_START_COST}", m.COST),
    },
    "links": {
        "id": _ids("link line"),
        **_ENDS,
        "min_mw": Aliases("min pmin minflow", m.POWER),
        "max_mw": Aliases(f"max pmax pnom maxflow > {_LIMIT}", m.POWER),
    },
    "storage": {
        "id": _ids("storage store battery unit"),
        "bus": _AT_BUS,
        "discharge_mw": Aliases(
            "discharge maxdischarge dischargepower > power maxpower pmax pnom capacity*", m.POWER
        ),
        "energy_mwh": Aliases("energy energycapacity maxenergy emax enom capacity*", m.ENERGY),
        "charge_mw": Aliases(
            "charge maxcharge chargepower pumpload", m.POWER, without="no store can charge"
        ),
        "initial_mwh": Aliases("initial* initialenergy einitial stateofchargeinitial", m.ENERGY),
        "round_trip_efficiency": Aliases("roundtripefficiency rte efficiency", m.SHARE),
        "fuel": _FUEL,
        "owner": _OWNER,
    },
    "reserves": {
        "id": _ids("reserve product reserveproduct"),
        "requirement_mw": Aliases("requirement minprovision _*", m.POWER),
        "load_share": Aliases("loadshare shareofload", m.SHARE),
        "response_minutes": Aliases("response responsetime timeframe", m.MINUTES),
    },
    "pfcs": {
        "id": _ids("pfc device"),
        "line": _ON_LINE,
        "min_change": Aliases("minchange", m.SHARE),
        "max_change": Aliases("maxchange", m.SHARE),
    },
    "flowgates": {"id": _ids("flowgate"), "line": _ON_LINE},
    "flowgate_blocks": {"flowgate": Aliases("flowgateid flowgatename"), **_BLOCK},
    "shifters": {"id": _ids("shifter device"), "line": _ON_LINE},
    "shifter_steps": {"shifter": Aliases("shifterid shiftername"), **_BLOCK},
    "line_lists": {"line": Aliases(f"id {_ids(_LISTED).words} lines branches")},
    "outages": {
        "kind": Aliases(f"{_each(_EQUIPMENT, 'type kind')} > type"),
        "id": _ids(f"{_EQUIPMENT} line branch {_UNITS}"),
        "start": Aliases(_each("_ planned outage scheduled", _each("start begin from", _WHEN))),
        "end": Aliases(_each("_ planned outage scheduled", _each("end finish to stop", _WHEN))),
        "remaining_mw": Aliases(
            "remaining remainingcapacity available availablecapacity deratedto deratedcapacity "
            "deratedrating newrating mwremaining mwavailable",
            m.POWER,
            without="every row is a full outage",
            signs=("derat", "reduc", "unavailable", "curtail", "mw"),
        ),
    },
    "settings": {"base_mva": Aliases("mvabase sbase"), "time_zone": Aliases("tz")},
    "ftrs": {
        "holder": Aliases(
            "holdername accountholder participant marketparticipant owner > ownername assetowner "
            "crrowner crraccountholder participantname customername bidder > customer customerid"
        ),
        "source": _end("from", "source sourcebus sourcenode por", _located("source", "poi")),
        "sink": _end("to", "sink sinkbus sinknode pod", _located("sink", "pow")),
        "mw": Aliases(
            "_* quantity volume size amount* ftr* > "
            f"{_each('cleared award awarded', '* ftr* quantity')} crr* tcr* > bid* bidquantity",
            m.POWER,
        ),
        "kind": Aliases(
            f"hedgetype hedge > {_each(_RIGHTS, 'type kind')} crroption optionobligation "
            "obligationoption instrument > type product"
        ),
        "side": Aliases(
            "tradetype bidtype buysell buyorsell transactiontype > "
            "trade transaction direction action position type"
        ),
        "class": Aliases(
            f"classtype timeofuse tou > {_each(_RIGHTS, 'class')} peaktype hourtype peakclass "
            "timeofday > period periodtype hours shape product type"
        ),
        "start": _day("start begin", "effectivedate datefrom fromdate validfrom firstday"),
        "end": _day("end stop", "expiry expirydate expirationdate dateto todate validto lastday"),
        "price_per_mw": Aliases(f"pricepaid purchaseprice price* > {_CLEARED}", m.PRICE_PER_MW),
        "price_per_mwh": Aliases(f"pricepaid purchaseprice price* > {_CLEARED}", m.PRICE_PER_MWH),
        "obligation_price_per_mw": Aliases("obligationmcp", m.PRICE_PER_MW),
        "option_price_per_mw": Aliases("optionmcp", m.PRICE_PER_MW),
    },
    "bids": {
        "price_per_mw": Aliases(f"{_BID_PRICE} > {_CLEARED}", m.PRICE_PER_MW),
        "price_per_mwh": Aliases(f"{_BID_PRICE} > {_CLEARED}", m.PRICE_PER_MWH),
        "end_price_per_mw": Aliases("endprice lastprice priceend", m.PRICE_PER_MW),
        "end_price_per_mwh": Aliases("endprice lastprice priceend", m.PRICE_PER_MWH),
    },
    "hubs": {
        "hub": Aliases(f"{_each('hub aggregate tradinghub', '_ name id')} > name id"),
        "bus": _bus("bus node pnode electricalbus"),
        "weight": Aliases(
            "weight weights weighting factor share weightingfactor distributionfactor",
            m.SHARE,
            without="each hub weighs its buses alike",
        ),
    },
}

_NUMBERED = ("lines", "units")


def with_aliases(table: str, columns: Sequence[Column]) -> tuple[Column, ...]:
    return tuple(
        replace(
            column,
            aliases=ALIASES.get(table, {}).get(column.name, column.aliases),
            numbered=column.name == "id" and table in _NUMBERED,
        )
        for column in columns
    )
