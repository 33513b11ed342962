"""The table `auction_grid`: how each month's auction sees the lines that are not whole."""

import numpy as np

from analysis.runs.physical import Columns, text
from scenarios.setup import Setup
from scenarios.weather import Weather


def auction_grid_table(setup: Setup) -> Columns:
    """It follows from the inputs and the seed, so it is known before the run."""
    weather, rows = Weather(setup), []
    months = setup.times[: setup.hours].strftime("%Y-%m")
    for month, hour in zip(*np.unique(months, return_index=True), strict=True):
        grid = weather.known_outages(int(hour))
        states = np.select(
            [grid.is_left_out, grid.is_kept, grid.rating_share < 1], ["out", "kept", "derated"], ""
        )
        shares = grid.rating_share * ~grid.is_left_out
        rows += [
            (month, setup.case.lines[k].id, states[k], shares[k]) for k in np.flatnonzero(states)
        ]
    return {
        "month": text([month for month, _, _, _ in rows]),
        "line": text([line for _, line, _, _ in rows]),
        "status": text([status for _, _, status, _ in rows]),
        "rating_share": np.array([share for _, _, _, share in rows], dtype=float),
    }
