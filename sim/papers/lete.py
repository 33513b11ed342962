"""Impacts of Topology Control on Zonal Markets."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from analysis.wording import words
from sim.commands.designs import compare_designs
from sim.papers.figures import Figure, Sources

PUBLISHED_COSTS = {
    "nodal_switching": 1_023_248,
    "nodal": 1_054_240,
    "flow_based_proactive": 1_084_281,
    "flow_based_reactive": 1_085_511,
    "flow_based": 1_120_598,
}
"""Mean euros an hour in Table 1 of Lété and Papavasiliou (2019), on their own 632-bus case."""


def ranking(cwe_folder: str | Path | None = None) -> pd.DataFrame:
    """The slides' five designs in their order, with their costs and ranks beside ours.

    Ours are means over four snapshots of `three-zone`, or one of a CWE 2018 folder, without N-1.
    """
    case, count = ("three-zone", 4) if cwe_folder is None else (Path(cwe_folder), 1)
    designs = compare_designs(case, method="search", snapshots=count).tables["designs"]
    table = pd.DataFrame(PUBLISHED_COSTS.items(), columns=["design", "published_cost"])
    table = table.merge(designs[["design", "total_cost", "gap", "status"]], on="design")
    return table.assign(
        published_rank=table["published_cost"].rank(method="min").astype(int),
        rank=table["total_cost"].round(2).rank(method="min").astype(int),
    )


def figures(sources: Sources) -> Iterator[Figure]:
    folder = sources.find("cwe2018")
    grid = "one snapshot of the public CWE grid" if folder else "four snapshots of three-zone"
    obstacle = (
        f"Their units and snapshots are not public. Ours are on {grid}, without N-1, by the "
        "heuristic search on HiGHS: compare the ranks, not the costs."
    )
    for row in ranking(folder).to_dict("records"):
        theirs, ours = (
            (row["published_rank"], row["published_cost"]),
            (row["rank"], row["total_cost"]),
        )
        yield Figure(f"{words(row['design'])}: rank; cost", theirs, ours, obstacle)
