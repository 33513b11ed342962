"""A made-up grid with every kind of record that bears on DC flows, as a RAW file of any version."""

from dataclasses import dataclass

BUSES = [  # Number, name, kV, type, area and zone.
    (1, "NORTH 345", 345, 3, 1, 11),
    (2, "RIDGE/B, 345", 345, 2, 1, 11),
    (3, "TOWN 138", 138, 1, 2, 21),
    (4, "MILL 138", 138, 2, 2, 21),
    (5, "MILL 13.8", 13.8, 1, 2, 22),
    (6, "SOUTH 345", 345, 1, 2, 22),
    (7, "PORT 138", 138, 1, 2, 22),
    (8, "OLD WORKS", 138, 4, 2, 22),
    (9, "SOUTH 345", 345, 1, 2, 22),
]
LOADS = [  # Bus, id, status, and MW at constant power, current and admittance.
    (3, "1", 1, 150, 0, 0),
    (3, "2", 0, 99, 0, 0),
    (5, "1", 1, 20, 0, 0),
    (7, "1", 1, 60, 0, 0),
    (7, "2", 1, 50, 0, 0),
    (8, "1", 1, 30, 0, 0),
    (9, "1", 1, 120, 0, 0),
]
GENERATORS = [  # Bus, id, MW, status, most and least MW.
    (1, "1", 250, 1, 500, 50),
    (2, "G1", 100, 1, 200, 0),
    (2, "G2", 80, 0, 200, 0),
    (4, "1", 50, 1, 300, 10),
    (8, "1", 0, 1, 40, 0),
]
BRANCHES = [  # From, to, circuit, reactance, three ratings and status.
    (1, 2, "1", 0.02, (400, 450, 500), 1),
    (1, 2, "2", 0.03, (300, 330, 0), 1),
    (1, 6, "1", 0.05, (0, 0, 0), 1),
    (2, 6, "1", 0.04, (350, 0, 0), 0),
    (3, 4, "A", 0.08, (90, 100, 110), 1),
    (4, 7, "1", 0.06, (120, 130, 140), 1),
    (7, 8, "1", 0.07, (120, 130, 140), 1),
]


@dataclass(frozen=True)
class Transformer:
    """An impedance is R, X and their MVA base. A winding is its ratio, kV, angle and rating."""

    buses: tuple
    circuit: str
    cw: int
    cz: int
    impedances: list
    windings: list
    status: int = 1
    table: int = 0


TRANSFORMERS = [
    Transformer((2, 3), "1", 1, 1, [(0, 0.05, 100)], [(1.05, 0, 0, 200), (0.98, 0, 0, 0)]),
    Transformer(
        (2, 3), "2", 2, 2, [(0, 0.12, 200)], [(353.625, 345, -4, 200), (140.76, 138, 0, 0)]
    ),
    Transformer((7, 9), "1", 3, 3, [(3e6, 0.1, 50)], [(1.02, 138, 0, 80), (0.95, 345, 0, 0)]),
    Transformer(
        (6, 4, 5),
        "T1",
        1,
        2,
        [(0, 0.12, 300), (0, 0.09, 50), (0, 0.1, 50)],
        [(1.025, 0, 0, 300), (0.99, 0, 2, 280), (1.0, 0, 30, 50)],
    ),
]


