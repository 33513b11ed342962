"""The value of a MATLAB expression, by recursive descent. Nothing is ever executed."""

from collections.abc import Mapping

import numpy as np

from scenarios.readers.matpower import values
from scenarios.readers.matpower.tokens import ScriptError, Token
from scenarios.readers.matpower.values import Matrix, Opaque, Subscript, Unsupported, Value, numeric

_MAX_DEPTH = 40


class Expressions:
    """A cursor over one statement. A struct's field is a variable with a dot in its name."""

    def __init__(self, tokens: list[Token], variables: Mapping[str, Value]) -> None:
        self._tokens = [*tokens, Token("end", "", tokens[-1].line, False)]
        self._variables = variables
        self._position = 0
        self._brackets: list[str] = []
        self._ends: list[int] = []
        self.row_lines: list[int] = []
        """The line of each row of the last matrix that was written out."""

    @property
    def next(self) -> Token:
        return self._tokens[self._position]

    def _advance(self) -> Token:
        token = self.next
        self._position += token.kind != "end"
        return token

    def _at(self, *symbols: str) -> bool:
        return self.next.kind == "symbol" and self.next.text in symbols

    def take(self, *symbols: str) -> str | None:
        return self._advance().text if self._at(*symbols) else None

    def expect(self, symbol: str) -> None:
        if not self.take(symbol):
            raise self.unexpected()

    def unexpected(self) -> Unsupported:
        if self.next.kind == "end":
            return Unsupported("the statement stops short")
        return Unsupported(f"{self.next.text[:30]!r} is not understood here")

    def name(self) -> str:
        parts = []
        while True:
            if self.next.kind != "name":
                raise self.unexpected()
            parts.append(self._advance().text)
            if not self.take("."):
                return ".".join(parts)

    def expression(self) -> Value:
        parts = [self._sum()]
        while self.take(":"):
            parts.append(self._sum())
        return parts[0] if len(parts) == 1 else values.span([numeric(part) for part in parts])

    def subscripts(self, matrix: Matrix) -> list[Subscript]:
        """What follows an opening parenthesis, up to the closing one."""
        self._open("(")
        found: list[Subscript] = []
        while not found or self.take(","):
            self._ends.append(matrix.shape[min(len(found), 1)])
            found.append(None if self.take(":") else numeric(self.expression()))
            self._ends.pop()
        self._close(")")
        return found

    def _open(self, bracket: str) -> None:
        self._brackets.append(bracket)
        if len(self._brackets) > _MAX_DEPTH:
            raise Unsupported("its brackets are nested too deeply")

    def _close(self, bracket: str) -> None:
        self.expect(bracket)
        self._brackets.pop()

    def _space_separates(self) -> bool:
        return self._brackets[-1:] == ["["] and self.next.after_space

    def _sum(self) -> Value:
        total = self._product()
        while self._at("+", "-"):
            # In a matrix, `1 -2` is two numbers, while `1 - 2` and `1-2` are one.
            if self._space_separates() and not self._tokens[self._position + 1].after_space:
                break
            total = values.operate(self._advance().text, numeric(total), numeric(self._product()))
        return total

    def _product(self) -> Value:
        product = self._signed_power()
        while symbol := self.take("*", "/", ".*", "./"):
            product = values.operate(symbol, numeric(product), numeric(self._signed_power()))
        return product

    def _sign(self) -> int:
        sign = 1
        while symbol := self.take("+", "-"):
            sign *= -1 if symbol == "-" else 1
        return sign

    def _signed_power(self) -> Value:
        sign, power = self._sign(), self._operand()
        while symbol := self.take("^", ".^", "'", ".'"):
            if symbol.endswith("'"):
                power = power if isinstance(power, Opaque) else power.T
            else:
                exponent = self._sign() * numeric(self._operand())
                power = values.operate(symbol, numeric(power), exponent)
        return power if sign == 1 else -numeric(power)

    def _operand(self) -> Value:
        if self.next.kind == "number":
            return values.scalar(float(self._advance().text.lower().replace("d", "e")))
        if self.next.kind == "numbers":
            return np.array([[float(word) for word in self._advance().text.split()]])
        if self.next.kind == "text":
            return Opaque(self._advance().text[1:-1])
        if self.take("("):
            return self._parenthesised()
        if self.take("["):
            return self._matrix()
        if self.take("{"):
            return self._cell_array()
        return self._named()

    def _parenthesised(self) -> Value:
        self._open("(")
        value = self.expression()
        self._close(")")
        return value

    def _named(self) -> Value:
        name = self.name()
        has_arguments = not self._space_separates() and self.take("(")
        if name in self._variables:
            value = self._variables[name]
            if has_arguments:
                return values.select(numeric(value), self.subscripts(numeric(value)))
            return value
        if has_arguments and name in values.FUNCTIONS:
            return values.FUNCTIONS[name](numeric(self._parenthesised()))
        if not has_arguments and name in values.CONSTANTS:
            return values.scalar(values.CONSTANTS[name])
        if not has_arguments and name == "end" and self._ends:
            return values.scalar(self._ends[-1])
        raise Unsupported(f"{name!r} is neither a known variable nor a supported function")

    def _cell_array(self) -> Opaque:
        depth, tokens = 1, []
        while depth:
            depth += self._at("{") - self._at("}")
            tokens.append(self._advance())
            if tokens[-1].kind == "end":
                raise self.unexpected()
        cells = [token for token in tokens[:-1] if token.text not in (";", ",")]
        if any(cell.kind != "text" for cell in cells):
            return Opaque()
        return Opaque(cells=tuple(t[1:-1].replace(2 * t[0], t[0]) for _, t, *_ in cells))

    def _matrix(self) -> Matrix:
        self._open("[")
        rows: list[Matrix] = []
        lines: list[int] = []
        while not self._at("]"):
            if self.take(";"):
                continue
            line, row = self.next.line, self._row()
            if rows and row.size and row.shape[1] != rows[0].shape[1]:
                raise ScriptError(
                    line,
                    f"this row has {row.shape[1]} columns, but the matrix's first row, on line "
                    f"{lines[0]}, has {rows[0].shape[1]}",
                )
            if row.size:
                rows.append(row)
                lines += [line] * len(row)
        self._close("]")
        self.row_lines = lines
        return values.join(rows, axis=0)

    def _row(self) -> Matrix:
        parts = [numeric(self.expression())]
        while not self._at(";", "]"):
            if not self.take(",") and not self.next.after_space:
                raise self.unexpected()
            if not self._at(";", "]"):
                parts.append(numeric(self.expression()))
        return parts[0] if len(parts) == 1 else values.join(parts, axis=1)
