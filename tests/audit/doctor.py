"""Ways to falsify a copy of a run folder."""

import json
import shutil
from dataclasses import replace

import pandas as pd

from analysis.audit.checklist import checklist, outcome
from analysis.audit.reading.inputs import Inputs
from analysis.runs.folder import Run
from scenarios.readers import write_case


def copy_of(run, tmp_path):
    return shutil.copytree(run.folder, tmp_path / "run")


def one_check(folder, name):
    """Whether it passed, and its detail. The other checks are not made, to save time."""
    return outcome(dict(checklist(Inputs(Run(folder))))[name])


def rewrite(name, edit):
    def doctor(folder):
        table = edit(Run(folder).table(name).copy())
        if (folder / name).is_dir():
            shutil.rmtree(folder / name)
            (folder / name).mkdir()
            table.to_parquet(folder / name / "part-00000.parquet", index=False)
        else:
            table.to_csv(folder / f"{name}.csv", index=False)

    return doctor


def change(name, where, every=False, **columns):
    """The first row that fits `where`, or every one. A value may be a function of the old one."""

    def edit(table):
        rows = table.query(where).index[: None if every else 1]
        assert len(rows), f"the sample has no row of {name} with {where}"
        for column, new in columns.items():
            table.loc[rows, column] = new(table.loc[rows, column]) if callable(new) else new
        return table

    return rewrite(name, edit)


def plus(amount):
    return lambda old: old + amount


def append(name, **row):
    return rewrite(name, lambda table: pd.concat([table, pd.DataFrame([row])], ignore_index=True))


def restate(records, name, **fields):
    """Change the stored case, so that the tables break a limit which they used to keep."""

    def doctor(folder):
        case = Run(folder).setup.case
        changed = [
            r.model_copy(update=fields) if r.id == name else r for r in getattr(case, records)
        ]
        write_case(replace(case, **{records: tuple(changed)}), folder / "inputs" / "case")

    return doctor


def respell(old, new):
    def doctor(folder):
        path = folder / "inputs" / "scenario.toml"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    return doctor


def in_summary(key, new):
    def doctor(folder):
        summary = Run(folder).summary
        (folder / "summary.json").write_text(json.dumps(summary | {key: new(summary[key])}))

    return doctor
