"""A progress bar on stderr for work that turns out to be long."""

from __future__ import annotations

import sys
import threading
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

_PATIENCE = 1.0  # seconds before a bar appears
_silent: ContextVar[bool] = ContextVar("silent", default=False)


@contextmanager
def silenced() -> Iterator[None]:
    """Show no bars inside, because the caller shows its own."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


def track(items: Iterable[T], description: str, total: int) -> Generator[T, None, None]:
    """Yield the items, with a bar in a terminal or notebook once a second has passed."""
    if _silent.get() or not ("ipykernel" in sys.modules or sys.stderr.isatty()):
        yield from items
        return
    from tqdm import tqdm  # slow to import, and a script shows no bar

    # All bars share one line, since a notebook cannot move its cursor up.
    with tqdm(
        None, description, total, leave=False, delay=_PATIENCE, miniters=0, position=0
    ) as bar:
        # tqdm draws only when told of progress, and one item can take minutes.
        timer = threading.Timer(_PATIENCE + bar.mininterval, bar.update, [0])
        timer.daemon = True
        timer.start()
        try:
            for item in items:
                yield item
                bar.update()
        finally:
            timer.cancel()
            timer.join()
