"""Bytes and text from a user's file, whatever program saved it."""

import codecs
import os
import re
import stat
from pathlib import Path

from hydromod.data.files.reads import note_read
from hydromod.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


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
    for name in [encoding] if encoding else _likely_encodings(content):
        try:
            text = content.decode(name, "replace" if name == "windows-1252" and not encoding else "strict")
            break
        except UnicodeError:
            if name == "utf-8" and not encoding and (text := _mostly_utf8(content)):
                break
    else:
        raise InputError(f"is not text in the encoding {name}")
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("is not a text file, or is damaged: it holds zero bytes")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, name


def _likely_encodings(content: bytes) -> list[str]:
    for mark, name in _MARKS.items():
        if content.startswith(mark):
            return [name]
    head = content[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return ["utf-16-be" if even > odd else "utf-16-le"]
    return ["utf-8", "windows-1252"]


def _mostly_utf8(content: bytes) -> str:
    """The text of a UTF-8 file into which a few letters of Windows-1252 have strayed, or else nothing."""
    text = content.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if not text.startswith("\ufeff") and len(content) - len(text) <= 2 * len(stray.findall(text)):
        return ""
    return stray.sub(lambda match: bytes([ord(match[0]) & 0xFF]).decode("windows-1252", "replace"), text)
