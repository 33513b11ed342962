"""A topology's flows in terms of bus angles, in which a limit has at most four terms."""

import numpy as np
from scipy.sparse import csr_array, hstack

from market.arrays import Floats, Ints
from market.network.topology import Topology


class InAngles:
    """Rows like the topology's own, with each bus's angle in the place of its injection.

    Angles are in MW of a one-per-unit line, as in `Network.ohms_law`.
    """

    def __init__(self, topology: Topology) -> None:
        self._network, self._closed = (network := topology.network), topology.closed[:, None]
        by_angle = network.incidence * (network.susceptance[:, None] / network.case.base_mva)
        shift = csr_array(network.shift_mw[:, None])
        self._angle_flows = hstack([by_angle, csr_array(network.push.shape), shift], format="csr")
        whole = hstack([by_angle, csr_array(network.push), shift], format="csr")
        self._flows = csr_array(whole * self._closed)

    def angle_ptdf(self, lines: Ints) -> Floats:
        return np.asarray(self._angle_flows[lines].toarray())

    def ptdf(self, lines: Ints) -> Floats:
        return np.asarray(self._flows[lines].toarray())

    def outflows(self) -> csr_array:
        """Kirchhoff's current law: a row for what leaves each bus."""
        return csr_array(self._network.incidence.T @ self._flows)
