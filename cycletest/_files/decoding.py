"""Bytes from a file or a stream, and the text that they encode."""

from __future__ import annotations

import codecs
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from cycletest_estimators.errors import InputError

MAX_BYTES = 64 * 2**20
"""Size of a binary file, and of what a compressed file unpacks to."""
MAX_TEXT_BYTES = 8 * 2**20
"""Size of a text file, which is far slower to read."""

# UTF-32's little-endian mark begins like UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_CHARACTERS = str.maketrans(
    dict.fromkeys("−‐‑‒–—", "-")
    | dict.fromkeys("×·⋅∗", "*")
    | dict.fromkeys("⎡⎢⎣", "[")
    | dict.fromkeys("⎤⎥⎦", "]")
    | dict.fromkeys("“”„", '"')
    | dict.fromkeys("‘’", "'")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff\x1a", "")
    | {"⁄": "/", "⋮": "...", "⋯": "..."}
)


class MissingFile(InputError):
    """No file has the name, which may then have been meant as something else."""


class NotText(InputError):
    """The reader that catches it knows which formats to suggest."""


@contextmanager
def about(label: str) -> Iterator[None]:
    """Says in an error which input it is about."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{label}: {error}" if label else str(error)) from None


def read_file(name: str) -> bytes:
    try:
        with open(os.path.expanduser(name), "rb") as stream:  # noqa: PTH111, PTH123 (Path("") is ".")
            data = stream.read(MAX_BYTES + 1)
    except (FileNotFoundError, ValueError):
        raise MissingFile(f"There is no file {name[:200]!r}. Check the name and folder.") from None
    except (OSError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {name[:200]}: {reason}. Give a readable file.") from None
    check_size(len(data), f"{name}: It is")
    return data


def read_limited(stream: BinaryIO) -> bytes:
    """All of a stream, which may be endless."""
    data = stream.read(MAX_BYTES + 1)
    check_size(len(data), "It is")
    return data


def check_size(size: int, subject: str, limit: int = MAX_BYTES) -> None:
    if size > limit:
        raise InputError(
            f"{subject} larger than the limit of {limit // 2**20} MB. Save what you need by "
            "itself, or read it yourself and pass the arrays."
        )


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark names."""
    return next((name for mark, name in _MARKS if start.startswith(mark)), None)


def decode(data: bytes) -> str:
    """Text in UTF-8, UTF-16, UTF-32 or a legacy code page."""
    check_size(len(data), "As text it is", MAX_TEXT_BYTES)
    encoding = marked_encoding(data)
    if encoding is None and data[:400].count(0) > len(data[:400]) // 4:
        # With no mark, the zero bytes of ASCII characters show the width and the byte order.
        width = 32 if data[:400].count(0) > len(data[:400]) * 0.6 else 16
        encoding = f"utf-{width}-{'be' if data[0] == 0 else 'le'}"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding not in (None, "utf-8-sig"):
            raise NotText(f"It is not valid {encoding} text.") from None
        # Code pages agree on ASCII, and so on every number. Other bytes stay unknown
        # characters, which can only be part of a title, except Windows' no-break space.
        data = data.removeprefix(codecs.BOM_UTF8)
        text = data.replace(b"\xa0", b" ").decode("ascii", errors="replace")
    text = re.sub(r"\x1b\[[0-9;]*m", "", text).rstrip("\x00")
    if _CONTROL.search(text):
        raise NotText("It is a binary file of an unknown kind.")
    return text


def plain_characters(text: str) -> str:
    """ASCII signs, digits, spaces and line ends in place of their typeset forms."""
    if not text.isascii():
        # Compatibility forms would turn 10⁻³ into 10-3, and 1½ into 11/2.
        text = re.sub(
            r"(?<=[0-9)])[⁰¹²³⁴-⁹⁻⁺]+", lambda m: "^" + m[0].translate(_SUPERSCRIPTS), text
        )
        text = re.sub(r"[¼-¾⅐-⅞]", lambda m: f"({m[0]})", text)
        text = unicodedata.normalize("NFKC", text)
    return "\n".join(text.translate(_CHARACTERS).splitlines())