def raw(
    version,
    *,
    buses=BUSES,
    loads=LOADS,
    generators=GENERATORS,
    branches=BRANCHES,
    transformers=TRANSFORMERS,
    tie=(6, 9, "@1", 0.0002, (250, 260, 270), 1),
    **more,
):
    """Before version 34 the `tie` is a branch, and no switching device. `more` has whole rows."""
    is_new, extra = version > 33, [0] * (version > 34)

    def ratings(given):
        return [*given, *[0] * ((12 if is_new else 3) - len(given))]

    def branch(i, j, circuit, x, given, status):
        name = [""] * is_new
        return [i, j, circuit, 0, x, 0, *name, *ratings(given), 0, 0, 0, 0, status, 1, 0, 1, 1]

    def transformer(t):
        ends = (*t.buses, 0)[:3]
        yield [*ends, t.circuit, t.cw, t.cz, 1, 0, 0, 2, "", t.status, 1, 1, *[0, 1] * 3, ""]
        yield [x for own in t.impedances for x in own] + [1, 0] * (len(t.buses) == 3)
        for n, (ratio, kv, angle, mva) in enumerate(t.windings):
            limits = [0, 0, *extra, 1.1, 0.9, 1.1, 0.9, 33, t.table * (n == 0), 0, 0, 0]
            row = [ratio, kv, angle, *ratings([mva, 1.25 * mva]), *limits]
            yield row[:2] if n and len(t.buses) == 2 else row

    i, j, circuit, x, given, status = tie
    switches = {
        "SYSTEM SWITCHING DEVICE": [[i, j, circuit, x, *ratings(given), status, 1, 1, 2, ""]]
    }
    sections = {
        "BUS": [[*bus, 1, 1.0, 0, 1.1, 0.9, 1.1, 0.9] for bus in buses],
        "LOAD": [[*own[:3], 1, 1, own[3], 0, own[4], 0, own[5], 0, 1, 1, 0] for own in loads],
        "FIXED SHUNT": [],
        "GENERATOR": [
            [bus, name, mw, 0, 99, -99, 1, 0, *extra, 100, 0, 1, 0, 0, 1, on, 100, most, least]
            for bus, name, mw, on, most, least in generators
        ],
        "BRANCH": [branch(*own) for own in (*branches, *[tie] * (not is_new))],
        **(switches if is_new else {}),
        "TRANSFORMER": [row for t in transformers for row in transformer(t)],
        "AREA": [[1, 1, 0, 10, "HILLS"], [2, 0, 0, 10, "COAST"]],
        **{name: [] for name in ("TWO-TERMINAL DC", "VSC DC LINE", "IMPEDANCE CORRECTION")},
        **{name: [] for name in ("MULTI-TERMINAL DC", "MULTI-SECTION LINE")},
        "ZONE": [[11, "UPLAND"], [21, "VALLEY"], [22, "SHORE"]],
        **{name: [] for name in ("INTER-AREA TRANSFER", "OWNER", "FACTS DEVICE", "SWITCHED SHUNT")},
        **{name: [] for name in ("GNE", "INDUCTION MACHINE", *["SUBSTATION"] * is_new)},
    }
    lines = [f"0, 100.00, {version}, 0, 1, 60.00 / made up", "NINE BUSES", ""]
    lines += ["0 / END OF SYSTEM-WIDE DATA, BEGIN BUS DATA"] * is_new
    for name, following in zip(sections, [*list(sections)[1:], None], strict=True):
        rows = sections[name] + more.get(name.lower().replace(" ", "_").replace("-", "_"), [])
        lines += (",".join(f"'{x}'" if isinstance(x, str) else str(x) for x in row) for row in rows)
        lines.append(f"0 / END OF {name} DATA" + f", BEGIN {following} DATA" * bool(following))
    return "\n".join([*lines, "Q", ""])


def two_terminal_dc(version, mode=1, setting=70, kv=250):
    def converter(bus):
        return [
            bus,
            1,
            20,
            5,
            0,
            1,
            345,
            0.6,
            1,
            1.5,
            0.5,
            0.006,
            0,
            *[0] * (version > 34),
            0,
            0,
            "1",
            0,
        ]

    return [["POLE 1", mode, 0, setting, kv, 0, 0, 0, "I", 0, 20, 1], converter(1), converter(6)]


def vsc_dc_line(version):
    def converter(bus, kind, setting):
        return [bus, kind, 1, setting, 1, 0, 0, 0, 90, 0, 1, 50, -50, 0, *[0] * (version > 34), 100]

    return [["CABLE", 1, 0, 1, 1], converter(2, 1, 150), converter(7, 2, 40)]
