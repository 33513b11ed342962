"""A column that a table may have, and the headings under which people write it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Literal, NamedTuple, get_args, get_origin

from scenarios.readers.tabular.cells import key
from scenarios.readers.tabular.measures import NONE, Measure

Kind = Literal["name", "names", "choice", "text", "flag", "number", "share", "whole"]
NUMERIC = ("number", "share", "whole")


@dataclass(frozen=True)
class Aliases:
    """Other words for a column, each of which a unit of `measure` may follow.

    `words` are keys, between spaces. Those after a `>` yield to those before it. One that ends in
    `*` counts only with a unit, and under one that ends in `?` a zero stands for a blank.
    `without` says what follows if the column is absent, where that must not go unsaid. A heading
    that is passed over although it holds one of the `signs` is then refused.
    """

    words: str
    measure: Measure = NONE
    without: str = ""
    signs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Column:
    """A `share` may also be written as a percentage. A `choice` is read in lower case.

    If a `numbered` column is absent, the rows' numbers from 1 take its place. Another word for
    the column counts only over cells that it `holds`. If it `yields`, so does its own name, which
    users had for columns of their own before it was ours.
    """

    name: str
    kind: Kind
    required: bool = False
    aliases: Aliases = Aliases("")
    numbered: bool = False
    holds: Callable[[Sequence[str]], bool] | None = None
    yields: bool = False


class Spelling(NamedTuple):
    rank: int
    factor: Fraction
    zero_is_blank: bool


def kind_of(annotation: object) -> Kind | None:
    """The kind of column that holds a record's field, or None if one cell cannot hold it."""
    simple: dict[object, Kind] = {str: "name", bool: "flag", float: "number", int: "whole"}
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return "choice"
    if origin is tuple:
        return "names" if kind_of(arguments[0]) == "name" else None
    return kind_of(arguments[0]) if arguments else simple.get(annotation)


@cache
def spellings(column: Column) -> dict[str, Spelling]:
    """By key, every heading that means the column."""
    found: dict[str, Spelling] = {}
    for rank, words in enumerate(column.aliases.words.split(">")):
        for word in words.split():
            for unit, factor in column.aliases.measure.factors.items():
                if unit or not word.endswith("*"):
                    for joint in ("", "in") if unit else ("",):
                        spelling = Spelling(rank, factor, word.endswith("?"))
                        found.setdefault(key(word) + joint + unit, spelling)
    return found


def names_of(columns: Sequence[Column]) -> set[str]:
    return {key(column.name) for column in columns}


def headings_of(columns: Sequence[Column]) -> set[str]:
    return names_of(columns).union(*map(spellings, columns))
