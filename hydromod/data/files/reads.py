"""Which files a run has read, so that none of them is written over."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_records: ContextVar[tuple[set[Path], ...]] = ContextVar("records", default=())


@contextmanager
def recording_reads() -> Iterator[set[Path]]:
    """A set that gains each file that is read within this block."""
    files: set[Path] = set()
    token = _records.set((*_records.get(), files))
    try:
        yield files
    finally:
        _records.reset(token)


def note_read(*paths: str | os.PathLike[str]) -> None:
    for files in _records.get():
        files.update(Path(path).absolute() for path in paths)
