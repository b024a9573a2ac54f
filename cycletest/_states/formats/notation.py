"""Rewrites the notations of several languages into one: plain numbers in plain brackets."""

from __future__ import annotations

import re

from cycletest._files.arithmetic import DECIMAL, MAX_NESTING
from cycletest_estimators.errors import InputError

_SIGNED = rf"\s*([+-]?{DECIMAL})\s*"
_SIZES = r"[\[(](?:[0-9,\s]|[\[(][0-9,\s]{0,200}[\])]){0,200}[\])]"
_CONSTRUCTORS = (
    "array|asarray|Array|matrix|Matrix|tensor|DensityMatrix|Statevector|Qobj"
    "|float(?:32|64)?|complex(?:64|128)?|Float64|ComplexF64|MatrixForm|N"
)
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (rf",?[ \n]{{0,80}}\b(?:dims|shape|size) ?[=:] ?{_SIZES}", ""),
        (r",\s{0,80}(?:dtype ?= ?[\w.'\"]+|complex|float)(?=\s*[,)])", ""),
        (r"\b(?:np|numpy|math|cmath|sp|sympy|qt|qutip|qi|torch|jnp)\.(?=[A-Za-z])", ""),
        (r"\b(?:In|Out) ?\[[0-9]*\](?: ?// ?\w+)? ?(?::=|[:=])|(?m:^ ?>>>?)", ""),
        (r"(?i)\b(sqrt|exp|cos|sin)\[([^\[\]]{0,100})\]", r"\1(\2)"),
        (r"(?i)\b(sqrt|exp)\[([^\[\]]{0,100})\]", r"\1(\2)"),  # one inside another
        (rf"(?i)\bcomplex[(\[]{_SIGNED},{_SIGNED}[)\]]", r"(\1+\2j)"),
        (r"\b(?:Rational|Fraction)[(\[] ?(-?[0-9]+), ?([0-9]+)[)\]]", r"(\1/\2)"),
        (rf"\b(?:float|complex)(?:32|64|128)?\({_SIGNED}\)", r"\1"),
        (rf"\b(?:{_CONSTRUCTORS})(?=[(\[]\s*[\w(\[{{+-])", ""),
        # Mathematica's precision marks, exponents and line breaks, and Fortran's exponents.
        (r"(?<=[0-9.])`[0-9.]*", ""),
        (r"(?<=[0-9.])(?:\*\^|[dD](?=[+-][0-9]))", "e"),
        (r"\\\[ImaginaryI\]", "I"),
        (r"(?<=[0-9.])\\\n(?=[0-9])", ""),
    )
]
_LATEX = [
    (re.compile(pattern), replacement)
    for pattern, replacement in (
        (r"\\sqrt\{([^{}]*)\}", r"sqrt(\1)"),
        (r"\^\{([^{}]*)\}", r"^(\1)"),
        (r"\\[dt]?frac\{([^{}]*)\}\{([^{}]*)\}", r"((\1)/(\2))"),
        (r"\\(?:cdot|times)\b", "*"),
        (r"\s+", " "),
        (r"\\begin\{[pb]?matrix\}", "["),
        (r"\\end\{[pb]?matrix\}", "]"),
        (r"\\\\", ";"),
        (r"&", ","),
        (r"[$\\]", ""),
    )
]


def without_comments(text: str) -> tuple[str, dict[int, str]]:
    """The text, and its comments by line, counted from 0."""
    lines = text.split("\n")
    comments = {}
    for number, line in enumerate(lines):
        # After an array, // applies a function in Mathematica; after a digit, % is per cent.
        if match := re.search(
            r"^\s*(?://|\(\*)|#(?!N/A|[A-Z/0]+[!?])|(?<![0-9.])(?<![0-9.] )%|%(?= ?[^\W\d])", line
        ):
            lines[number], comments[number] = line[: match.start()], line[match.end() :]
    return "\n".join(lines), comments


def plain_notation(text: str) -> str:
    """Without constructors, prompts and keywords, and with tuples written as lists."""
    if re.search(r"\btype ?= ?'?(?:bra|super|operator-)", text):
        raise InputError("This is QuTiP's print of a bra or a superoperator. Print the ket or ρ.")
    for pattern, replacement in (_LATEX if "\\begin{" in text else []) + _REWRITES:
        text = pattern.sub(replacement, text)
    if re.match(r"\s*\(\s*\(", text) or re.fullmatch(r"\s*\([^()\n]*,[^()\n]*\)\s*", text):
        text = f"[{text.strip()}]" if "," in text and "[" not in text else text
    return _without_wrappers(text) if "(" in text and ("[" in text or "{" in text) else text


def _without_wrappers(text: str) -> str:
    """Drops the parentheses of `([...])`, and turns a tuple inside a list into a list."""
    parts = re.split(r"([()\[\]{}])", text)
    opened: list[int] = []
    has_comma: list[bool] = []
    lists = 0
    for place in range(1, len(parts), 2):
        if opened and "," in parts[place - 1]:
            has_comma[-1] = True
        if parts[place] in "([{":
            opened.append(place)
            has_comma.append(False)
            lists += parts[place] != "("
            if len(opened) > MAX_NESTING:
                raise InputError(f"Brackets are nested past the limit of {MAX_NESTING} levels.")
        elif opened:
            start, comma = opened.pop(), has_comma.pop()
            lists -= parts[start] != "("
            if parts[start] + parts[place] != "()" or re.search(r"\w\Z", parts[start - 1][-1:]):
                continue
            inside = "".join(parts[start + 1 : place]).strip().rstrip(", \n")
            if (
                inside.startswith(("[", "{"))
                and inside.endswith(("]", "}"))
                and not (comma and parts[place - 1].strip() != ",")
            ):
                parts[start] = parts[place] = ""
                parts[place - 1] = parts[place - 1].replace(",", "")
            elif comma and (lists or inside.startswith("[")):
                parts[start], parts[place] = "[", "]"
    return "".join(parts)
