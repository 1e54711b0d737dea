"""Guards what a command writes: its --out folder, or the one file that it is given the name of."""

import glob
import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from hydromod.cli import own_code
from hydromod.cli.output import say

if TYPE_CHECKING:
    from hydromod.report.output.destination import Destination


@contextmanager
def out_folder(arguments: Sequence[str]) -> Iterator["Destination | None"]:
    """Found in the bare words, because a command line that cannot be parsed is a failed run too."""
    words = [word for each in arguments for word in (each.split("=", 1) if each.startswith("--") else [each])]
    out = dict(pairwise(words)).get("--out")
    if out is None:
        yield None
        return
    from hydromod.report.output.file_names import TABLES, orders_file_in

    bare = (word for before, word in pairwise(["", *words]) if before != "--import" and not word.startswith("-"))
    command = next((word for word in bare if word != "reproduce"), "")
    if command not in TABLES:
        yield None
        return
    files = [name for word in words for name in (word, *glob.glob(word)) if os.path.isfile(name)]  # noqa: PTH113, PTH207
    positions = [orders_file_in(word) for option, word in pairwise(words) if option == "--position"]
    with _guarded(Path(out), command, [*files, *positions], is_file=False) as destination:
        yield destination


def named_file(path: Path, command: str, *inputs: str) -> AbstractContextManager["Destination"]:
    return _guarded(path, command, inputs, is_file=True)


@contextmanager
def _guarded(path: Path, command: str, inputs: Sequence[str | Path], is_file: bool) -> Iterator["Destination"]:
    """The `inputs` count as read at once, since the run may fail before it gets to them."""
    from hydromod.data.files.reads import note_read
    from hydromod.report.output.destination import writing_to

    try:
        with writing_to(path, command, is_file=is_file) as destination:
            note_read(*inputs, *own_code.imported)
            yield destination
    finally:
        for place in filter(Path.exists, destination.moved_to):
            say(f"The earlier run's files are in {place}", to_stderr=destination.has_failed)
