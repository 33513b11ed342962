"""Another tool's N-1 dispatch of a MATPOWER case. It leaves the cost in run/summary.json.

python secure_dispatch_run.py egret|pypsa CASE RATING_FACTOR GIGABYTES [LOST_ROW]...

Without rows, counted from 1, every branch may be lost that leaves the grid connected. The cost is
null if the memory ran out. No code of ftrsim is used.
"""

import json
import logging
import sys
from collections import Counter
from pathlib import Path
from resource import RLIMIT_AS, setrlimit

import networkx as nx
from references import matrices


def survivable(path: Path) -> list[str]:
    ends = [tuple(sorted(line[:2])) for line in matrices(path)["branch"]]
    circuits, bridges = Counter(ends), {tuple(sorted(pair)) for pair in nx.bridges(nx.Graph(ends))}
    rows = enumerate(ends, start=1)
    return [str(row) for row, pair in rows if pair not in bridges or circuits[pair] > 1]


def egret(path: Path, factor: float, lost: list[str]) -> float:
    from egret.models.scopf import solve_scopf
    from egret.parsers.matpower_parser import create_ModelData
    from pyomo.opt import OptSolver, SolverFactory

    class Highs(OptSolver):
        """Egret asks for a solver of Pyomo's older kind, which its interface to HiGHS is not."""

        def __init__(self) -> None:
            super().__init__(type="highs")
            self._highs = SolverFactory("highs")

        def solve(self, model, **options):
            return self._highs.solve(model, options={"threads": 1}, **options)

    case = create_ModelData(str(path))
    for _, branch in case.elements("branch"):
        branch["rating_emergency"] = branch["rating_long_term"] = (
            factor * branch["rating_long_term"]
        )
    case.data["elements"]["contingency"] = {row: {"branch_contingency": row} for row in lost}
    return solve_scopf(case, Highs(), solver_tee=False).data["system"]["total_cost"]


def pypsa(path: Path, factor: float, lost: list[str]) -> float:
    """In the Texas case every line is in service, and every cost is a quadratic."""
    import pypsa

    pypsa.options.general.allow_network_requests = False
    pypsa.options.api.legacy_string_dtype = True
    case, network = matrices(path), pypsa.Network()
    is_on = case["gen"][:, 7] > 0
    bus, line, unit, cost = (
        case["bus"].T,
        case["branch"].T,
        case["gen"][is_on].T,
        case["gencost"][is_on].T,
    )

    def named(numbers) -> list[str]:
        return [f"{number:.0f}" for number in numbers]

    # One voltage for all changes no flow, and this one scales the problem well.
    network.add("Bus", named(bus[0]), v_nom=100)
    network.add("Load", named(bus[0]), bus=named(bus[0]), p_set=bus[2])
    terms = {"x": line[3] * (line[8] + (line[8] == 0)), "s_nom": factor * line[5]}
    rows = named(range(1, len(line[0]) + 1))
    network.add("Line", rows, bus0=named(line[0]), bus1=named(line[1]), **terms)
    terms = {"marginal_cost_quadratic": cost[4], "marginal_cost": cost[5]}
    terms |= {"p_nom": unit[8], "p_min_pu": unit[9] / unit[8].clip(min=1e-9)}
    network.add("Generator", named(range(is_on.sum())), bus=named(unit[0]), **terms)
    _, status = network.optimize.optimize_security_constrained(
        branch_outages=lost,
        model_kwargs={"include_objective_constant": False},
        # HiGHS's quadratic solver ends a millionth of a MW off, which by default is an error.
        solver_options={"output_flag": False, "threads": 1, "primal_feasibility_tolerance": 1e-5},
        io_api="direct",
    )
    if status == "resource_interrupt":  # This is how HiGHS says that it has run out.
        raise MemoryError
    if status != "optimal":
        sys.exit(f"PyPSA ended as {status}.")
    return network.objective + cost[6].sum()


if __name__ == "__main__":
    tool, name, factor, gigabytes, *rows = sys.argv[1:]
    setrlimit(RLIMIT_AS, (int(gigabytes) * 2**30,) * 2)
    logging.disable(logging.WARNING)
    solve = {"egret": egret, "pypsa": pypsa}[tool]
    try:
        found = solve(Path(name), float(factor), rows or survivable(Path(name)))
    except MemoryError:
        found = None
    Path("run").mkdir()
    Path("run/summary.json").write_text(json.dumps({"production_cost": found}))
