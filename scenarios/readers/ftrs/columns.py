"""The columns of FTR, bid and hub files, and ISOs' headings for them."""

from scenarios.readers.ftrs.dates import holds_dates
from scenarios.readers.ftrs.words import CLASSES, KINDS, SIDES
from scenarios.readers.native.aliases import with_aliases
from scenarios.readers.tabular.columns import Column

_RIGHT = (
    *(Column(name, "name", required=True) for name in ("holder", "source", "sink")),
    Column("mw", "number", required=True),
    Column("kind", "text", holds=KINDS.holds),
    Column("side", "text", holds=SIDES.holds, yields=True),
    Column("class", "text", holds=CLASSES.holds, yields=True),
    Column("start", "text", holds=holds_dates, yields=True),
    Column("end", "text", holds=holds_dates, yields=True),
)
_PAID = ("price_per_mw", "price_per_mwh", "obligation_price_per_mw", "option_price_per_mw")
_BID = ("price_per_mw", "end_price_per_mw", "price_per_mwh", "end_price_per_mwh")

FTR_COLUMNS = with_aliases("ftrs", (*_RIGHT, *(Column(n, "number", yields=True) for n in _PAID)))
BID_COLUMNS = with_aliases(
    "bids", (*FTR_COLUMNS[: len(_RIGHT)], *(Column(n, "number") for n in _BID))
)
HUB_COLUMNS = with_aliases(
    "hubs",
    (
        Column("hub", "name", required=True),
        Column("bus", "name", required=True),
        Column("weight", "share"),
    ),
)
