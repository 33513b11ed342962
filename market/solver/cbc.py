"""CBC, as a child process.

Pyomo's own interface reads CBC's printed solution, which keeps eight digits: too few for money
that is right to the cent. This one reads the binary solution file.
"""

import re
import subprocess
from collections.abc import Iterator
from math import inf
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from market.errors import SolverError
from market.solver.matrices import LONGEST_LIMIT_S, Matrices, MipOptions, Solution, Status

OVERRUN_ALLOWED_S = 30.0
"""CBC checks its clock only now and then. This long after its limit, it is stopped."""
LOG_ROUNDING = 5e-8
"""The log gives eight digits."""


class Cbc:
    def solve_lp(self, problem: Matrices) -> Solution:
        with TemporaryDirectory(prefix="ftrsim-") as name:
            folder = Path(name)
            (folder / "model.mps").write_text("\n".join(_mps_lines(problem, integers=False)))
            # The second pass cleans up what undoing the presolve leaves outside tolerance.
            _run(folder, ["-initialSolve", "-primalSimplex"], None)
            return _read_solution(folder, problem, log="")

    def solve_mip(self, problem: Matrices, options: MipOptions) -> Solution:
        commands = ["-ratioGap", repr(options.gap), "-timeMode", "elapsed"]
        commands += ["-seconds", repr(options.time_limit_s), "-increment", "1e-7"]
        # CBC 2.10's preprocessing can return a point that breaks the model's own rows.
        commands += ["-preprocess", "off"]
        if options.cutoff < inf:
            commands += ["-cutoff", repr(float(options.cutoff))]
        with TemporaryDirectory(prefix="ftrsim-") as name:
            folder = Path(name)
            (folder / "model.mps").write_text("\n".join(_mps_lines(problem, integers=True)))
            if options.start is not None:
                at = np.flatnonzero(problem.is_integer)
                lines = (f"{i} x{i} {round(options.start[i])}\n" for i in at)
                (folder / "start.txt").write_text("".join(lines))
                commands += ["-mipStart", "start.txt"]
            patience_s = options.time_limit_s + OVERRUN_ALLOWED_S
            try:
                log = _run(
                    folder,
                    [*commands, "-solve"],
                    patience_s if patience_s < LONGEST_LIMIT_S else None,
                )
            except subprocess.TimeoutExpired:
                return Solution(Status.TIME_LIMIT, inf, -inf)
            return _read_solution(folder, problem, log)


def _run(folder: Path, commands: list[str], timeout_s: float | None) -> str:
    outputs = ["-solution", "solution.txt", "-saveSolution", "solution.bin"]
    ended = subprocess.run(
        ["cbc", "model.mps", *commands, *outputs],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=timeout_s,
        check=False,
    )
    if ended.returncode or not (folder / "solution.txt").exists():
        last_words = (ended.stdout + ended.stderr).strip()[-300:]
        raise SolverError(f"CBC failed (exit status {ended.returncode}): {last_words}")
    return ended.stdout


def _read_solution(folder: Path, problem: Matrices, log: str) -> Solution:
    verdict = (folder / "solution.txt").read_text().partition("\n")[0].lower()
    # The verdict knows nothing of how a restarted search ended.
    timed_out = verdict.startswith("stopped on time") or "Exiting on maximum time" in log
    if "infeasible" in verdict:
        return Solution(Status.TIME_LIMIT, inf, -inf) if timed_out else Solution(Status.INFEASIBLE)
    if not verdict.startswith(("optimal", "stopped on time")):
        raise SolverError(f"CBC stopped: {verdict}")
    status = Status.TIME_LIMIT if timed_out else Status.OPTIMAL
    if "no integer solution" in verdict:
        return Solution(status, inf, _proved_bound(log, inf, timed_out))
    # Two 4-byte counts, the objective, then row values, duals, column values and reduced costs.
    numbers = np.fromfile(folder / "solution.bin", dtype=np.float64, offset=16)
    rows = len(problem.rows)
    duals, x = numbers[rows : 2 * rows], numbers[2 * rows : 2 * rows + len(problem.cost)]
    objective = float(problem.cost @ x)
    return Solution(status, objective, _proved_bound(log, objective, timed_out), x, duals)


def _proved_bound(log: str, objective: float, timed_out: bool) -> float:
    """The weakest bound at which any of CBC's searches stopped.

    Once it has fixed many columns, CBC may restart on the rest as a search within the search.
    However that one ends, the outer one counts its own tree as done, and so the closing summary
    can claim an optimum or a bound that nothing has proved.
    """
    bounds = [float(bound) for bound in re.findall(r"Lower bound:\s+(\S+)", log)]
    for bound in map(float, re.findall(r"Partial search .*\(best possible (\S+)\)", log)):
        bounds.append(bound - LOG_ROUNDING * abs(bound))
    if timed_out and not bounds:
        return -inf
    gaps = re.findall(r"Exiting as integer gap of (\S+)", log)
    return min([objective, *bounds, *(objective - float(gap) for gap in gaps)])


def _mps_lines(problem: Matrices, integers: bool) -> Iterator[str]:
    row_bounds = list(zip(problem.row_lower.tolist(), problem.row_upper.tolist(), strict=True))
    yield from ("NAME ftrsim FREE", "ROWS", " N cost")
    for i, (low, high) in enumerate(row_bounds):
        yield f" {'E' if low == high else 'G' if low > -inf else 'L'} r{i}"
    yield "COLUMNS"
    yield from _column_lines(problem, integers)
    yield "RHS"
    for i, (low, high) in enumerate(row_bounds):
        # A free row must stay, so that the duals keep their places.
        yield f" rhs r{i} {low if low > -inf else min(high, 1e30)!r}"
    yield "RANGES"
    for i, (low, high) in enumerate(row_bounds):
        if -inf < low < high < inf:
            yield f" range r{i} {high - low!r}"
    yield "BOUNDS"
    for j, (low, high) in enumerate(
        zip(problem.lower.tolist(), problem.upper.tolist(), strict=True)
    ):
        yield f" LO bound x{j} {low!r}" if low > -inf else f" MI bound x{j}"
        if high < inf:
            yield f" UP bound x{j} {high!r}"
    yield "ENDATA\n"


def _column_lines(problem: Matrices, integers: bool) -> Iterator[str]:
    by_column = problem.rows.as_matrix(len(problem.cost)).tocsc()
    starts, rows, values = (
        a.tolist() for a in (by_column.indptr, by_column.indices, by_column.data)
    )
    for j, cost in enumerate(problem.cost.tolist()):
        marked = integers and problem.is_integer[j]
        if marked:
            yield " m 'MARKER' 'INTORG'"
        yield f" x{j} cost {cost!r}"
        for k in range(starts[j], starts[j + 1]):
            yield f" x{j} r{rows[k]} {values[k]!r}"
        if marked:
            yield " m 'MARKER' 'INTEND'"
