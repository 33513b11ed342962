"""The auction written out in full, from a MATPOWER file. It shares no code with the product.

Every contingency is a grid of its own, whose matrix is inverted: there are no LODFs.
"""

import re

import numpy as np
from scipy.optimize import linprog, nnls

FROM, TO, REACTANCE, RATING, EMERGENCY, TAP, MOST_ANGLE = 0, 1, 3, 5, 7, 8, 12


class Grid:
    """For a file whose buses are numbered from 1, with no phase shifts. A line's id is its row."""

    def __init__(self, path):
        rows = re.search(r"mpc\.branch = \[(.*?)\];", path.read_text(), re.S)[1]
        self.lines = lines = np.loadtxt(rows.replace(";", "").splitlines())
        self.buses = int(lines[:, [FROM, TO]].max())
        ends = np.eye(self.buses)[lines[:, [FROM, TO]].astype(int) - 1]
        self.incidence = ends[:, 0] - ends[:, 1]
        self.mw_per_rad = 100 / lines[:, REACTANCE] / np.where(lines[:, TAP], lines[:, TAP], 1)

    def ptdf(self, out):
        """None if the grid falls apart without the lines `out`."""
        closed = ~np.isin(np.arange(1, len(self.lines) + 1), list(out))
        per_angle = (self.mw_per_rad * closed)[:, None] * self.incidence[:, 1:]
        matrix = self.incidence[:, 1:].T @ per_angle
        if np.linalg.matrix_rank(matrix) < self.buses - 1:
            return None
        return np.pad(per_angle @ np.linalg.inv(matrix), ((0, 0), (1, 0)))

    def limits(self, bids, outages, topologies):
        """What a MW of each bid takes of each N-1 limit that the bids could break, and the limit.

        The keys are (line, kind, lost line, lines opened, side).
        """
        buses, lines, found = np.eye(self.buses), self.lines, {}
        paths = (buses[bids["source"] - 1] - buses[bids["sink"] - 1]).T
        signs, is_option = signs_of(bids), (bids["kind"] == "option").to_numpy()
        angle_mw = np.radians(lines[:, MOST_ANGLE]) * self.mw_per_rad
        for opened in [(), *topologies]:
            states = [("normal", "", lines[:, RATING]), ("angle", "", angle_mw)]
            states += [("contingency", k + 1, lines[:, EMERGENCY]) for k in range(len(lines))]
            for kind, lost, most_mw in states:
                if (ptdf := self.ptdf({*outages, *opened, lost or 0})) is None:
                    continue
                for side in (1, -1):
                    flow = side * signs * (ptdf @ paths)
                    taken = np.where(is_option, np.maximum(flow, 0), flow)
                    for k in np.flatnonzero(np.maximum(taken, 0) @ bids["mw"] > most_mw):
                        key = (str(k + 1), kind, str(lost), tuple(map(str, opened)), side)
                        found[key] = taken[k], most_mw[k]
        rows, most_mw = map(np.array, zip(*found.values(), strict=True))
        return list(found), rows, most_mw


def signs_of(bids):
    return np.where(bids["side"] == "sell", -1, 1)


def best_value(worth, sizes_mw, rows, most_mw):
    result = linprog(-worth, rows, most_mw, bounds=np.c_[0 * sizes_mw, sizes_mw])
    assert result.success
    return -result.fun


def best_awards(worth, slopes, sizes_mw, rows, most_mw):
    """The most of worth·x − slopes·x²/2, with every slope above zero.

    With z = √slopes × (x − worth/slopes), that is the least |z| with G z ≥ h. Lawson and Hanson,
    Solving Least Squares Problems, chapter 23, turn this into non-negative least squares.
    """
    each, free_mw, scale = np.eye(len(worth)), worth / slopes, np.sqrt(slopes)
    a, b = np.vstack([rows, each, -each]), np.concatenate([most_mw, sizes_mw, 0 * sizes_mw])
    stacked = np.vstack([-(a / scale).T, a @ free_mw - b])
    target = np.eye(len(stacked))[-1]
    residual = stacked @ nnls(stacked, target, maxiter=100_000)[0] - target
    return free_mw - residual[:-1] / residual[-1] / scale
