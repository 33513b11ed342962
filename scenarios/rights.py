"""The hubs, the portfolio and the bids that a scenario names."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from market.case import Case, Ftr
from market.errors import InputError
from market.ftr.auction import FtrBid
from market.ftr.terms import term_shares
from market.settlement.accounts import Accounts, Role
from scenarios.named_files import require_portable
from scenarios.readers import read_bids, read_ftrs, read_hubs
from scenarios.readers.draft import some
from scenarios.schema import Scenario


@dataclass(frozen=True)
class UsersRights:
    portfolio: tuple[Ftr, ...] | None = None
    bids: tuple[FtrBid, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def rights(self) -> list[Ftr]:
        return [*(self.portfolio or ()), *(bid.right for bid in self.bids)]

    @property
    def holders(self) -> list[str]:
        return list(dict.fromkeys(right.holder for right in self.rights))


def with_hubs(case: Case, scenario: Scenario, base: Path = Path()) -> Case:
    if scenario.ftr.hubs is None:
        return case
    hubs, notes = read_hubs(_path(scenario.ftr.hubs, base), case)
    return replace(case, hubs=hubs, notes=(*case.notes, *notes))


def users_rights(
    scenario: Scenario, case: Case, hours: int, origin: str, base: Path
) -> UsersRights:
    """For a run of so many `hours` from the scenario's start."""
    ftr = scenario.ftr
    if ftr.portfolio and ftr.bids:
        raise InputError(
            f"{origin}, key ftr.bids: with ftr.portfolio there is no auction for bids to join. "
            "Leave out one of the two"
        )
    if ftr.portfolio:
        portfolio, notes = read_ftrs(_path(ftr.portfolio, base), case, ftr.peak)
        found, things = UsersRights(portfolio), f"rights in {Path(ftr.portfolio).name}"
    elif ftr.bids:
        bids, notes = read_bids(_path(ftr.bids, base), case, ftr.peak)
        found, things = UsersRights(bids=bids), f"bids in {Path(ftr.bids).name}"
    else:
        return UsersRights()
    if scenario.start and hours:
        times = pd.date_range(scenario.start, periods=hours, freq="h")
        notes += tuple(out_of_force(found.rights, times, things))
    return replace(found, notes=(*notes, *_shared_accounts(case, found.holders)))


def out_of_force(rights: Sequence[Ftr], times: pd.DatetimeIndex, things: str) -> Iterator[str]:
    """A wrong `start` would otherwise look like rights that are worth nothing."""
    if idle := int((term_shares(rights, times) == 0).sum()):
        yield (
            f"Of the {things}, {idle:,} of {len(rights):,} {'is' if idle == 1 else 'are'} in force "
            f"in no hour from {times[0]:%Y-%m-%d %H:%M} to {times[-1]:%Y-%m-%d %H}:59. "
            "Nothing is paid or due for those."
        )


def _path(name: str, base: Path) -> Path:
    require_portable(name, base)
    return base / Path(name).expanduser()


def _shared_accounts(case: Case, holders: list[str]) -> Iterator[str]:
    roles = Accounts(case, holders).roles
    if shared := [holder for holder in holders if roles[holder] != Role.FTR_HOLDER]:
        yield (
            "Some holders also own assets or load, so their FTR money counts under that role, and "
            f"not under FTR holders: {some(shared)}."
        )
