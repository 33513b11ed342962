"""The audit catches a false split of the surplus."""

import shutil

import pytest

from tests.audit.doctor import change, copy_of, in_summary, one_check, plus, rewrite

CAUSE, CONSTRAINT = "surplus_by_cause", "surplus_by_constraint"
PRICED = "constraint != 'other'"


def moved(source, sink):
    return change(CAUSE, "hour == 0", **{f"surplus_{source}": plus(-1), f"surplus_{sink}": plus(1)})


def from_the_rest_to_a_limit(folder):
    def edit(table):
        row = table.query(PRICED).index[0]
        is_rest = (table["hour"] == table["hour"][row]) & (table["constraint"] == "other")
        table.loc[row, "surplus"] += 1
        table.loc[is_rest, "surplus"] -= 1
        return table

    rewrite(CONSTRAINT, edit)(folder)


FALSEHOODS = [
    (CAUSE, "surplus is off", change(CAUSE, "hour == 3", surplus=plus(0.02))),
    (CAUSE, "sum of the parts", change(CAUSE, "hour == 3", surplus_devices=plus(0.02))),
    (CAUSE, "surplus_switching", moved("switching", "auction_grid")),
    (CAUSE, "on the grid that was sold", moved("auction_grid", "outage")),
    (CAUSE, "no row (hour 0)", rewrite(CAUSE, lambda table: table.iloc[1:])),
    (CAUSE, "it is missing", lambda folder: shutil.rmtree(folder / CAUSE)),
    (CAUSE, "a month's surplus_outage", change("months", "index == 0", surplus_outage=plus(1))),
    (CAUSE, "the summary's surplus_devices", in_summary("surplus_devices", plus(1))),
    (CONSTRAINT, "sum of the parts", change(CONSTRAINT, "line == ''", surplus=plus(0.02))),
    (CONSTRAINT, "a constraint's surplus", from_the_rest_to_a_limit),
    (CONSTRAINT, "rights_mw", change(CONSTRAINT, PRICED, rights_mw=plus(0.01))),
    (CONSTRAINT, "limit_mw", change(CONSTRAINT, PRICED, limit_mw=plus(0.01))),
    (CONSTRAINT, "shadow_price", change(CONSTRAINT, PRICED, shadow_price=plus(0.01))),
    (CONSTRAINT, "wrong line", change(CONSTRAINT, PRICED, line="de")),
    (CONSTRAINT, "not the priced limits", change(CONSTRAINT, PRICED, constraint="de forward")),
]


@pytest.mark.parametrize(("table", "words", "doctor"), FALSEHOODS, ids=[f[1] for f in FALSEHOODS])
def test_a_false_split_is_caught(sample_run, tmp_path, table, words, doctor):
    folder = copy_of(sample_run, tmp_path)
    doctor(folder)
    passed, detail = one_check(folder, table.replace("_", " "))
    assert not passed
    assert words in detail
