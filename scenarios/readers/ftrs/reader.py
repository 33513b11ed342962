"""A portfolio of FTRs, or bids for them, as a CSV file or one sheet of a workbook."""

from collections.abc import Iterable, Iterator, Sequence
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple

from market.case import Case, Ftr, TimeOfUse
from market.ftr.auction import FtrBid
from market.ftr.terms import STANDARD_PEAK, term_hours
from scenarios.readers.draft import Findings, refuse
from scenarios.readers.ftrs.columns import BID_COLUMNS, FTR_COLUMNS
from scenarios.readers.ftrs.rows import read_rights
from scenarios.readers.tabular.records import Row, write_value
from scenarios.readers.tabular.sheets import write_csv

_ALWAYS_WRITTEN = ("holder", "source", "sink", "mw", "kind")
_DEFAULTS = {"side": "buy", "class": "24h", "price_per_mw": 0.0}


class FtrFile(NamedTuple):
    """`notes` say what was left out or assumed."""

    rights: tuple[Ftr, ...]
    notes: tuple[str, ...]


class BidFile(NamedTuple):
    """`bids` are in the file's order."""

    bids: tuple[FtrBid, ...]
    notes: tuple[str, ...]


def read_ftrs(path: str | Path, case: Case, peak: TimeOfUse = STANDARD_PEAK) -> FtrFile:
    """`peak` is what the class of that name means, and so what off-peak does."""
    findings, path, ftrs = Findings(), Path(path), []
    for row, right in read_rights(path, "rights", FTR_COLUMNS, case, peak, findings):
        price = _price(row, right, "price", path, findings)
        if price is None:
            price = _price(row, right, f"{right.kind}_price", path, findings)
        if price is None and "price_per_mwh" in row.values:
            findings.notes.append(
                f"In {path.name}, a price per MWh is not used where a right lacks a start or an "
                "end, as its hours cannot be counted."
            )
        if price and not (right.start and right.end):
            findings.notes.append(
                f"In {path.name}, the price of a right that lacks a start or an end is taken to "
                "be for each month."
            )
        ftrs.append(right.model_copy(update={"price_per_mw": price or 0.0}))
    refuse(findings.problems)
    return FtrFile(tuple(ftrs), tuple(dict.fromkeys(findings.notes)))


def read_bids(path: str | Path, case: Case, peak: TimeOfUse = STANDARD_PEAK) -> BidFile:
    findings, path, bids = Findings(), Path(path), []
    rows = read_rights(path, "bids", BID_COLUMNS, case, peak, findings)
    if rows and not any("price" in name for row, _ in rows for name in row.values):
        findings.problems.append(f"{path}: it has no prices. Give each bid's under price_per_mw")
        rows = []
    for row, right in rows:
        first, last = (_price(row, right, n, path, findings) for n in ("price", "end_price"))
        findings.problems += _bid_problems(row, right, first, last)
        bids.append(FtrBid(right, first or 0.0, last))
    refuse(findings.problems)
    return BidFile(tuple(bids), tuple(dict.fromkeys(findings.notes)))


def _price(row: Row, right: Ftr, stem: str, path: Path, findings: Findings) -> float | None:
    """Per MW for the whole term."""
    per_mw, per_mwh = f"{stem}_per_mw", f"{stem}_per_mwh"
    if (column := next((c for c in (per_mw, per_mwh) if c in row.values), None)) is None:
        return None
    price: float = row.values[column]
    if not isfinite(price):
        findings.problems.append(f"{row.place.of(column)}: a price must be finite")
    if column == per_mw:
        return price
    if (hours := term_hours(right)) is None:
        return None
    findings.notes.append(
        f"In {path.name}, a price per MWh counts for each hour of the right's class and dates."
    )
    return price * hours


def _bid_problems(row: Row, right: Ftr, first: float | None, last: float | None) -> Iterator[str]:
    for stem, price in (("price", first), ("end_price", last)):
        if price is None and (column := f"{stem}_per_mwh") in row.values:
            yield (
                f"{row.place.of(column)}: a price per MWh needs a start and an end, to count its "
                f"hours. Give them, or give {stem}_per_mw"
            )
            return
    if first is None:
        yield f"{row.place.of('price_per_mw')}: a value is needed"
    elif last is not None and right.sign * (last - first) > 0:
        who, move = ("buyer", "rise") if right.side == "buy" else ("seller", "fall")
        yield (
            f"{row.place.of('end_price_per_mw')}: a {who}'s price must not {move} from its first "
            f"MW ({first:g}) to its last ({last:g}). Swap the two, or leave this one blank"
        )


def write_ftrs(ftrs: Iterable[Ftr], path: str | Path) -> None:
    _write([_cells(ftr) for ftr in ftrs], _ALWAYS_WRITTEN, Path(path))


def write_bids(bids: Iterable[FtrBid], path: str | Path) -> None:
    rows = [
        _cells(bid.right)
        | {"price_per_mw": bid.price_per_mw, "end_price_per_mw": bid.end_price_per_mw}
        for bid in bids
    ]
    _write(rows, (*_ALWAYS_WRITTEN, "price_per_mw"), Path(path))


def _cells(right: Ftr) -> dict[str, Any]:
    return dict(right) | {"class": right.class_name}


def _write(rows: list[dict[str, Any]], always: Sequence[str], path: Path) -> None:
    header = [
        name
        for name in (column.name for column in BID_COLUMNS)
        if name in always or any(row.get(name) != _DEFAULTS.get(name) for row in rows)
    ]
    write_csv(path, header, ([write_value(row[name]) for name in header] for row in rows))
