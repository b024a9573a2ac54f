"""The named arrays that a file holds, and which of them is the state."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cycletest._files.arithmetic import FULL_PRECISION
from cycletest._states.repair import NEAR, looks_like_density
from cycletest._states.request import Request
from cycletest_estimators.errors import InputError

_PARTS = {
    **dict.fromkeys(("re", "real", "reals", "realpart", "realteil", "ℜ"), "re"),
    **dict.fromkeys(("im", "imag", "imags", "imaginary", "imagpart", "imaginärteil", "ℑ"), "im"),
}
COUNTED = re.compile(
    r"(?i)(?:\A|[,;|.\t])\W*(?:[a-z]+[ _])?"
    r"(?:prob(?:s|abilit\w+)?|counts?|populations?|frequenc\w+|coincidences?|intensit\w+)\W*\Z"
)
"""A name, or the last of a header's, that says that its numbers are not amplitudes."""
_STATE_NAME = re.compile(r"(?i)rho|ρ|dens|state|^dm")
_WORD = re.compile(r"[A-Z]+(?![a-zä])|[A-Z]?[^\W\dA-Z_]+|\d+")


@dataclass(frozen=True, eq=False)
class Variable:
    """An array from a file, with what was written around it."""

    name: str
    array: NDArray[Any]
    decimals: int | None = FULL_PRECISION
    """How many decimals were written, 0 for exact values, None if only the values can tell."""
    rows: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    listed: bool = False
    """Whether it was put together from a list of arrays, so that its first axis counts them."""
    fault: str = ""
    """Why it cannot be read. Raised once it is chosen, so that nothing else takes its place."""
    prominent: bool = False
    """Whether it must not be passed over, even if it does not look like a state."""


@dataclass
class Contents:
    """All that a file holds."""

    variables: list[Variable] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    """Titles, comments and string values, any of which may give the order of the basis."""


def broken(name: str, fault: str) -> Variable:
    return Variable(name, np.zeros(0), fault=fault, prominent=True)


def part_of(name: str) -> tuple[str, str]:
    """("re", "rho") for rho_re or Re(rho), likewise "im", and ("", name) for anything else."""
    words = [word.lower() for word in _WORD.findall(name[:200])]
    parts = {_PARTS[word] for word in words if word in _PARTS}
    if len(parts) != 1:
        return "", "_".join(words)
    return parts.pop(), "_".join(w for w in words if w not in _PARTS and w != "part")


def short_part_of(name: str) -> tuple[str, str]:
    """Also rhoR, rho_i and rhoim, which count only if the other half is there too."""
    part, stem = part_of(name)
    if not part and (match := re.fullmatch(r"(.*?)_?(real|imag|re|im|r|i)", stem)):
        return "re" if match[2][0] == "r" else "im", match[1]
    return part, stem


def with_parts_joined(variables: Sequence[Variable]) -> list[Variable]:
    """Each real part and its imaginary part, as one complex variable."""
    parts = [short_part_of(variable.name) for variable in variables]
    places: dict[tuple[str, str], list[int]] = {}
    for place, key in enumerate(parts):
        places.setdefault(key, []).append(place)
    pairs: dict[int, int] = {}
    for (part, stem), imaginary in places.items():
        real = places.get(("re", stem)) or places.get(("", stem), [])
        if part == "im" and len(real) == len(imaginary):
            pairs.update(zip(real, imaginary, strict=True))
    strays = [place for place, v in enumerate(variables) if part_of(v.name)[0] == "im"]
    if not pairs and len(strays) == 1:
        # Titles worded differently, like "Run 3, real" and "Imaginary part".
        shape = variables[strays[0]].array.shape
        alike = [p for p, v in enumerate(variables) if v.array.shape == shape and p != strays[0]]
        if len(alike) == 1 and (not parts[strays[0]][1] or not parts[alike[0]][1]):
            pairs[alike[0]] = strays[0]

    joined = []
    used = set(pairs.values())
    for place, variable in enumerate(variables):
        if place in pairs:
            joined.append(_joined(variable, variables[pairs[place]], parts[place][1]))
        elif place not in used:
            stray = part_of(variable.name)[0] == "im" and variable.array.size > 1
            joined.append(replace(variable, prominent=True) if stray else variable)
    return joined


def _joined(real: Variable, imaginary: Variable, stem: str) -> Variable:
    both = f"{real.name!r} and {imaginary.name!r}"
    # The stem is in lower case; the name keeps the file's own spelling.
    spelled = re.search(stem.replace("_", r"[\W_]*"), real.name, re.IGNORECASE)
    name = spelled[0] if stem and spelled else stem or f"{real.name}+{imaginary.name}"
    if real.fault or imaginary.fault:
        return broken(name, real.fault or imaginary.fault)
    if real.array.shape != imaginary.array.shape:
        return broken(
            name,
            f"The parts {both} have shapes {real.array.shape} and {imaginary.array.shape}. "
            "Give both in full.",
        )
    if imaginary.rows not in ((), real.rows) or imaginary.columns not in ((), real.columns):
        return broken(name, f"The parts {both} have different labels. Put both in one order.")
    if real.array.imag.any() or (imaginary.array.real.any() and imaginary.array.imag.any()):
        return broken(name, f"The parts {both} hold complex numbers. Each part must be real.")
    # The imaginary part may be written with its i or without.
    with np.errstate(invalid="ignore"):
        array = real.array.real + 1j * (imaginary.array.real + imaginary.array.imag)
    decimals = common_decimals([real, imaginary])
    return replace(real, name=name, array=array, decimals=decimals)


