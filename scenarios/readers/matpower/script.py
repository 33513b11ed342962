"""The struct that a MATPOWER case file builds, found by following its assignments.

`matpowercaseframes` is not used because it finds each table with one regular expression. It reads
a file that goes on to convert its units as if those statements were absent, takes a commented-out
value for the real one, and fails on commas, continuation lines and rows that share a line. Here
every statement is either evaluated or refused.
"""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from market.errors import InputError
from scenarios.readers.limits import MAX_CELLS, MAX_MATLAB_STATEMENTS
from scenarios.readers.matpower import values
from scenarios.readers.matpower.expressions import Expressions
from scenarios.readers.matpower.tokens import ScriptError, Token, statements
from scenarios.readers.matpower.values import Unsupported, Value, numeric
from scenarios.readers.text import read_text


def _numbered(names: str, first: int = 1) -> dict[str, int]:
    return {name: number for number, name in enumerate(names.split(), start=first)}


# What MATPOWER's index functions return, in the order in which they return it.
INDEX_FUNCTIONS = {
    "idx_bus": _numbered("PQ PV REF NONE")
    | _numbered("BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN")
    | _numbered("LAM_P LAM_Q MU_VMAX MU_VMIN", 14),
    "idx_brch": _numbered("F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS")
    | _numbered("PF QF PT QT MU_SF MU_ST", 14)
    | _numbered("ANGMIN ANGMAX", 12)
    | _numbered("MU_ANGMIN MU_ANGMAX", 20),
    "idx_gen": _numbered("GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN")
    | _numbered("MU_PMAX MU_PMIN MU_QMAX MU_QMIN", 22)
    | _numbered("PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF", 11),
    "idx_cost": _numbered("PW_LINEAR POLYNOMIAL") | _numbered("MODEL STARTUP SHUTDOWN NCOST COST"),
    "idx_ct": _numbered("CT_LABEL CT_PROB CT_TABLE")
    | _numbered("CT_TBUS CT_TGEN CT_TBRCH CT_TAREABUS CT_TAREAGEN CT_TAREABRCH")
    | _numbered("CT_ROW CT_COL CT_CHGTYPE", 4)
    | _numbered("CT_REP CT_REL CT_ADD")
    | _numbered("CT_NEWVAL", 7)
    | _numbered("CT_TLOAD CT_TAREALOAD", 7)
    | _numbered("CT_LOAD_ALL_PQ CT_LOAD_FIX_PQ CT_LOAD_DIS_PQ")
    | _numbered("CT_LOAD_ALL_P CT_LOAD_FIX_P CT_LOAD_DIS_P", 4)
    | _numbered("CT_TGENCOST CT_TAREAGENCOST", 9)
    | {"CT_MODCOST_F": -1, "CT_MODCOST_X": -2},
}
_KEYWORDS = ("if", "for", "while", "switch", "try", "parfor")


@dataclass
class Struct:
    fields: dict[str, Value]
    row_lines: dict[str, list[int]]
    """For each field, the line on which each of its rows is written."""


@dataclass
class _Script:
    result: str = "mpc"
    is_struct: bool = True
    variables: dict[str, Value] = field(default_factory=dict)
    row_lines: dict[str, list[int]] = field(default_factory=dict)


def read_struct(path: Path) -> Struct:
    script = _followed(path, read_text(path).with_plain_line_ends, _Script())
    prefix = f"{script.result}."
    names = {n.removeprefix(prefix): n for n in script.variables if n.startswith(prefix)}
    return Struct(
        fields={short: script.variables[name] for short, name in names.items()},
        row_lines={short: script.row_lines[name] for short, name in names.items()},
    )


def read_result(path: Path, text: str, usual_name: str) -> tuple[Value | None, list[int]]:
    """What a file returns that is no struct, and the line of each of its rows."""
    script = _followed(path, text, _Script(usual_name, is_struct=False))
    return script.variables.get(script.result), script.row_lines.get(script.result, [])


def _followed(path: Path, text: str, script: _Script) -> _Script:
    try:
        for number, tokens in enumerate(statements(text)):
            if number == 0 and tokens[0].text == "function":
                script.result = _result_name(tokens)
            elif tokens[0].text in ("function", "return"):
                break
            elif number >= MAX_MATLAB_STATEMENTS:
                cause = f"more statements than the limit of {MAX_MATLAB_STATEMENTS:,}"
                raise ScriptError(tokens[0].line, cause)
            else:
                _follow(script, tokens)
    except ScriptError as error:
        raise InputError(f"{path}, line {error.line}: {error.cause}") from None
    return script


def _result_name(header: list[Token]) -> str:
    words = [token.text for token in header[1:] if token.text not in "[]"]
    if words[1:2] != ["="]:
        raise ScriptError(
            header[0].line,
            "the function must return one struct, as in version 2 of MATPOWER's format: "
            "`function mpc = name`",
        )
    return words[0]


def _follow(script: _Script, tokens: list[Token]) -> None:
    cursor = Expressions(tokens, script.variables)
    words = [token.text for token in tokens[:2]]
    try:
        if words[0] in _KEYWORDS:
            raise Unsupported(f"`{words[0]}` blocks are not supported")
        if words == ["define_constants"]:
            for columns in INDEX_FUNCTIONS.values():
                script.variables |= {name: values.scalar(n) for name, n in columns.items()}
        elif cursor.take("["):
            _name_columns(script, cursor)
        elif words not in (["end"], ["endfunction"]):
            with np.errstate(all="ignore"):
                _assign(script, cursor)
    except Unsupported as error:
        raise ScriptError(
            cursor.next.line,
            f"cannot evaluate this statement: {error}. It may change the case, so it is not "
            "skipped: correct it, or load the case in MATPOWER and write it out with `savecase`",
        ) from None


def _name_columns(script: _Script, cursor: Expressions) -> None:
    """A statement such as `[PQ, PV, REF] = idx_bus`."""
    names = []
    while not cursor.take("]"):
        names.append(cursor.take("~") or cursor.name())
        cursor.take(",")
    cursor.expect("=")
    function = cursor.name()
    numbers = INDEX_FUNCTIONS.get(function, {}).values()
    if len(names) > len(numbers) or cursor.next.kind != "end":
        raise Unsupported(f"this use of {function!r} is not supported")
    script.variables |= {name: values.scalar(n) for name, n in zip(names, numbers, strict=False)}


def _assign(script: _Script, cursor: Expressions) -> None:
    line, name = cursor.next.line, cursor.name()
    has_fields = any(other.startswith(f"{name}.") for other in script.variables)
    if has_fields or (script.is_struct and name == script.result):
        raise Unsupported(f"{name!r} is replaced as a whole")
    if cursor.take("("):
        if name not in script.variables:
            raise Unsupported(f"{name!r} is not a known variable")
        matrix = numeric(script.variables[name])
        subscripts = cursor.subscripts(matrix)
        script.variables[name] = values.with_part(matrix, subscripts, numeric(_right_side(cursor)))
        return
    script.variables[name] = value = _right_side(cursor)
    rows = len(value) if isinstance(value, np.ndarray) else 1
    script.row_lines[name] = cursor.row_lines if len(cursor.row_lines) == rows else [line] * rows
    if sum(v.size for v in script.variables.values() if isinstance(v, np.ndarray)) > MAX_CELLS:
        raise Unsupported(f"the file's matrices hold more than {MAX_CELLS:,} numbers")


def _right_side(cursor: Expressions) -> Value:
    cursor.expect("=")
    value = cursor.expression()
    if cursor.next.kind != "end":
        raise cursor.unexpected()
    return value
