"""`market.monitored_lines` and `market.contingencies`: whose limits hold, and whose loss counts."""

from dataclasses import replace
from pathlib import Path

from market.case import Case
from market.consistency import like_one_of
from market.network.network import Network
from market.network.topology import Topology
from scenarios.named_files import require_portable
from scenarios.readers.draft import refuse, some
from scenarios.readers.line_lists import read_line_list
from scenarios.schema import Scenario


def with_security_lists(case: Case, scenario: Scenario, base: Path) -> Case:
    market, count = scenario.market, len(case.lines)
    if market.monitored_lines is not None:
        case, lines = _named(case, "market.monitored_lines", market.monitored_lines, base)
        note = f"{len(lines):,} of {count:,} lines are monitored. The others may carry any flow."
        case = _noting(replace(case, monitored_lines=lines), note)
    if market.contingencies is not None:
        case, lines = _named(case, "market.contingencies", market.contingencies, base)
        case = replace(case, contingencies=lines)
        if market.security == "none" and not market.corrective_minutes:
            return _noting(case, "market.contingencies is not used, as there is no N-1 security.")
        case = _noting(case, f"Security covers the loss of {len(lines):,} of {count:,} lines.")
        if idle := _no_contingencies(case):
            case = _noting(
                case,
                "These lines of market.contingencies do not count, as they are out of service or "
                f"their loss would split the grid: {some(idle)}.",
            )
    return case


def _named(
    case: Case, key: str, given: str | tuple[str, ...], base: Path
) -> tuple[Case, tuple[str, ...]]:
    """The case with the reader's notes, and the lines in the case's order."""
    known = {line.id for line in case.lines}
    if isinstance(given, str):
        if given in known and not (base / given).exists():
            refuse([f'{key}: {given} is a line, and no file. Write it as a list: ["{given}"]'])
        require_portable(given, base)
        given, notes = read_line_list(base / Path(given).expanduser(), case)
        case = _noting(case, *notes)
    refuse(
        [
            f"{key}: {case.name} has no line {name!r}{like_one_of(name, known)}"
            for name in given
            if name not in known
        ]
    )
    named = set(given)
    return case, tuple(line.id for line in case.lines if line.id in named)


def _no_contingencies(case: Case) -> list[str]:
    network = Network(case.without_devices())
    loops = Topology(network, network.in_service).loops
    return [name for name in case.contingencies or () if not loops.get(network.line_at[name])]


def _noting(case: Case, *notes: str) -> Case:
    """A case that a run has stored has its notes already."""
    return replace(case, notes=tuple(dict.fromkeys((*case.notes, *notes))))
