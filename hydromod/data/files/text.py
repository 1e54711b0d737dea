"""Bytes and text from a user's file, whatever program saved it."""

import os
import stat
from pathlib import Path

from charset_normalizer import from_bytes

from hydromod.data.files.reads import note_read
from hydromod.errors import InputError

_USUAL = ["utf_8", "utf_16", "cp1252", "utf_16_le", "utf_16_be"]  # the likeliest first


def read_bytes(path: str | os.PathLike[str], limit_mb: int) -> bytes:
    """The whole file. Like `decode`, it leaves naming the file in a refusal to the caller."""
    note_read(path)
    try:
        status = Path(path).stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError("is a folder, not a file" if stat.S_ISDIR(status.st_mode) else "is not a regular file")
        if status.st_size > limit_mb * 10**6:
            raise InputError(f"its {status.st_size / 1e6:,.0f} MB are more than the limit of {limit_mb} MB")
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text, with plain line ends, and the name of its encoding."""
    # The library ranks prose: it would refuse a table of signs, and its `best` takes a short UTF-8 € for cp1252.
    fitting = from_bytes(content, cp_isolation=_USUAL, threshold=2, preemptive_behaviour=False)
    name = encoding or min((each.encoding for each in fitting), key=_USUAL.index, default="cp1252").replace("_", "-")
    try:
        text = content.decode(name, "strict" if encoding else "replace").lstrip("\ufeff").rstrip("\0\x1a")
    except UnicodeError:
        raise InputError(f"is not text in the encoding {name}") from None
    if "\0" in text:
        raise InputError("is not a text file, or is damaged: it holds zero bytes")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, name
