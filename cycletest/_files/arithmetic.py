"""Numbers as people type them: `0.1 - 0.2i`, `3/8`, `1/sqrt(2)`, `I/Sqrt[2]`, `pi/8`."""

from __future__ import annotations

import cmath
import re

from cycletest_estimators.errors import InputError

MAX_NESTING = 32
"""Depth of brackets, of containers in a file, and of gates defined by other gates."""
MAX_DECIMALS = 12
"""Numbers with more decimals than this count as unrounded."""
FULL_PRECISION = 17
"""The decimals of numbers that were never written down, or were written with all their digits."""
_MAX_LENGTH = 200
DECIMAL = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_PLAIN = re.compile(rf"[+-]?{DECIMAL}(?:[+-]{DECIMAL}[ij]|[ij])?")
_TOKEN = re.compile(rf"\s*(?:{DECIMAL}(?:(?:im|[ij])(?![a-z]))?|[a-zπ]+|\*\*|\S)")
_ERROR_BAR = re.compile(r"[0-9.]\s*\([0-9. ]+\)|\+-\s*[0-9.]+(?![0-9.e+-]*[ij])")
"""0.25(3) and 0.25 +- 0.03 are measurements with errors, not a product and a difference."""
_UNIT_FIRST = re.compile(rf"(?<![a-z0-9.)])[ij](?=[0-9]*\.)({DECIMAL})")
"""As in i0.707. Without a point, i1 is more likely the name of a column."""
_CONSTANTS = {"i": 1j, "j": 1j, "im": 1j, "pi": cmath.pi, "π": cmath.pi}
_FUNCTIONS = {"sqrt": cmath.sqrt, "exp": cmath.exp, "cos": cmath.cos, "sin": cmath.sin}
_CLOSING = {"(": ")", "[": "]"}


def parse_number(text: str) -> complex:
    """The value of one typed number."""
    text = _UNIT_FIRST.sub(r"\1j", text.strip().lower().replace("−", "-"))
    try:
        if len(text) > _MAX_LENGTH or _ERROR_BAR.search(text):
            raise ValueError
        plain = _PLAIN.fullmatch(text)
        value = complex(text.replace("i", "j")) if plain else _Parser(text).whole()
        if not cmath.isfinite(value):
            raise ValueError
    except InputError:
        raise
    except (ValueError, ArithmeticError):
        raise InputError(
            f"{text[:40]!r} is not a finite number. "
            "Write numbers like 0.25, 1e-3, 0.1-0.2i, 3/8 or 1/sqrt(2)."
        ) from None
    return value


class _Parser:
    """Recursive descent over + - * / ^, brackets and the few names above."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = _TOKEN.findall(text)[::-1]
        self.depth = 0

    def peek(self) -> str:
        return self.tokens[-1].strip() if self.tokens else ""

    def take(self) -> str:
        if not self.tokens:
            raise ValueError
        return self.tokens.pop().strip()

    def whole(self) -> complex:
        value = self.sum()
        if self.tokens:
            raise ValueError
        return value

    def sum(self) -> complex:
        value = self.product()
        while self.peek() in ("+", "-"):
            value += self.product()
        return value

    def product(self) -> complex:
        value = self.signed()
        divided = False
        while True:
            token = self.peek()
            if token in ("*", "/"):
                self.take()
                divided = token == "/"
                if divided and re.fullmatch(rf"{DECIMAL}(im|[ij])", self.peek()):
                    raise self.unclear_denominator()
                value = value / self.signed() if divided else value * self.signed()
            elif token in _CONSTANTS or token in _FUNCTIONS or token in ("(", "√"):
                # Mathematica's `1/2 I` is i/2; any other factor might belong under the bar.
                if divided and not (_CONSTANTS.get(token) == 1j and self.tokens[-1] != token):
                    raise self.unclear_denominator()
                value *= self.signed()
            else:
                return value

    def signed(self) -> complex:
        sign = self.take() if self.peek() in ("+", "-") else "+"
        if self.peek() in ("+", "-"):  # "a+-bj", from a format string
            sign = "+" if self.take() == sign else "-"
        value = self.atom()
        if self.peek() in ("^", "**"):
            self.take()
            value **= self.signed()
        # Subtracting keeps the imaginary zero positive, so that sqrt(-1) is +i.
        return 0 - value if sign == "-" else value

    def atom(self) -> complex:
        token = self.take()
        if token in _CONSTANTS:
            return complex(_CONSTANTS[token])
        if token in _FUNCTIONS:
            return _FUNCTIONS[token](self.bracketed(self.take()))
        if token == "√":
            if re.fullmatch(rf"{DECIMAL}(im|[ij])", self.peek()):
                raise ValueError
            return cmath.sqrt(self.atom())
        if token == "(":
            return self.bracketed(token)
        if not _PLAIN.fullmatch(token.removesuffix("m")):
            raise ValueError
        return complex(token.removesuffix("m").replace("i", "j"))

    def bracketed(self, opening: str) -> complex:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise ValueError
        value = self.sum()
        if self.take() != _CLOSING.get(opening):
            raise ValueError
        self.depth -= 1
        return value

    def unclear_denominator(self) -> InputError:
        return InputError(
            f"In {self.text!r} it is unclear where the denominator ends. "
            "Use brackets or *, as in (1/2)*i or 1/(2*sqrt(2))."
        )
