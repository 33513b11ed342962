"""Small markets whose charts can be worked out by hand, run without a report."""

import warnings
from dataclasses import replace

import pandas as pd

import sim
from market.case import Block, Bus, Case, Flowgate, Ftr, Line, Pfc, Storage, Unit
from market.errors import InputWarning
from scenarios.builtin.small import hedman_3bus
from scenarios.readers import write_case, write_ftrs

PLAIN = {
    "market.security": "none",
    "switching.max_open": 1,
    "load.shape": "flat",
    "load.noise": 0.0,
    "outages.enabled": False,
}
ODD_NAMES = ("<b>", "$x$", "=1+1", "Zürich", "a/b", r"_$\frac$")


def simulate(folder, case, rights=None, **settings):
    """Settings are spelt with `__` for the dot."""
    write_case(case, folder / "case")
    scenario = {"case": str(folder / "case")} | PLAIN
    scenario |= {key.replace("__", "."): value for key, value in settings.items()}
    if rights is not None:
        write_ftrs(rights, folder / "ftrs.csv")
        scenario["ftr.portfolio"] = str(folder / "ftrs.csv")
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        run = sim.run(scenario, folder / "run", with_report=False)
    assert sim.audit(run)["passed"].all()
    return run


def unit(name, bus, price, mw=500, **more):
    return Unit(id=name, bus=bus, max_mw=mw, blocks=(Block(mw=mw, price_per_mwh=price),), **more)


def with_load_shape(case, shape, start="2021-01-01"):
    buses = tuple(bus.model_copy(update={"load_profile": "shape"}) for bus in case.buses)
    index = pd.date_range(start, periods=len(shape), freq="h")
    return replace(case, buses=buses, profiles=pd.DataFrame({"shape": shape}, index, dtype=float))


def underfunded(folder, hours=6, start="2021-01-01", **settings):
    """Hedman's three buses with 170 MW of load, and FTRs that pass the paper's (1a)-(3a).

    In each hour:
                  A    B    cost     prices         rent     ann      bob
    all closed    70   100  13,500   50, 100, 150   12,000   10,000   2,000
    A-B open      80   90   13,000   50, 100, 100   4,000    5,000    0
    """
    rights = [
        Ftr(holder="ann", source="A", sink="C", mw=100),
        Ftr(holder="bob", source="B", sink="C", mw=40),
    ]
    case = with_load_shape(hedman_3bus(), [0.85] * hours, start)
    return simulate(folder, case, rights, **settings)


def oddly_named(folder):
    """Three buses with devices, where every name could be taken for markup or a formula."""
    a, b, c, town, slash, tex = ODD_NAMES
    case = Case(
        name="odd",
        buses=(Bus(id=a), Bus(id=b), Bus(id=c, load_mw=200)),
        lines=tuple(
            Line(id=name, from_bus=i, to_bus=j, reactance_pu=0.1, rating_mw=mw, owner=town)
            for name, i, j, mw in ((b, a, b, 60), (slash, a, c, 80), (c, b, c, 100))
        ),
        units=(
            unit(a, a, 50, fuel=b, owner=a),
            unit(b, b, 100, fuel=tex, owner=b),
            unit(c, c, 200, fuel=c, owner=c),
        ),
        storage=(Storage(id=slash, bus=c, discharge_mw=9, charge_mw=9, energy_mwh=9),),
        pfcs=(Pfc(id=b, line=slash, owner=tex, min_change=-0.05, max_change=0.05),),
        flowgates=(Flowgate(id=c, line=c, blocks=(Block(mw=5, price_per_mwh=40),)),),
    )
    rights = [Ftr(holder=slash, source=a, sink=c, mw=160)]
    return simulate(folder, with_load_shape(case, [0.3, 0.6, 1, 1, 1.1, 0.9]), rights)


def one_bus(folder, shape=(1,) * 6, **settings):
    """No lines and no FTRs: 100 MW of load, and 150 MW at $20."""
    case = Case("one", (Bus(id="1", load_mw=100),), (), (unit("g", "1", 20, mw=150),))
    return simulate(folder, with_load_shape(case, shape), **settings)


def lattice(folder, rows=20, columns=30):
    """By default 600 buses and 150 units of twelve fuels, cheap at one end, for two hours."""
    names = [f"bus {n}" for n in range(rows * columns)]
    ends = [(n, n + 1) for n in range(len(names)) if (n + 1) % columns]
    ends += [(n, n + columns) for n in range(0, len(names) - columns, 4)]
    case = Case(
        name="lattice",
        buses=tuple(Bus(id=name, load_mw=10) for name in names),
        lines=tuple(
            Line(
                id=f"{i}-{j}",
                from_bus=names[i],
                to_bus=names[j],
                reactance_pu=0.1,
                rating_mw=20 if i % 37 == 0 else 400,
            )
            for i, j in ends
        ),
        units=tuple(
            unit(
                f"plant {n} of a company with a long name",
                name,
                10 + n / 3,
                80,
                fuel=f"fuel {n % 12}",
            )
            for n, name in enumerate(names[::4])
        ),
    )
    rights = [Ftr(holder="trader", source=names[0], sink=names[-1], mw=50)]
    return simulate(folder, with_load_shape(case, [0.8, 1]), rights)
