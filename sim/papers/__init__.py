"""The papers' published figures beside ours. A new paper is one file and one line here."""

from pathlib import Path

import pandas as pd

from market.errors import InputError
from market.solver import require_solver
from sim.papers import aazami, hedman, lete, sahraei
from sim.papers.figures import Figure, Sources, silenced

PAPERS = {
    "Hedman, Oren and O'Neill (2011)": hedman.figures,
    "Sahraei-Ardakani, Merchant Power Flow Controllers": sahraei.figures,
    "Aazami and Haghifam (2013)": aazami.figures,
    "Lété and Papavasiliou (2019)": lete.figures,
}


def reproduce(*, solver: str = "highs", data: str | Path | None = None) -> pd.DataFrame:
    """One row a figure: `paper`, `figure`, `published`, `ours`, `verdict` and `reason`.

    The verdict is `match`, `mismatch` or `not reproducible`. `data` is a folder that holds
    `blumsack118` or `cwe2018`, the public grids nearest to the papers' own.
    """
    require_solver(solver)
    if data is not None and not Path(data).is_dir():
        raise InputError(f"--data {data}: there is no such folder")
    sources = Sources(solver, None if data is None else Path(data))
    with silenced():
        rows = [
            (paper, *_cells(figure))
            for paper, figures in PAPERS.items()
            for figure in figures(sources)
        ]
    return pd.DataFrame(rows, columns=["paper", "figure", "published", "ours", "verdict", "reason"])


def _cells(figure: Figure) -> tuple[str, ...]:
    return (
        figure.name,
        _written(figure.published),
        _written(figure.ours),
        figure.verdict,
        figure.obstacle,
    )


def _written(values: tuple[float, ...]) -> str:
    return "; ".join(f"{round(value, 2) + 0.0:,.2f}".removesuffix(".00") for value in values)
