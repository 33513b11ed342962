"""Bounds on the flows after any one outage, from only those outage factors that are large."""

import numpy as np

from market.arrays import Floats, Ints
from market.network.factorisation import Factorisation
from market.network.network import Network

# These bear on speed alone: what is not kept is bounded, so a bound is loose but never wrong.
OUTAGES_AT_ONCE = 32
KEPT_PER_OUTAGE = 48
LEAST_SHARE = 0.03
"""A factor is kept if the loss of a full line would move this share of the other's rating."""
ROUNDING_MW = 1e-6


class OutageBounds:
    """One pass over the lines that can be `lost`, a block of them at a time.

    The loss of a line acts on the others as a transfer between its ends, of its flow divided by
    the share of that transfer that goes round it.
    """

    def __init__(self, network: Network, factorisation: Factorisation, lost: Ints) -> None:
        self.own_share = np.ones(network.line_count)
        """The share of a transfer between a lost line's ends that the line itself carries."""
        is_rated = np.isfinite(network.rating_mw) & (network.rating_mw > 0)
        full_mw = np.where(is_rated, network.rating_mw, network.rating_mw[is_rated].max(initial=1))
        per_rating = is_rated[:, None] / full_mw[:, None]
        self._per_full = np.zeros(network.line_count)
        self._rest_mw = np.zeros(network.line_count)
        """The most that a factor that is not kept moves onto each line, if the lost one is full."""
        kept = [(lost[:0], lost[:0], np.zeros(0))]
        for first in range(0, len(lost), OUTAGES_AT_ONCE):
            block = lost[first : first + OUTAGES_AT_ONCE]
            factors = factorisation.transfer_flows(network.incidence[block].T.toarray())
            own = block, np.arange(len(block))
            self.own_share[block], factors[own] = factors[own], 0.0
            self._per_full[block] = np.maximum(np.abs(1 - self.own_share[block]), 1e-9)
            self._per_full[block] /= full_mw[block]
            moved_mw = np.abs(factors) / self._per_full[block]
            share = (moved_mw * per_rating).ravel()
            at = np.flatnonzero(share > LEAST_SHARE)
            at = at[np.argsort(-share[at])[: KEPT_PER_OUTAGE * len(block)]]
            line, column = np.divmod(at, len(block))
            kept.append((line, block[column], factors[line, column]))
            moved_mw[line, column] = 0.0
            np.maximum(self._rest_mw, moved_mw.max(axis=1), out=self._rest_mw)
        line, lost, factor = map(np.concatenate, zip(*kept, strict=True))
        order = np.argsort(line, kind="stable")
        self._lost, self._factor = lost[order], factor[order]
        self._lines, self._starts = np.unique(line[order], return_index=True)

    def most_mw(self, flow: Floats, sent_mw: Floats, either_way_mw: Floats | None) -> Floats:
        """By line, a bound on the size of its `flow` plus the effect of any one line's transfer.

        Each is `sent_mw`, give or take `either_way_mw`.
        """
        size = np.abs(sent_mw)
        highest = lowest = self._factor * sent_mw.take(self._lost)
        if either_way_mw is not None:
            further = np.abs(self._factor) * either_way_mw.take(self._lost)
            highest, lowest, size = highest + further, lowest - further, size + either_way_mw
        most_mw: Floats = np.abs(flow) + self._rest_mw * (size * self._per_full).max(initial=0)
        lines, starts = self._lines, self._starts
        forward = flow[lines] + np.maximum.reduceat(highest, starts)
        backward = -flow[lines] - np.minimum.reduceat(lowest, starts)
        most_mw[lines] = np.maximum(most_mw[lines], np.maximum(forward, backward))
        return most_mw + ROUNDING_MW
