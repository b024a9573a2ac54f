"""The file that `--plot` names."""

import os
from collections.abc import Sequence
from pathlib import Path

from cycletest._plots.canvas import require_matplotlib
from cycletest_estimators.errors import InputError, RunError

_FORMATS = ("png", "svg", "pdf")


def check_plot(path: Path) -> None:
    """Refuse now what would fail after the shots are spent. The file is left as it is."""
    if _format(path) not in _FORMATS:
        raise InputError(f"--plot writes .png, .svg or .pdf, not {path.name!r}. Change the ending.")
    require_matplotlib()
    try:
        if not os.path.lexists(path):
            path.touch(exist_ok=False)
            path.unlink()
        elif path.is_file():
            path.open("ab").close()
        else:
            raise InputError(f"Cannot write {path}: it is not a regular file. Name another.")
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Name a file in a folder that you can write to."
        ) from error


def save_plot(
    path: Path, labels: Sequence[str], results: Sequence[object], quantity: str | None = None
) -> list[str]:
    """Draw the results, and return any notice about that."""
    try:
        from cycletest._plots.figures import DRAWABLE, rendered

        if not isinstance(results[0], DRAWABLE):
            return [f"There are no estimates to draw yet, so {path} was not written."]
        path.write_bytes(rendered(labels, results, _format(path), quantity))
    except Exception as error:  # whatever it was, the user must learn that the result stands
        raise RunError(f"The result is complete, but {path} was not drawn: {error}") from error
    return []


def _format(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")
