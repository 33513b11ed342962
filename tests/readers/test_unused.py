"""What was given and not used is named, and no profile is taken for what it is not."""

import pytest
from openpyxl import Workbook

import sim
from market.errors import InputWarning
from scenarios.cases import load_case
from scenarios.readers import read_ftrs, write_case
from scenarios.readers.unread import without_notes_on
from tests.readers.samples import only_problem, write_tables


def grid(folder, load="80,city", shape=(0.5, 1), wind=(40, 20), **changed):
    rows = (f"2022-06-01 0{n}:00,{shape[n]},{wind[n]}\n" for n in range(2))
    tables = {
        "buses": f"id,load_mw,load_profile,zone\na,0,,north\nb,{load},south\n",
        "lines": "id,from_bus,to_bus,reactance_pu,rating_mw\nab,a,b,0.1,70\n",
        "units": "id,bus,max_mw,price_per_mwh,max_profile\nfarm,a,50,0,wind\ngas,b,200,40,\n",
        "profiles": f"time,city,wind\n{''.join(rows)}",
    }
    return write_tables(folder, **tables | changed)


@pytest.mark.parametrize("command", ["check", "clear", "run", "init", "zonal", "site", "plan"])
def test_every_command_names_what_is_not_used(tmp_path, command):
    case, out = str(grid(tmp_path / "case", load="80,", fuel="day,gas\n")), tmp_path / "out"
    study = tmp_path / "study.toml"
    study.write_text('replications = 2\n[scenario]\ncase = "case"\n[arms.only]\n')
    with pytest.warns(InputWarning) as caught:
        {
            "check": lambda: sim.check(case),
            "clear": lambda: sim.clear(case),
            "run": lambda: sim.run(case, out, with_report=False),
            "init": lambda: sim.init(case, out),
            "zonal": lambda: sim.compare_designs(case, snapshots=1),
            "site": lambda: sim.site(case, days=1),
            "plan": lambda: sim.init(str(study), out),
        }[command]()
    said = " ".join(str(warning.message) for warning in caught)
    assert "nothing names them: city" in said
    assert "fuel.csv is not read" in said


def test_files_that_may_hold_data_are_named_and_others_are_not(tmp_path):
    (grid(tmp_path) / "series").mkdir()
    for name in ("Demand.xlsx", "series/wind.csv", "README.txt", "~$Demand.xlsx", "run.py"):
        (tmp_path / name).write_text("x")
    notes = load_case(tmp_path).notes
    assert [note.split()[0] for note in notes] == ["Demand.xlsx", "series/"]
    assert without_notes_on([tmp_path / "Demand.xlsx"], notes) == notes[1:]


def test_sheets_that_hold_something_are_named(tmp_path):
    book = Workbook()
    for title, rows in {
        "buses": [["id"], ["a", "a remark"]],
        "lines": [["id", "from_bus", "to_bus", "reactance_pu"]],
        "units": [["id", "bus", "max_mw", "price_per_mwh"], ["g", "a", 1, 1]],
        "Outages": [["g"]],
        "rights": [["holder", "source", "sink", "mw"]],
    }.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path := tmp_path / "grid.xlsx")
    assert (case := load_case(path)).notes == (
        "sheet Outages is not read with the case.",
        "sheet rights is not read with the case.",
        "In sheet buses, cells to the right of the last heading are not used.",
    )
    assert read_ftrs(path, case).notes == (
        "In grid.xlsx, no rights are read from: sheet Outages.",
        "grid.xlsx holds no rights: it has only a header.",
    )


def test_a_doubt_does_not_outlive_its_cause(tmp_path):
    write_case(load_case(grid(tmp_path / "old", load="80,")), tmp_path / "new")
    assert "nothing names them" in load_case(tmp_path / "new").notes[0]
    assert load_case(grid(tmp_path / "new")).notes == ()


