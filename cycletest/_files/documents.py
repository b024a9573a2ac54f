"""JSON, and dictionaries as Python prints them. Nothing is evaluated."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from typing import Any

from cycletest._files.arithmetic import MAX_NESTING
from cycletest_estimators.errors import InputError

TOO_DEEP = f"It is nested past the limit of {MAX_NESTING} levels. Save the data by themselves."

_NOT_SPACE = re.compile(r"\S")
_PYTHON = re.compile(
    r"""(?P<json>"(?:[^"\\\n]|\\.)*+"?)|'(?P<text>(?:[^'\\\n]|\\.)*+)'?"""
    r"""|(?<=[{,])\s*+(?P<key>\w++|\([^(){}:\n]*+\))(?=\s*+:)"""
    r"""|(?P<word>\b(?:True|False|None)\b)"""
    r"""|(?P<call>(?:\b(?:Counter|Counts|\w{0,9}[dD]ict|np\.(?:u?int|float|str_)[0-9]*)|(?<!\w))\("""
    r"""(?:<class '\w+'>,)?)|(?P<end>\))|,(?=\s*+[\]})])"""
)
_WORDS = {"True": "true", "False": "false", "None": "null"}


def parse_json(
    text: str,
    checked: Callable[[list[tuple[str, Any]]], dict[str, Any]],
    parse_float: Callable[[str], Any] = float,
) -> Any:
    """The document, or the list of several that follow each other. `checked` builds an object."""
    decoder = json.JSONDecoder(object_pairs_hook=checked, parse_float=parse_float)
    documents = []
    position = 0
    try:
        while start := _NOT_SPACE.search(text, position):
            document, position = decoder.raw_decode(text, start.start())
            documents.append(document)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except InputError:
        raise
    except (ValueError, ArithmeticError) as error:
        raise InputError(f"It is not valid JSON: {error!s:.200}. Mend it there.") from None
    return documents[0] if len(documents) == 1 else documents


def python_as_json(text: str) -> str:
    """Rewrites quotes, keys, tuples and wrappers such as Counter({…}) and np.int64(5)."""
    closers: list[str] = []

    def rewritten(match: re.Match[str]) -> str:
        found = match[match.lastgroup or 0]
        match match.lastgroup:
            case "text" | "key":
                return "\n" * match[0].count("\n") + json.dumps(found)
            case "word":
                return _WORDS[found]
            case "call":
                closers.append("]" * (found == "("))
                return "[" * (found == "(")
            case "end":
                return closers.pop() if closers else found
        return match["json"] or ""

    return _PYTHON.sub(rewritten, text)