def common_decimals(variables: Sequence[Variable]) -> int | None:
    """The coarsest rounding among them, if each one's is known."""
    known = {variable.decimals for variable in variables}
    return None if None in known else min((d for d in known if d), default=0)


def choose(variables: Sequence[Variable], request: Request) -> tuple[Variable, tuple[str, ...]]:
    """The variable to read, and a notice if another matrix was passed over."""
    if not variables:
        raise InputError(
            "There is no matrix or vector of numbers in it. Give a state's entries, or read "
            "measured counts with load_counts."
        )
    if request.variable is not None:
        return _by_name(variables, request.variable), ()
    if len(variables) == 1:
        return variables[0], ()

    # Other dimensions come second, since a 3×3 matrix beside two qubits is rarely a qutrit.
    likely = [v for v in variables if _may_be_state(v, request, qudits=False)]
    if all(map(_is_other_operator, likely)):
        likely = [v for v in variables if _may_be_state(v, request, qudits=True)]
    if len(likely) == 1 and likely[0].array.squeeze().ndim == 1:
        # One of several equally long lists may be a matrix's row, or a sparse matrix's values.
        likely = [v for v in variables if v.array.size == likely[0].array.size]
    elif len(states := [v for v in likely if not _is_other_operator(v)]) == 1:
        likely = states if _is_valid_state(states[0]) else likely
    if len(likely) != 1:
        problem = (
            "More than one array could be the state" if likely else "No array looks like a state"
        )
        arrays = " Arrays of shots come in through Python, by load_counts(bits, bases=...)."
        fault = next((f" {v.fault}" for v in likely if v.fault), "" if likely else arrays)
        raise InputError(
            f"{problem}: {_listing(likely or variables)}. Give variable=... for one.{fault}"
        )
    chosen = likely[0]
    rivals = [v for v in variables if v is not chosen and _is_square(v) and len(v.array) > 2]
    notice = f"Read {chosen.name!r}, and passed over {_listing(rivals)}."
    return chosen, (notice,) if rivals else ()


def _by_name(variables: Sequence[Variable], name: str) -> Variable:
    found = [v for v in variables if v.name == name]
    found = found or [v for v in variables if v.name.endswith(f".{name}")]
    if len(found) == 1:
        return found[0]
    if not any(variable.name for variable in variables):
        raise InputError("It has no named variables, so leave out variable=... here.")
    problem = "More than one variable is" if found else "No array of numbers is"
    raise InputError(f"{problem} called {name!r}. Pick one of: {_listing(found or variables)}.")


def _is_square(variable: Variable) -> bool:
    return variable.array.ndim == 2 and variable.array.shape[0] == variable.array.shape[1]


def _may_be_state(variable: Variable, request: Request, qudits: bool) -> bool:
    """Goes by shape, so that a faulty state is reported and not replaced by a valid neighbour."""
    if variable.prominent:
        return True
    array = variable.array.squeeze()
    sizes = [size for size in array.shape if request.fits(size, qudits)]
    if not sizes:
        return False
    with np.errstate(all="ignore"):
        magnitudes = np.abs(array.astype(np.complex128))
        if magnitudes.max(initial=0) > 1 and (magnitudes == np.rint(magnitudes)).all():
            return False  # counts, or dimensions
        if len(sizes) > len(set(sizes)):
            return True
        # Vectors, or matrices set side by side: no entry of either exceeds 1.
        if array.ndim > 1:
            return not magnitudes.max(initial=0) > 1 + NEAR
        return not abs((magnitudes**2).sum() - 1) > 4 * NEAR


def _is_valid_state(variable: Variable) -> bool:
    array = variable.array.squeeze()
    if not np.abs(array).max(initial=0) <= 1 + NEAR or not array.size:
        return False
    if not _is_square(variable):
        return array.ndim == 1 and bool(abs(np.vdot(array, array) - 1) <= NEAR)
    return bool(looks_like_density(array))


def _is_other_operator(variable: Variable) -> bool:
    """Whether a matrix is plainly no state, as a gate or a Hamiltonian is, and no part of one."""
    if not _is_square(variable) or _STATE_NAME.search(variable.name) or part_of(variable.name)[0]:
        return False
    matrix = variable.array.astype(np.complex128)
    with np.errstate(all="ignore"):
        if np.abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max() <= NEAR:
            return True
        # A state that is faulty or not normalised has weights on its diagonal, or trace near 1.
        diagonal = matrix.diagonal()
        weights = np.abs(diagonal - np.abs(diagonal)).max() <= NEAR
        return not (weights or abs(diagonal.sum() - 1) <= 4 * NEAR)


def _listing(variables: Sequence[Variable]) -> str:
    shown = [
        f"{v.name[:60]!r} ({'unreadable' if v.fault else '×'.join(map(str, v.array.shape))})"
        for v in variables[:8]
    ]
    return ", ".join(shown) + (f" and {len(variables) - 8} more" if len(variables) > 8 else "")
