"""Dispatchable transmission services and flowgate bidding in security-constrained commitment."""

from collections.abc import Iterator
from dataclasses import replace

from analysis.clearing import Cleared
from market.case import Case
from scenarios.cases import load_case
from sim.commands.clear import clear
from sim.papers.figures import Figure, Sources

GAP = 1e-3

_NO_DATA = (
    "The paper prints neither its units nor its equations (1)-(7). Ours are on the commonly copied "
    "data, with penalties where load is shed."
)
_TWO_BASES = (
    f"{_NO_DATA} It also gives two base costs, 598,752 and 578,852. "
    f"Ours are within a gap of {GAP:.1%}."
)


def figures(sources: Sources) -> Iterator[Figure]:
    def cleared(case: Case, gap: float = 0.0, lines_out: tuple[str, ...] = ()) -> Cleared:
        return clear(case, outages=lines_out, solver=sources.solver, gap=gap)

    six = _in_the_papers_form(load_case("dts-6bus"))
    after_outage = replace(
        six, flowgates=tuple(g.model_copy(update={"kind": "steady"}) for g in six.flowgates)
    )
    units = tuple(unit.model_copy(update={"in_service": unit.id != "G2"}) for unit in six.units)
    without_g2 = replace(after_outage, units=units)
    base, served = cleared(six.without_devices()), cleared(six)
    for name, published, found in (
        ("case 1, no services", 34_754, base),
        ("case 2, services", 34_004, served),
        ("case 3, line 2-4 out", 34_826, cleared(after_outage, lines_out=("2-4",))),
        ("case 4, G2 out", 34_916, cleared(without_g2)),
        ("case 4 without services", 35_002, cleared(without_g2.without_devices())),
    ):
        shed = found.tables["hours"]["shed_mw"].sum()
        yield Figure(
            f"6 buses, {name}: cost; MWh shed", (published, 0), (found.cost, shed), _NO_DATA
        )
    yield Figure("6 buses: saving, %", (2.2,), (100 * (1 - served.cost / base.cost),), _NO_DATA)

    large = _in_the_papers_form(load_case("dts-24bus"))
    base, served = cleared(large.without_devices(), GAP), cleared(large, GAP)
    yield Figure(
        "24 buses: cost without; with services",
        (578_852, 551_067),
        (base.cost, served.cost),
        _TWO_BASES,
    )
    yield Figure("24 buses: saving, %", (4.8,), (100 * (1 - served.cost / base.cost),), _TWO_BASES)


def _in_the_papers_form(case: Case) -> Case:
    """Its (14) treats a shifter's step as added capacity."""
    return replace(
        case, shifters=tuple(s.model_copy(update={"form": "capacity"}) for s in case.shifters)
    )
