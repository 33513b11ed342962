"""MATLAB text as statements of tokens. Nothing here knows what a statement means."""

import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

Kind = Literal["number", "name", "text", "symbol", "numbers", "end"]

_NUMBER = r"(?:\d+(?:\.(?![*/^.'])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?"
_TOKEN = re.compile(
    rf"""(?P<space>[^\S\n]+|\.\.\.[^\n]*\n?|[%\#][^\n]*)
    |(?P<number>{_NUMBER})
    |(?P<name>[A-Za-z_]\w*)
    |(?P<text>'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")
    |(?P<symbol>\.[*/^']|[=~!<>]=|&&|\|\||.|\n)""",
    re.VERBOSE,
)
# A whole row of plain numbers is one token: that is nearly all of a case file, and far quicker.
_SIGNED = r"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?"
_PLAIN_ROW = re.compile(rf"[ \t]*+{_SIGNED}(?:[ \t]++{_SIGNED})*+[ \t]*+(?=[;\n%\]])", re.ASCII)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class ScriptError(Exception):
    def __init__(self, line: int, cause: str) -> None:
        super().__init__(cause)
        self.line = line
        self.cause = cause


class Token(NamedTuple):
    kind: Kind
    text: str
    line: int
    after_space: bool


def statements(source: str) -> Iterator[list[Token]]:
    """Each statement's tokens. Line ends inside brackets become semicolons, as they act."""
    statement: list[Token] = []
    open_brackets: list[Token] = []
    for token in _tokens(_without_block_comments(source), open_brackets):
        if token.kind != "symbol" or token.text not in ("\n", ";", ","):
            statement.append(token)
        elif open_brackets:
            statement.append(token._replace(text=token.text.replace("\n", ";")))
        elif statement:
            yield statement
            statement = []
    if open_brackets:
        raise ScriptError(open_brackets[0].line, f"this {open_brackets[0].text} is never closed")
    if statement:
        yield statement


def _without_block_comments(source: str) -> str:
    lines, depth = source.split("\n"), 0
    for number, line in enumerate(lines):
        depth += line.strip() == "%{"
        if depth:
            lines[number] = ""
            depth -= line.strip() == "%}"
    return "\n".join(lines)


def _tokens(source: str, open_brackets: list[Token]) -> Iterator[Token]:
    position, line, after_space = 0, 1, False
    last = Token("symbol", "\n", 1, False)
    while position < len(source):
        in_matrix = bool(open_brackets) and open_brackets[-1].text == "["
        starts_row = in_matrix and last.kind == "symbol" and last.text in "[;\n"
        kind: Kind | Literal["space"]
        if starts_row and (row := _PLAIN_ROW.match(source, position)):
            kind, text = "numbers", row.group()
        elif source[position] == "'" and not after_space and _ends_a_value(last):
            kind, text = "symbol", "'"
        else:
            kind, text = _next_token(source, position)
        if kind != "space":
            last = Token(kind, text, line, after_space)
            if kind == "symbol":
                _track_brackets(last, open_brackets)
            yield last
        after_space = kind == "space"
        position += len(text)
        line += text.endswith("\n")


def _next_token(source: str, position: int) -> tuple[Kind | Literal["space"], str]:
    match = _TOKEN.match(source, position)
    assert match, "the last alternative matches any character"
    return match.lastgroup, match.group()  # type: ignore[return-value]


def _ends_a_value(token: Token) -> bool:
    return token.kind in ("name", "number") or token.text in (")", "]", "}", "'")


def _track_brackets(token: Token, open_brackets: list[Token]) -> None:
    if token.text in _CLOSERS:
        open_brackets.append(token)
    elif token.text in _CLOSERS.values() and (
        not open_brackets or _CLOSERS[open_brackets.pop().text] != token.text
    ):
        raise ScriptError(token.line, f"this {token.text} closes nothing that is open")
