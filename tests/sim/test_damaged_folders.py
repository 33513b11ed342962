"""Damage is named by all that read a folder, be it new or as the first release stored it."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import sim
from analysis.runs.folder import damage
from analysis.studies.damage import study_damage

STORED = Path(__file__).parent / "stored" / "format-1.zip"
SETTINGS = {"start": "2021-01-31", "days": 3}


def remove(path):
    shutil.rmtree(path) if path.is_dir() else path.unlink()


def halve(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def blank(path):
    path.write_bytes(b"")


def drop_last_line(path):
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))


def repeat_last_line(path):
    path.write_text(path.read_text() + path.read_text().splitlines(keepends=True)[-1])


def drop_rows(path):
    pd.read_parquet(path).iloc[:0].to_parquet(path)


def duplicate(path):
    shutil.copy(path, path.with_stem(f"{path.stem} (1)"))


def add_a_day(path):
    shutil.copy(path, path.with_stem("part-00009"))


def overwrite_with_first(path):
    shutil.copy(min(path.parent.iterdir()), path)


def overwrite_last(path):
    shutil.copy(path, max(path.parent.iterdir()))


def stop_at(hour):
    def progress(done, _):
        if done == hour:
            raise KeyboardInterrupt

    return progress


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    shutil.unpack_archive(STORED, folder := tmp_path_factory.mktemp("folders"))
    sim.run("hedman-3bus", folder / "new", settings=SETTINGS, with_report=False)
    with pytest.raises(KeyboardInterrupt):
        sim.run("hedman-3bus", folder / "broken", settings=SETTINGS, progress=stop_at(50))
    return folder


def damaged(folders, name, tmp_path, harm, entry):
    folder = shutil.copytree(folders / name, tmp_path / name)
    harm(folder / entry)
    return folder


def naming(entry):
    return re.escape(Path(entry).stem if "part-" not in entry else Path(entry).parent.name)


TABLES = [
    (remove, "prices/part-00001.parquet"),
    (remove, "constraints/part-00000.parquet"),
    (remove, "benchmark/accruals/part-00000.parquet"),
    (remove, "benchmark/flows"),
    (remove, "ledger/part-00000.parquet"),
    (halve, "hours/part-00001.parquet"),
    (blank, "offers/part-00000.parquet"),
    (drop_rows, "dispatch/part-00001.parquet"),
    (drop_rows, "accruals/part-00000.parquet"),
    (duplicate, "accruals/part-00000.parquet"),
    (add_a_day, "ftrs/part-00000.parquet"),
    (overwrite_with_first, "flows/part-00001.parquet"),
    (overwrite_last, "accruals/part-00000.parquet"),
    (halve, "winners_losers.csv"),
    (drop_last_line, "agents.csv"),
    (drop_last_line, "months.csv"),
    (drop_last_line, "who_pays.csv"),
    (repeat_last_line, "winners_losers.csv"),
]
OTHERS = [
    (halve, "summary.json"),
    (remove, "inputs"),
    (halve, "inputs/scenario.toml"),
    (drop_last_line, "inputs/case/units.csv"),
]


@pytest.mark.parametrize("name", ["new", "run"])
@pytest.mark.parametrize(("harm", "entry"), TABLES + OTHERS)
def test_damage_to_a_run_is_named(folders, tmp_path, name, harm, entry):
    folder = damaged(folders, name, tmp_path, harm, entry)
    uses = [sim.report, lambda run: sim.settle(run, "load_uplift", tmp_path / "settled")]
    if (harm, entry) in TABLES:
        table = entry.split("/part-")[0].removesuffix(".csv")
        uses.append(lambda run: sim.Run(run).table(table))
    if name == "new":
        uses.append(lambda run: sim.run("hedman-3bus", run, settings=SETTINGS, resume=True))
    for use in uses:
        with pytest.raises(sim.InputError, match=naming(entry).removesuffix("s")):
            use(folder)
    assert not (tmp_path / "settled").exists()


@pytest.mark.parametrize("name", ["new", "run"])
def test_the_audit_names_a_part_of_a_table_that_may_be_empty(folders, tmp_path, name):
    folder = damaged(folders, name, tmp_path, remove, "reserve_awards/part-00001.parquet")
    check, passed, detail = sim.audit(folder).iloc[0]
    assert (check, passed) == ("files", False)
    assert "reserve_awards: it is missing part-00001.parquet" in detail


@pytest.mark.parametrize("name", ["new", "run", "run-zonal", "run-of-everything-settled"])
def test_every_table_and_part_is_missed(folders, tmp_path, name):
    run = sim.Run(shutil.copytree(folders / name, tmp_path / name))
    (run.folder / "prices" / ".DS_Store").touch()
    assert not list(damage(run))
    for part in sorted(run.folder.rglob("part-00000.parquet")):
        aside = part.rename(tmp_path / "aside")
        with pytest.raises(sim.InputError, match="it is missing part-00000"):
            run.table(part.parent.relative_to(run.folder).as_posix())
        aside.rename(part)


def test_a_changed_byte_is_found(folders, tmp_path):
    def flip(path):
        content = bytearray(path.read_bytes())
        content[60] ^= 1  # Within the first page.
        path.write_bytes(content)

    folder = damaged(folders, "new", tmp_path, flip, "prices/part-00001.parquet")
    for use in (sim.report, lambda run: sim.Run(run).table("prices")):
        with pytest.raises(sim.InputError, match=r"prices.*checksum"):
            use(folder)


@pytest.mark.long
@pytest.mark.parametrize(
    ("harm", "entry"),
    [
        (remove, "prices/part-00001.parquet"),
        (drop_rows, "accruals/part-00000.parquet"),
        (drop_last_line, "agents.csv"),
        (remove, "inputs"),
        (remove, "contents.json"),
    ],
)
def test_a_damaged_run_is_not_resumed_but_can_start_over(folders, tmp_path, harm, entry):
    folder = damaged(folders, "broken", tmp_path, harm, entry)
    keys = {"settings": SETTINGS, "resume": True, "with_report": False}
    with pytest.raises(sim.InputError, match=f"(?s){naming(entry)}.*delete its checkpoint"):
        sim.run("hedman-3bus", folder, **keys)
    (folder / "checkpoint.npz").unlink()
    assert sim.run("hedman-3bus", folder, **keys).summary == sim.Run(folders / "new").summary


@pytest.mark.parametrize(("name", "go_on"), [("run", sim.run), ("study", sim.study)])
def test_what_the_first_release_began_is_refused_for_that_reason(folders, name, go_on):
    inputs = next((folders / name / "inputs").glob("*.toml"))
    with pytest.raises(sim.InputError, match=r"only .* can resume"):
        go_on(inputs, folders / name, resume=True)


def test_a_part_that_comes_in_between_keeps_a_run_from_being_complete(folders, tmp_path):
    folder = damaged(folders, "broken", tmp_path, add_a_day, "accruals/part-00000.parquet")
    with pytest.raises(sim.InputError, match="part-00009"):
        sim.run("hedman-3bus", folder, settings=SETTINGS, resume=True)
    with pytest.raises(sim.InputError, match="unfinished"):
        sim.Run(folder)


@pytest.mark.parametrize(
    ("harm", "entry"),
    [
        (drop_last_line, "results.csv"),
        (repeat_last_line, "results.csv"),
        (halve, "results.csv"),
        (drop_last_line, "months.csv"),
        (remove, "months.csv"),
        (drop_last_line, "estimates.csv"),
        (remove, "replications/00002-arm01.json"),
        (halve, "replications/00002-arm01.json"),
        (overwrite_with_first, "replications/00002-arm01.json"),
        (remove, "inputs"),
        (halve, "manifest.json"),
    ],
)
def test_damage_to_a_stored_study_is_named(folders, tmp_path, harm, entry):
    assert not list(study_damage(sim.Study(folders / "study")))
    folder = damaged(folders, "study", tmp_path, harm, entry)
    with pytest.raises(sim.InputError, match=naming(entry)):
        sim.report(folder)
    if entry in ("results.csv", "months.csv"):
        with pytest.raises(sim.InputError, match=entry):
            _ = sim.Study(folder).estimates