@pytest.mark.parametrize(
    ("load_mw", "shape"), [(80, (40, 80)), ("", (40, 80)), (6, (4, 6)), (80, (50, 100))]
)
def test_load_in_mw_is_never_multiplied_by_a_peak_or_by_zero(tmp_path, load_mw, shape):
    problem = only_problem(grid(tmp_path, f"{load_mw},city", shape))
    assert "profiles.csv, profile city" in problem
    assert "load.series" in problem


@pytest.mark.parametrize(
    ("load_mw", "shape"), [(1, (40, 80)), (0.25, (400, 8000)), (80, (1, 4)), (80, ("50%", "90%"))]
)
def test_shares_of_a_load_in_mw_and_true_multiples_are_read(tmp_path, load_mw, shape):
    assert load_case(grid(tmp_path, f"{load_mw},city", shape)).notes == ()


def test_a_stored_run_opens_although_its_case_would_be_refused(tmp_path):
    run = sim.run(grid(tmp_path / "case"), tmp_path / "run", with_report=False)
    grid(run.folder / "inputs" / "case", shape=(40, 80))
    assert "it is in MW" in " ".join(sim.Run(run.folder).setup.notes)


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"wind": (0.8, 1)}, "look like shares of a unit's size, but are read as MW: wind of farm"),
        ({"wind": (80, 40)}, "above their unit's max_mw, and are cut to it: wind of farm (50 MW)"),
        ({"load": ",city"}, "give no load"),
    ],
)
def test_a_doubtful_profile_is_not_used_in_silence(tmp_path, changed, words):
    (note,) = load_case(grid(tmp_path, **changed)).notes
    assert words in note


@pytest.mark.parametrize(
    "names",
    [
        {"buses": "nodes", "lines": "branches", "units": "generators"},
        {"buses": "bus", "lines": "branch", "units": "gen"},
        {"units": "Generators"},
        {"lines": "branch_data"},
    ],
)
def test_a_table_under_another_name_is_told_ours(tmp_path, names):
    """Neither RTS-GMLC's file names nor those of CWE make a folder theirs."""
    folder = grid(tmp_path, Loads="bus,mw\nb,80\n")
    for ours, theirs in names.items():
        (folder / f"{ours}.csv").rename(folder / f"{theirs}.csv")
    with pytest.raises(sim.InputError) as refusal:
        load_case(folder)
    assert list(refusal.value.problems) == [
        f"{folder}: there is no {ours}.csv. If {theirs}.csv is that table, give it this name"
        for ours, theirs in names.items()
    ]


def test_an_optional_table_under_another_name_is_told_ours(tmp_path):
    notes = load_case(grid(tmp_path, batteries="id\nb\n")).notes
    assert "batteries.csv is not read; a table's name is storage." in notes


def test_one_table_given_as_the_case_points_to_its_folder(tmp_path):
    with pytest.raises(sim.InputError, match="The case is its folder"):
        load_case(grid(tmp_path) / "buses.csv")


def test_shares_that_overshoot_the_nameplate_are_still_doubted(tmp_path):
    notes = " ".join(load_case(grid(tmp_path, wind=(0.3, 1.08))).notes)
    assert "look like shares of a unit's size, but are read as MW: wind of farm" in notes


def test_a_total_that_sums_the_buses_numbers_too_is_no_line(tmp_path):
    lines = "id,from_bus,to_bus,reactance_pu,rating_mw\na,1,2,0.1,70\nb,1,2,0.1,30\n"
    tables = {
        "buses": "id,load_mw\n1,0\n2,80\n3,0\n4,0\n",
        "units": "id,bus,max_mw,price_per_mwh\ng,1,100,30\n",
    }
    summed = write_tables(tmp_path / "sum", lines=lines + "Total,2,4,0.2,100\n", **tables)
    assert "row 4, column id: this looks like a row of totals" in only_problem(summed)
    named = write_tables(tmp_path / "firm", lines=lines + "Total,2,3,0.2,100\n", **tables)
    assert len(load_case(named).lines) == 3
