"""Messages name their remedies in Python's syntax. A command shows them as its flags."""

import re

_WITH_VALUE = re.compile(
    "backend|bit0|column|confidence|cut|degree|dims|index|layout|method|pairs?|precision|qubits|"
    "run_file|seconds|seed|shots|spacing|stack_axis|state|target|tolerance|variable|which|workers"
)
_SWITCHES = {
    "known_target=True": "--known-target",
    "makhlin=True": "--makhlin",
    "mitigate=True": "--mitigate",
    "references=True": "--references",
    "references=False": "--no-references",
    "reversed_labels=True": "--reversed-labels",
    "strict=True": "--strict",
    "until_decided=True": "--until-decided",
    "wait=False": "--no-wait",
}
_OTHER_NAMES = {"length": "degree"}

_QUOTED = r"""'[^'\n]*'|"[^"\n]*\""""
_BRACKETED = r"[(\[](?:[^()\[\]\n]|[(\[][^()\[\]\n]*[)\]])*[)\]]"
_NUMBER = r"\d+(?:[,_]\d{3})*(?:\.\d+)?(?:e[+-]?\d+|\*\*\d+)?"
_VALUE = rf"{_QUOTED}|{_BRACKETED}|{_NUMBER}|True|False|\.\.\.|…|"
_MENTION = re.compile(
    # A call, an indented line of code and a user's quoted text stay as they are.
    rf"\w{_BRACKETED}|^  .*$|(?<![\w=])(?:{_QUOTED})"
    rf"|(?<![\w/.-])(?P<name>[a-z_0-9]+)=(?P<value>{_VALUE})(?![\w/]|\.\w)",
    re.MULTILINE,
)


def with_flags(text: str) -> str:
    """The text with each `name=value` that has a flag written as that flag.

    >>> with_flags("Use method='single-copy', or cut=([0, 1], [2]).")
    'Use --method single-copy, or --cut 0,1/2.'
    """
    return _MENTION.sub(_as_flag, text)


def _as_flag(mention: re.Match[str]) -> str:
    name, value = _OTHER_NAMES.get(mention["name"], mention["name"]), mention["value"]
    if mention[0] in _SWITCHES:
        return _SWITCHES[mention[0]]
    if name == "max_seconds":
        return "--yes"
    if name is None or not _WITH_VALUE.fullmatch(name):
        return mention[0]
    if re.fullmatch(r"""['"][\w.:+-]+['"]""", value):
        value = value[1:-1]
    elif value.startswith(("(", "[")):
        groups = re.split(r"[)\]], *[(\[]", value)
        listed = [re.sub(r"""[()\[\] '"]""", "", group).rstrip(",") for group in groups]
        dashed = (pair.replace(",", "-") for pair in listed)
        value = ",".join(dashed) if name == "pairs" else "/".join(listed)
    return f"--{name.replace('_', '-')} {value}".removesuffix(" ...").rstrip()
