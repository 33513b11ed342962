"""Networks that PyPSA builds, writes and solves."""

import numpy as np
import pandas as pd

_EXACT = {"solver_options": {"mip_rel_gap": 0, "threads": 1}, "log_to_console": False}


def optimum(network, secure=False):
    """PyPSA's own cost. The network keeps the solution."""
    model = {"include_objective_constant": False}
    if secure:
        # PyPSA 1.4 fails to compute outage factors beside an inactive line.
        network.remove("Line", network.c.lines.static.query("not active").index)
        status = network.optimize.optimize_security_constrained(model_kwargs=model, **_EXACT)
    else:
        status = network.optimize(**model, **_EXACT)
    assert status == ("ok", "optimal")
    return network.objective


def written(network, path):
    """As netCDF if the path ends in .nc, and else as a folder of CSV files."""
    (network.export_to_netcdf if path.suffix == ".nc" else network.export_to_csv_folder)(path)
    return path


def two_towns(pypsa, hours=4):
    """Coal in the west at $20 is held back by a line of 100 MW. Gas in the east costs $50."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2024-03-01", periods=hours, freq="h"))
    n.add("Bus", ["west", "east"], v_nom=220)
    n.add("Line", "tie", bus0="west", bus1="east", x=12.1, s_nom=100)
    n.add("Generator", "coal", bus="west", p_nom=200, marginal_cost=20)
    n.add("Generator", "gas", bus="east", p_nom=200, marginal_cost=50)
    n.add("Load", "town", bus="east", p_set=np.resize([60.0, 150, 180, 40], hours))
    return n


def random_network(
    pypsa, seed, hours=8, commitment=False, storage=False, quadratic=False, series=False
):
    """Two meshed voltage levels, and an island behind a link. Dear reserves keep it feasible."""
    draw, n = np.random.default_rng(seed), pypsa.Network()
    n.set_snapshots(pd.date_range("2024-03-01", periods=hours, freq="h"))
    _add_grid(n, draw)
    buses = list(n.c.buses.static.index)
    for bus in buses:
        n.add("Load", bus, bus=bus, p_set=draw.uniform(30, 110, hours))
        n.add("Generator", bus, bus=bus, p_nom=400, marginal_cost=draw.uniform(150, 300))
    n.add("Load", "smelter", bus="h1", p_set=35)
    n.add("Load", "rooftops", bus="m0", p_set=draw.uniform(0, 20, hours), sign=1)
    n.add("Load", "closed", bus="m0", p_set=500, active=False)

    def add(kind, name, **attributes):
        n.add(kind, name, bus=draw.choice(buses), **attributes)

    def slope():
        return {"marginal_cost_quadratic": draw.uniform(0.01, 0.1) * quadratic}

    wind = draw.uniform(0, 1, hours)
    add("Generator", "wind", p_nom=150, p_max_pu=wind, marginal_cost=0.5, carrier="wind", **slope())
    add("Generator", "river", p_nom=30, p_min_pu=wind / 2, p_max_pu=0.9, marginal_cost=70)
    add("Generator", "chp", p_nom=25, p_set=np.where(wind > 0.5, 15, np.nan), marginal_cost=90)
    add("Generator", "lignite", p_nom=160, p_min_pu=0.1, p_max_pu=0.9, marginal_cost=12, **slope())
    add("Generator", "pump", p_nom=40, sign=-1, marginal_cost=-draw.uniform(30, 160), **slope())
    add("Generator", "trade", p_nom=30, p_min_pu=-1, marginal_cost=draw.uniform(30, 120))
    add("Generator", "in kW", p_nom=20_000, sign=1e-3, marginal_cost=0.06)
    add("Generator", "retired", p_nom=900, active=False, p_nom_extendable=True)
    for name, was_mw in (("slow", np.nan), ("warming", draw.uniform(0, 40))):
        ramps = {f"ramp_limit_{way}": draw.uniform(0.1, 0.3) for way in ("up", "down")}
        add("Generator", name, p_nom=90, marginal_cost=draw.uniform(20, 60), p_init=was_mw, **ramps)
    for k in range(4 * commitment):
        add("Generator", f"steam {k}", **_committed(draw, has_ramps=k % 2))
    for k in range(2 * storage):
        add(
            "StorageUnit",
            ("battery", "wind")[k],
            p_nom=draw.uniform(20, 60),
            max_hours=draw.uniform(1, 4),
            p_min_pu=-draw.uniform(0.5, 1),
            p_max_pu=draw.uniform(0.7, 1),
            efficiency_store=draw.uniform(0.85, 1),
            efficiency_dispatch=draw.uniform(0.85, 1),
            state_of_charge_initial=draw.uniform(0, 20),
            inflow=k * draw.uniform(0, 15, hours),
        )
    if series:
        _add_series(n, draw)
    return n


def _add_series(n, draw):
    """Ratings, costs and committed units' ranges that vary, and a past that is left open."""
    hours, units = len(n.snapshots), n.c.generators
    for kind, name in (("lines", "0"), ("lines", "typed 1"), ("transformers", "0")):
        n.c[kind].dynamic["s_max_pu"][name] = draw.uniform(0.5, 1.1, hours)
    steam = units.static.index[units.static["committable"]]
    units.static.loc[steam, "p_init"] = np.nan
    units.static.loc[steam[:2], "stand_by_cost"] = 0.0
    for name in ("lignite", "pump", "trade", "slow", *steam[:2]):
        multiples = draw.uniform(0.4, 1.6, hours)
        units.dynamic["marginal_cost"][name] = units.static.at[name, "marginal_cost"] * multiples
    for name in steam:
        shares = draw.choice([1, 1, 1, 0.8, 0.55, 0.1, 0], hours)
        # Nothing falls before any minimum up time is over.
        units.dynamic["p_max_pu"][name] = np.where(np.arange(hours) < 3, 1, shares)
    n.c.storage_units.static["cyclic_state_of_charge"] = True


