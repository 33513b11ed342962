"""Trial auctions, settled on the outlook, by which bidders foresee what the funding rule does."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from agents.iso.dispatcher import ClearedHour
from agents.iso.settlement import Settlement
from agents.strategies.base import Outlook
from market.arrays import Floats
from market.case import Ftr
from market.ftr.auction import Award, FtrBid
from market.ftr.holdings import SETTLED_GAP, Register
from market.settlement.accounts import Accounts
from market.settlement.closing import Carried
from market.settlement.funding.rule import Carry
from market.settlement.sheets import net
from market.stages.design import SampleHour

MOST_ROUNDS = 12
PROBE_MW = 1e-9
"""Too little to move any ratio. Each has an account of its own, so that no sum swallows it."""


def foreseen(
    settlement: Settlement,
    outlook: Outlook,
    hours: Sequence[SampleHour],
    bid: Callable[[Outlook], list[FtrBid]],
    clear: Callable[[list[FtrBid]], Register],
) -> Register:
    """Bid, clear and settle on the sample `hours`, until bidders are paid what they assumed.

    They move all the way to what a trial paid, and half as far whenever the gap fails to close.
    Days that differ in weight are settled apart, each kind as if it filled the month.
    """
    bids, samples = bid(outlook), outlook.samples
    paths = list(dict.fromkeys((own.right.source, own.right.sink) for own in bids))
    means = (samples.weights @ samples.with_switching.prices.spread(*path) for path in paths)
    greatest = outlook.hours * max(map(abs, means), default=0)
    assumed, step, gaps = np.zeros(len(paths)), 1.0, list[float]()
    while True:
        register = clear(bids)
        missed = -assumed
        for weight in sorted({hour.weight for hour in hours}):
            alike = [n for n, hour in enumerate(hours) if hour.weight == weight]
            own = _beyond_target(settlement, register, [hours[n] for n in alike], paths)
            missed += samples.weights[alike].sum() * own
        gaps.append(float(np.abs(missed).max(initial=0) / max(greatest, 1.0)))
        if gaps[-1] <= SETTLED_GAP or len(gaps) == MOST_ROUNDS:
            return replace(register, trial_gaps=gaps)
        step /= 2 if len(gaps) > 1 and gaps[-1] > 0.9 * gaps[-2] else 1
        assumed = assumed + step * missed
        bids = bid(replace(outlook, _adjustments=dict(zip(paths, assumed.tolist(), strict=True))))


def _beyond_target(
    real: Settlement, register: Register, hours: Sequence[SampleHour], paths: list[tuple[str, str]]
) -> Floats:
    """By path, what the rule would give in the month, for each MW, to one who held only that."""
    probes = [
        Ftr(holder=f"\0probe {n}", source=source, sink=sink, mw=PROBE_MW)
        for n, (source, sink) in enumerate(paths)
    ]
    system, share = real.system, len(hours) / len(register.times)
    accounts = Accounts(system.case, [*real.accounts.at, *(probe.holder for probe in probes)])
    trial = Settlement(system, accounts, real.design, real.rules, real.money)

    def in_proportion(carry: Carry) -> Carry:
        arrears = np.append(np.zeros(len(real.accounts)) + carry.arrears, np.zeros(len(probes)))
        return Carry(share * carry.balance, share * arrears)

    trial.carried = Carried(*map(in_proportion, (real.carried.actual, real.carried.benchmark)))
    awards = [*register.awards, *map(Award, probes)]
    trial.open_month(replace(register, awards=awards, directions_paid=[]))
    no_failures = np.zeros(system.network.line_count, dtype=bool)
    for _, day in groupby(hours, key=lambda hour: hour.time.date()):
        for hour in day:
            cleared = ClearedHour(hour.actual, hour.benchmark, None)
            trial.settle_hour(0, hour.time, cleared, no_failures)
        trial.close_day()
    _, closed = trial.close_month(np.zeros(len(system.case.pfcs)))
    transfers = net(closed.actual.funding.transfers, len(accounts))
    return transfers[len(real.accounts) :] / PROBE_MW / share
