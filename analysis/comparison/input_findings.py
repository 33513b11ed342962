"""What differs in two runs' inputs, in a few sentences."""

from collections.abc import Iterator
from textwrap import shorten

import pandas as pd

from analysis.comparison.inputs import ABSENT, CASE, CODE, ORDER, SETTINGS, STRATEGIES, VERSIONS
from analysis.runs.contents import named_few
from analysis.wording import counted, heading, listed, words

MOST_SETTINGS, MOST_SPELT_OUT, LONGEST_VALUE = 12, 3, 80
_LEADS = {STRATEGIES: "The strategy of each ", CASE: "The case's ", VERSIONS: "The version of "}


def inputs_in_words(changes: pd.DataFrame) -> Iterator[str]:
    for part, rows in changes.groupby("part", sort=False):
        if part == SETTINGS or part in _LEADS:
            yield from _values(str(part), rows)
        else:
            yield f"{heading(str(part))}: {'; '.join(_records(str(part), rows))}."


def brief(value: str) -> str:
    is_long = len(value) > LONGEST_VALUE
    return shorten(value, LONGEST_VALUE, placeholder=" …") if is_long else value


def _values(part: str, rows: pd.DataFrame) -> Iterator[str]:
    for key, a, b in rows[["item", "a", "b"]].head(MOST_SETTINGS).to_numpy():
        name = words(key) if part == STRATEGIES else key
        yield f"{_LEADS.get(part, '')}{name} is {brief(a)} in A, and {brief(b)} in B."
    if len(rest := rows["item"].iloc[MOST_SETTINGS:]):
        yield f"The runs also differ in {named_few(list(rest))}."


def _records(part: str, rows: pd.DataFrame) -> Iterator[str]:
    whole, moved = rows["field"] == "", rows["item"] == ""
    for side, other in (("A", "b"), ("B", "a")):
        if len(only := rows.loc[whole & (rows[other] == ABSENT), "item"]):
            yield f"only {side} has {named_few(list(only))}"
    changed = rows[~whole & ~moved]
    if part == CODE:
        for name, own in changed.groupby("item", sort=False):
            yield f"{name} differs in {counted(len(own), 'place')}, first at {own['field'].iloc[0]}"
    elif len(changed) <= MOST_SPELT_OUT:
        for item, field, a, b in changed[["item", "field", "a", "b"]].to_numpy():
            what = f"a {field} of" if field.startswith("mean of") else field
            yield f"{item} has {what} {brief(a)} in A, and {brief(b)} in B"
    else:
        names = list(changed["item"].unique())
        fields = changed["field"].str.replace(r"\..*|^mean of.*", "", regex=True).unique()
        where = f" in {listed(list(fields))}" if all(fields) else ""
        yield f"{named_few(names)} differ{'s' * (len(names) == 1)}{where}"
    if (rows.loc[moved, "field"] == ORDER).any():
        yield "they are listed in another order, by which a solver may break ties"
