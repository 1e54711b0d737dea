"""A comment by which a file that hydromod wrote is known again, for as long as nobody changes it."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

from hydromod.report.output.atomic import write_files

_SEAL = re.compile(rb"Written by hydromod (\w+), checksum ([0-9a-f]{16})")
_BLANK = b"0" * 16
_COMMENT_SIGNS = {".yaml": b"#", ".yml": b"#", ".lp": b"\\", ".mps": b"*"}


def file_group(path: Path) -> list[Path]:
    """A file, and those that are written with it: an NL file has its labels in two more."""
    labels = [path.with_suffix(".row"), path.with_suffix(".col")] if path.suffix.lower() == ".nl" else []
    return [path, *labels]


def write_sealed(path: Path, kind: str, contents: Mapping[str, str | bytes]) -> Path:
    """Write a file's group, by their names, with a comment in the file that gives their kind and their checksum."""
    files = {name: data.encode() if isinstance(data, str) else data for name, data in contents.items()}
    comment = b"Written by hydromod %b, checksum %b" % (kind.encode(), _BLANK)
    files[path.name] = _commented(files[path.name], path.suffix.lower(), comment)
    checksum = _checksum([files.get(each.name, b"") for each in file_group(path)])
    write_files(path.parent, files | {path.name: files[path.name].replace(_BLANK, checksum, 1)})
    return path


def read_seal(path: Path) -> tuple[str, bool]:
    """The kind of output that a file is, if any, and whether its group is still as it was written."""
    first, *others = (each.read_bytes() if each.is_file() else b"" for each in file_group(path))
    seal = _SEAL.search(first[:1000])
    if not seal:
        return "", False
    return seal[1].decode(), seal[2] == _checksum([first.replace(seal[2], _BLANK, 1), *others])


def _commented(content: bytes, suffix: str, comment: bytes) -> bytes:
    if content.startswith(b"{"):  # JSON, whatever it is called
        return b'{\n  "$comment": "%b",%b' % (comment, content[1:])
    if content.startswith(b"# The equations"):  # Markdown, likewise
        return b"<!-- %b -->\n%b" % (comment, content)
    if suffix == ".nl":  # nothing may stand before its first line, which ends in a comment
        return content.replace(b"#", b"# %b;" % comment, 1)
    return b"%b %b\n%b" % (_COMMENT_SIGNS[suffix], comment, content)


def _checksum(contents: list[bytes]) -> bytes:
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[: len(_BLANK)].encode()
