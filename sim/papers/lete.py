"""Impacts of Topology Control on Zonal Markets."""

from collections.abc import Iterator

from analysis.wording import words
from sim.papers.figures import Figure, Sources
from sim.zonal import ranking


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
