"""Tiny cases of our own making, in the layouts of RTS-GMLC and PGLib-UC."""

_GEN = {
    "GEN UID": ("coal", "river"),
    "Bus ID": (1, 2),
    "Unit Type": ("STEAM", "HYDRO"),
    "Category": ("Coal", "Hydro"),
    "Fuel": ("Coal", "Hydro"),
    "PMax MW": (100, 50),
    "PMin MW": (40, 0),
    "Min Down Time Hr": (2.5, 0),
    "Min Up Time Hr": (4, 0),
    "Ramp Rate MW/Min": (0.5, 50),
    "Start Time Cold Hr": (10, 0),
    "Start Time Warm Hr": (5, 0),
    "Start Heat Cold MBTU": (300, 0),
    "Start Heat Warm MBTU": (200, 0),
    "Start Heat Hot MBTU": (100, 0),
    "Non Fuel Start Cost $": (7, 0),
    "Non Fuel Shutdown Cost $": (3, 0),
    "MTTF Hr": (1000, 0),
    "MTTR Hr": (40, 0),
    "Fuel Price $/MMBTU": (2, 0),
    "Output_pct_0": (0.4, 1),
    "Output_pct_1": (1, "NA"),
    "HR_avg_0": (12000, 0),
    "HR_incr_1": (9000, "NA"),
    "VOM": (1, 0),
}


def _csv(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def _hourly(name, scale):
    rows = ((2021, 3, 1, hour, hour * scale) for hour in range(1, 25))
    return _csv(("Year", "Month", "Day", "Period", name), *rows)


RTS_GMLC = {
    "SourceData/bus.csv": "Bus ID,MW Load,Area\n1,30,7\n2,90,7\n",
    "SourceData/branch.csv": (
        "UID,From Bus,To Bus,X,Cont Rating,STE Rating,Perm OutRate,Duration,Tr Ratio\n"
        "A,1,2,0.1,80,95,0.3,10,0\n"
    ),
    "SourceData/gen.csv": _csv(_GEN, *zip(*_GEN.values(), strict=True)),
    "SourceData/reserves.csv": (
        "Reserve Product,Timeframe (sec),Requirement (MW),Eligible Regions,"
        'Eligible Device SubCategories,Direction\nReg,300,5,"(7,8)","(Coal,Wind)",Down\n'
    ),
    "SourceData/timeseries_pointers.csv": (
        "Simulation,Category,Object,Parameter,Scaling Factor,Data File\n"
        "DAY_AHEAD,Area,7,MW Load,120,../series/load.csv\n"
        "DAY_AHEAD,Generator,river,PMax MW,50,..\\SERIES\\river.csv\n"
        "DAY_AHEAD,Generator,river,PMin MW,50,../series/river.csv\n"
        "DAY_AHEAD,Reserve,Reg,Requirement,1,../series/reg.csv\n"
    ),
    "series/load.csv": _hourly("7", 5),
    "series/river.csv": _hourly("river", 2),
    "series/reg.csv": _csv(("Year", "Month", "Day", *range(1, 25)), (2021, 3, 1, *range(24))),
}

PGLIB_UC = {
    "time_periods": 2,
    "demand": [80, 100],
    "reserves": [4, 5],
    "thermal_generators": {
        "coal": {
            "must_run": 0,
            "power_output_minimum": 40,
            "power_output_maximum": 100,
            "ramp_up_limit": 10,
            "ramp_down_limit": 30,
            "ramp_startup_limit": 60,
            "ramp_shutdown_limit": 45,
            "time_up_minimum": 4,
            "time_down_minimum": 3,
            "power_output_t0": 0,
            "unit_on_t0": 0,
            "time_up_t0": 0,
            "time_down_t0": 6,
            "startup": [{"lag": 3, "cost": 200}, {"lag": 8, "cost": 500}],
            "piecewise_production": [{"mw": 40, "cost": 1000}, {"mw": 100, "cost": 2200}],
        }
    },
    "renewable_generators": {
        "wind": {"power_output_minimum": [0, 5], "power_output_maximum": [30, 20]}
    },
}


def write_files(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(content)
    return folder
