"""Files of lines that only grow and have one writer: run files and sweep tables."""

from __future__ import annotations

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cycletest_estimators.errors import InputError


class GrowingFile:
    """Write only inside `locked`, to a file that was read inside it.

    `length` is the number of bytes that were read. `end` is where the last line worth keeping
    ends, with its line break even if that was lost. What follows was torn by an interruption.
    """

    def __init__(self, path: Path, length: int = 0, end: int = 0) -> None:
        self.path, self.end = path, end
        self._length: int | None = length

    def append(self, lines: bytes) -> None:
        """Add whole lines in place of a torn one, and return once they are on the disk."""
        found = self.path.stat().st_size if self.path.exists() else 0
        if self._length not in (None, found):
            raise OSError(errno.EIO, "another program has changed it")
        if self.end:
            self._length = None  # unknown, should the write fail halfway
            _write(self.path, "r+b", self.end - 1, b"\n" + lines)
        else:
            _create(self.path, lines)
        self.end = self._length = self.end + len(lines)


def is_vacant(path: Path) -> bool:
    """Whether a new file may be written here. An empty one counts, as `mktemp` leaves one."""
    try:
        return not path.exists() or (path.is_file() and path.stat().st_size == 0)
    except OSError as error:
        raise unwritable(path, error) from error


@contextmanager
def locked(path: Path, rival: str = "process") -> Iterator[None]:
    """Be the only writer. The system frees the lock when a process dies, however it dies."""
    from filelock import FileLock, Timeout  # slow to import, and most runs keep no file

    lock = FileLock(_beside(path, "lock"))
    try:
        if not Path(lock.lock_file).parent.is_dir():
            raise InputError(f"Cannot write {path}: its folder does not exist. Create the folder.")
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"Another {rival} is writing {path}. Let it finish or stop it, or name another file."
        ) from None
    except OSError as error:
        raise unwritable(path, error) from error
    try:
        yield
    finally:
        lock.release()


def discard_lock(path: Path) -> None:
    """Tidy up after a complete run. Any sooner, and two writers could lock two different files."""
    with suppress(OSError):
        _beside(path, "lock").unlink()


def unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"Cannot write {path}: {error.strerror}. Name another file or folder.")


def _beside(path: Path, suffix: str) -> Path:
    real = Path(os.path.realpath(path))
    return real.with_name(f".{real.name}.{suffix}")


def _write(path: Path, mode: str, start: int, data: bytes) -> None:
    with path.open(mode) as file:
        file.seek(start)
        file.write(data)
        file.truncate()
        file.flush()
        os.fsync(file.fileno())


def _create(path: Path, data: bytes) -> None:
    """The file appears whole or not at all."""
    draft = _beside(path, "new")
    try:
        _write(draft, "wb", 0, data)
        with suppress(OSError):  # an empty file that was there may have been private
            shutil.copymode(path, draft)
        draft.replace(os.path.realpath(path))
    finally:
        draft.unlink(missing_ok=True)
    # Make the new name survive a power cut. Windows cannot open a folder, and has no need to.
    if os.name == "posix":
        folder = os.open(draft.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
