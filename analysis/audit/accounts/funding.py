"""What each funding rule must move, from its definition."""

from dataclasses import dataclass

import numpy as np

from analysis.audit.accounts.books import Books, Sheet, shares
from analysis.audit.breaches import Array

FIRST_RULES = (
    "derate",
    "derate_by_constraint",
    "load_uplift",
    "beneficiary_pays",
    "owner_pays",
    "make_whole",
)
"""Every run has these in `who_pays.csv`. A run from before a later rule lacks that rule."""
RULES = FIRST_RULES
"""Those that this module can check."""
ITEMS = ("derating", "repayment", "side_payment", "compensation", "surplus_refund")


@dataclass(frozen=True)
class Funded:
    """By month: `balance` is the ISO's at its end, and `owed` each holder's positive targets."""

    transfers: Sheet
    owed: Array
    shortfall: Array
    balance: Array
    uncompensated: Array

    @property
    def total(self) -> Array:
        total: Array = np.sum([*self.transfers.values()], axis=0)
        return total


def fund_both(rule: str, market: Books, benchmark: Books) -> tuple[Funded, Funded]:
    gain = market.profit - benchmark.profit
    static = _fund(rule, benchmark, 0 * gain, None)
    return _fund(rule, market, gain, static.total), static


def added_by_balancing(books: Books) -> Array:
    """By month, the part of the shortfall that the day-ahead market alone would not have had."""
    lacking = books.given.by_month(books.target_by_hour - books.rent_for_ftrs)
    added: Array = np.maximum(lacking - books.funds_balancing - np.maximum(lacking, 0), 0)
    return added


def _fund(rule: str, books: Books, gain: Array, benchmark_transfers: Array | None) -> Funded:
    given, options = books.given, books.given.scenario.ftr
    owed = books.by_holder(np.maximum(books.target_by_right, 0))
    if options.netting:
        owed = np.maximum(books.cash["ftr_target"], 0)
    surplus = given.by_month(books.rent_for_ftrs - books.target_by_hour) + books.funds_balancing
    shortfall, balance = np.maximum(-surplus, 0), np.zeros_like(surplus)
    moved = {item: np.zeros_like(owed) for item in ITEMS}

    if rule == "derate" and options.carry_over:
        moved["derating"], moved["repayment"], balance = _with_carry_over(surplus, owed)
    elif rule == "derate":
        moved["derating"] = -_pro_rata(shortfall, owed)
    elif rule == "derate_by_constraint":
        moved["derating"] = -np.minimum(_cuts_by_constraint(books), owed)
    elif rule == "beneficiary_pays":
        moved["side_payment"] = -_pro_rata(shortfall, gain)
    elif rule == "owner_pays":
        deficit = given.by_month(books.world.totals["deficit"])
        caused = books.by_outage_owner()
        part = np.minimum(
            (shortfall - added_by_balancing(books)) / np.where(deficit > 0, deficit, np.inf), 1
        )
        moved["side_payment"] = -part[:, None] * caused

    rest = surplus - np.diff(balance, prepend=0) - np.sum([*moved.values()], axis=(0, 2))
    moved["surplus_refund"] += np.maximum(rest, 0)[:, None] * shares(books.load_mwh)
    moved["side_payment"] += np.minimum(rest, 0)[:, None] * shares(books.load_mwh)

    uncompensated = np.zeros_like(surplus)
    if rule == "make_whole" and benchmark_transfers is not None:
        gain = gain + np.sum([*moved.values()], axis=0) - benchmark_transfers
        won, lost = np.maximum(gain, 0).sum(axis=1), np.maximum(-gain, 0).sum(axis=1)
        moved["compensation"] = _pro_rata(won, -gain) - _pro_rata(lost, gain)
        uncompensated = np.maximum(lost - won, 0)
    return Funded(moved, owed, shortfall, balance, uncompensated)


def _pro_rata(amount: Array, claims: Array) -> Array:
    """One ratio, of at most 1, of each positive claim."""
    claims = np.maximum(claims, 0)
    parts: Array = np.minimum(np.maximum(amount, 0)[..., None] * shares(claims), claims)
    return parts


def _with_carry_over(surplus: Array, owed: Array) -> tuple[Array, Array, Array]:
    """Cuts, repayments and the balance: a surplus repays old cuts, then waits for new ones."""
    cuts, repaid, balance = np.zeros_like(owed), np.zeros_like(owed), np.zeros_like(surplus)
    for month in range(len(surplus)):
        at_hand = surplus[month] + (balance[month - 1] if month else 0)
        repaid[month] = _pro_rata(at_hand, (cuts - repaid).sum(axis=0))
        cuts[month] = _pro_rata(-at_hand, owed[month])
        balance[month] = max(at_hand, 0) - repaid[month].sum()
    return -cuts, repaid, balance


def _cuts_by_constraint(books: Books) -> Array:
    """From the stored split by constraint, whose sums the check of the accruals has tested."""
    given, table = books.given, books.world.tables.rows("accruals")
    table, cuts = table[table["sheet"] == "by_constraint"], np.zeros_like(books.load_mwh)
    for m, month in enumerate(given.months.ids):
        split = table[table["month"] == month].pivot(
            index="heading", columns="agent", values="amount"
        )
        amounts = split.reindex(columns=["iso", *given.agents.ids]).fillna(0).to_numpy()
        rent, claims = amounts[:, 0], amounts[:, 1:]
        rent = rent + books.funds_balancing[m] * shares(np.maximum(claims, 0).sum(axis=1))
        cuts[m] = _pro_rata(claims.sum(axis=1) - rent, claims).sum(axis=0)
    return cuts
