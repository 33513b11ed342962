"""Merchant Power Flow Controllers."""

from collections.abc import Iterable, Iterator

from market.case import Ftr
from market.ftr.rights import Portfolio
from market.network.network import Network
from scenarios.cases import load_case
from sim.commands.clear import clear
from sim.papers.figures import Figure, Sources

_HELD = {"pfc-2bus": (("1", "2", 200),), "pfc-3bus": (("1", "3", 200), ("2", "3", 50))}

# By case and whether it has its PFC, the figures that `_NAMES` names.
_PUBLISHED = {
    ("pfc-2bus", False): ((200, 50), (100, 100), (30, 80), (10_000, 10_000), (), ()),
    ("pfc-2bus", True): ((220, 30), (120, 100), (30, 80), (9_000, 11_000), (), (20, 1_000)),
    ("pfc-3bus", False): (
        (200, 50),
        (50, 150, 100),
        (30, 80, 130),
        (10_000, 22_500),
        (20_000, 2_500),
        (),
    ),
    ("pfc-3bus", True): (
        (225, 25),
        (75, 150, 100),
        (30, 80, 155),
        (8_750, 30_000),
        (25_000, 3_750),
        (25, 1_250),
    ),
}
_NAMES = (
    "dispatch",
    "flows",
    "prices",
    "cost; rent",
    "earlier FTRs' worth",
    "owner's FTR: MW; worth",
)


def figures(sources: Sources) -> Iterator[Figure]:
    for (name, has_pfc), published in _PUBLISHED.items():
        case = load_case(name)
        case = case if has_pfc else case.without_devices()
        held = [Ftr(holder="h", source=a, sink=b, mw=mw) for a, b, mw in _HELD[name]]
        found = clear(case, ftrs=held, solver=sources.solver)
        tables, lmp = found.tables, found.tables["prices"]["lmp"].to_numpy()
        ours: tuple[Iterable[float], ...] = (
            tables["dispatch"]["mw"],
            tables["flows"]["mw"],
            lmp,
            (found.cost, tables["hours"]["congestion_rent"][0]),
            Portfolio(Network(case), held).targets(lmp),
            tables["pfc_rights"][["mw", "target"]].to_numpy().ravel(),
        )
        for label, theirs, own in zip(_NAMES, published, ours, strict=True):
            if theirs:
                yield Figure(
                    f"{len(case.buses)} buses, {'PFC' if has_pfc else 'no PFC'}: {label}",
                    theirs,
                    tuple(own),
                )
