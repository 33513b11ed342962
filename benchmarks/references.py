"""Recompute the values that tests/market/test_other_tools.py takes from other tools.

python benchmarks/references.py [pypower|pypsa|egret]...

By default it runs the first two. Egret needs `pip install gridx-egret==0.6.2`, and some minutes.
No code of ftrsim is used, not even to read the files.
"""

import logging
import re
import sys
from pathlib import Path

import numpy as np
from measure import DATA

PGLIB = (
    *("5_pjm", "14_ieee", "24_ieee_rts", "30_ieee"),
    *("118_ieee", "300_ieee", "500_goc", "1354_pegase"),
)


def pglib(name: str) -> Path:
    return DATA / "pglib-opf" / f"pglib_opf_case{name}.m"


def matrices(path: Path) -> dict:
    """A MATPOWER file that holds plain matrices, as PYPOWER takes it."""
    text = re.sub(r"%.*", "", path.read_text(encoding="utf-8"))
    case = {"version": "2", "baseMVA": float(re.search(r"mpc.baseMVA\s*=\s*([\d.]+)", text)[1])}
    for name in ("bus", "gen", "branch", "gencost"):
        rows = re.search(rf"mpc\.{name}\s*=\s*\[(.*?)\]", text, re.S)[1]
        case[name] = np.loadtxt(rows.replace(";", "\n").splitlines())
    # With fewer columns, PYPOWER takes the case for version 1 and drops its angle limits.
    case["gen"] = np.pad(case["gen"], ((0, 0), (0, max(21 - case["gen"].shape[1], 0))))
    return case


def pypower() -> None:
    """DC optimal power flow."""
    from pypower.api import ppoption, rundcopf

    options = ppoption(VERBOSE=0, OUT_ALL=0, OPF_ALG_DC=200)  # Its own solver, PIPS.
    others = DATA / "rts-gmlc" / "RTS_GMLC.m", DATA / "blumsack118" / "case118Blumsack.m"
    for path in (*map(pglib, PGLIB), *others):
        found = rundcopf(matrices(path), options)
        if not found["success"]:
            sys.exit(f"PYPOWER did not solve {path.name}.")
        lmp = found["bus"][:, 13]
        print(f"{path.stem:28}{found['f']:14,.2f}  prices {lmp.min():.3f} to {lmp.max():.3f}")


def pypsa() -> None:
    """Preventive N-1 dispatch, against the loss of each line that leaves the grid connected."""
    import networkx as nx
    import pypsa

    logging.disable(logging.WARNING)
    pypsa.options.general.allow_network_requests = False
    pypsa.options.api.legacy_string_dtype = True
    pypsa.options.params.optimize.include_objective_constant = False
    for path in map(pglib, ("5_pjm", "57_ieee")):
        case, network = matrices(path), pypsa.Network()
        for bus, _, load_mw, *_ in case["bus"]:
            network.add("Bus", f"{bus:g}")
            network.add("Load", f"{bus:g}", bus=f"{bus:g}", p_set=load_mw)
        # In both cases all is in service, costs are linear, and a line's three ratings are equal.
        for row, (unit, cost) in enumerate(zip(case["gen"], case["gencost"], strict=True)):
            terms = {"p_nom": unit[8], "marginal_cost": cost[-2]}
            network.add("Generator", str(row), bus=f"{unit[0]:g}", **terms)
        for row, line in enumerate(case["branch"]):
            terms = {"x": line[3] * (line[8] or 1), "s_nom": line[5]}
            network.add("Line", str(row), bus0=f"{line[0]:g}", bus1=f"{line[1]:g}", **terms)
        ends = network.lines[["bus0", "bus1"]].apply(frozenset, axis="columns")
        radial = set(map(frozenset, nx.bridges(nx.MultiGraph(list(map(tuple, ends))))))
        _, status = network.optimize.optimize_security_constrained(
            branch_outages=ends.index[~ends.isin(radial)], solver_options={"output_flag": False}
        )
        if status != "optimal":
            sys.exit(f"PyPSA did not solve {path.name}: {status}.")
        lmp = network.buses_t.marginal_price.iloc[0, :5].round(3).tolist()
        print(f"{path.stem:28}{network.objective:14,.2f}  first prices {lmp}")


def egret() -> None:
    """Unit commitment over 48 hours, to a gap of 0.01%. The optimum lies between the two values."""
    from egret.models.unit_commitment import create_tight_unit_commitment_model
    from egret.parsers.pglib_uc_parser import create_ModelData
    from pyomo.contrib.appsi.solvers import Highs

    for day in ("2020-06-09", "2020-07-06"):
        instance = create_ModelData(str(DATA / "pglib-uc" / f"{day}.json"))
        solver = Highs()
        solver.config.mip_gap = 1e-4
        found = solver.solve(create_tight_unit_commitment_model(instance))
        least, most = found.best_objective_bound, found.best_feasible_objective
        print(f"{day:28}{least:14,.0f} to {most:,.0f}", flush=True)


TOOLS = {tool.__name__: tool for tool in (pypower, pypsa, egret)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(TOOLS):
        sys.exit(f"No such tool: {', '.join(unknown)}. They are {', '.join(TOOLS)}.")
    for name in sys.argv[1:] or ("pypower", "pypsa"):
        print(name, flush=True)
        TOOLS[name]()