def _add_grid(n, draw):
    n.add("Bus", ["h0", "h1", "h2"], v_nom=380)
    n.add("Bus", ["m0", "m1", "m2", "isle"], v_nom=110)
    for k in range(3):
        n.add(
            "Line",
            str(k),
            bus0=f"h{k}",
            bus1=f"h{(k + 1) % 3}",
            x=draw.uniform(20, 90),
            r=3,
            s_nom=draw.uniform(70, 160),
            s_max_pu=draw.uniform(0.7, 1),
            v_ang_max=draw.uniform(1.5, 3) if k == 2 else np.inf,
        )
        n.add(
            "Line",
            f"typed {k}",
            bus0=f"m{k}",
            bus1=f"m{(k + 1) % 3}",
            type="243-AL1/39-ST1A 110.0",
            length=draw.uniform(10, 60),
            num_parallel=draw.choice([1, 2, 1.5]),
            s_nom=draw.uniform(40, 120),
        )
    n.add("Line", "planned", bus0="h0", bus1="h1", x=1, s_nom=0, active=False)
    n.add(
        "Transformer",
        "0",
        bus0="h0",
        bus1="m0",
        x=draw.uniform(0.08, 0.15),
        s_nom=draw.uniform(80, 150),
        tap_ratio=draw.uniform(0.9, 1.1),
        phase_shift=draw.uniform(-3, 3),
    )
    n.add(
        "Transformer",
        "typed",
        bus0="h2",
        bus1="m1",
        type="160 MVA 380/110 kV",
        tap_position=draw.integers(-4, 5),
        s_max_pu=draw.uniform(0.4, 0.9),
    )
    n.add("Link", "1", bus0="h1", bus1="isle", p_nom=70, p_min_pu=-draw.uniform(0.3, 1))
    n.add("Link", "one way", bus0="m2", bus1="h1", p_nom=25, p_max_pu=0.8)


def _committed(draw, has_ramps):
    size_mw, least, is_on = draw.uniform(60, 160), draw.uniform(0.2, 0.5), draw.random() < 0.5
    unit = {
        "committable": True,
        "p_nom": size_mw,
        "p_min_pu": least,
        "marginal_cost": draw.uniform(25, 130),
        "stand_by_cost": draw.uniform(0, 900),
        "start_up_cost": draw.uniform(0, 2500),
        "shut_down_cost": draw.uniform(0, 500),
        "min_up_time": draw.integers(0, 5),
        "min_down_time": draw.integers(0, 5),
        "up_time_before": is_on * draw.integers(1, 4),
        "down_time_before": (not is_on) * draw.integers(0, 3),
    }
    if has_ramps:
        ramp = draw.uniform(0.15, 0.3)
        unit |= {"ramp_limit_up": ramp, "ramp_limit_down": ramp}
        unit |= {
            f"ramp_limit_{at}": least + draw.uniform(0, ramp) for at in ("start_up", "shut_down")
        }
        unit["p_init"] = size_mw * draw.uniform(least, 1)
    return unit
