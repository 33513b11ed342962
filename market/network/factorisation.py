"""One sparse factorisation of a grid's susceptance matrix, and the PTDF rows that it gives."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from market.arrays import Bools, Floats, Ints
from market.errors import InputError
from market.network.network import Network

ROWS_KEPT = 512


class Factorisation:
    """Of the `closed` lines, with the angle of each of the `reference_buses` at zero."""

    def __init__(self, network: Network, closed: Bools, reference_buses: Ints) -> None:
        self._network, incidence = network, network.incidence
        self._free = free = np.ones(network.bus_count, dtype=bool)
        free[reference_buses] = False
        weighted = incidence.multiply(network.susceptance[:, None]).tocsr()
        self._by_angle: csr_array = weighted[:, free]
        laplacian = (incidence[closed].T @ weighted[closed])[free][:, free].tocsc()
        try:
            self._lu = splu(laplacian, "MMD_AT_PLUS_A" if network.is_large else None)
        except RuntimeError:
            raise InputError(
                f"{network.case.name}: its reactances cancel, so the flows have no solution"
            ) from None
        # A push or a fixed shift acts on the rest of the grid as a pair of injections.
        pushed = np.column_stack([network.push, network.shift_mw]) * closed[:, None]
        self._withdrawn: Floats = incidence.T @ pushed
        self._kept: dict[int, Floats] = {}

    def angle_flows(self, drivers: Floats) -> Floats:
        buses = self._network.bus_count
        injection = drivers[:buses] - self._withdrawn @ np.append(drivers[buses:], 1.0)
        flow_mw: Floats = self.transfer_flows(injection) + self._network.shift_mw
        return flow_mw

    def transfer_flows(self, injections: Floats) -> Floats:
        """The angle flow on each line (rows) that each column of bus injections causes."""
        return np.asarray(self._by_angle @ self._lu.solve(injections[self._free]))

    def table(self) -> Floats:
        """Every line's angle flow per driver and constant."""
        return self._rows(self._by_angle.toarray(), self._network.shift_mw)

    def rows(self, lines: Ints) -> Floats:
        """Those rows of the table. Each is solved alone, so its last bit depends on no other."""
        rows = np.empty((len(lines), self._network.bus_count + self._withdrawn.shape[1]))
        for n, line in enumerate(lines.tolist()):
            row = self._kept.pop(line, None)
            rows[n] = self._kept[line] = self._row(line) if row is None else row
            if len(self._kept) > ROWS_KEPT:
                del self._kept[next(iter(self._kept))]
        return rows

    def _row(self, line: int) -> Floats:
        network = self._network
        by_angle = np.zeros((1, network.bus_count))
        by_angle[0, network.ends[line]] = network.susceptance[line], -network.susceptance[line]
        row: Floats = self._rows(by_angle[:, self._free], network.shift_mw[[line]])[0]
        return row

    def _rows(self, by_angle: Floats, shift_mw: Floats) -> Floats:
        by_bus = np.zeros((len(by_angle), self._network.bus_count))
        by_bus[:, self._free] = self._lu.solve(by_angle.T).T
        by_push = -by_bus @ self._withdrawn
        by_push[:, -1] += shift_mw
        return np.hstack([by_bus, by_push])
