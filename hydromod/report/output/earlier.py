"""The folder `earlier`, in which outputs that are no longer current wait until a finished run replaces them."""

import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from hydromod.errors import InputError
from hydromod.report.output.manifest import Written

EARLIER_FOLDER = "earlier"
_NAME = re.compile(r".+_\d{4}-\d\d-\d\d_\d{6}(_\d+)?")


def set_aside(folder: Path, kind: str, files: Sequence[Path]) -> Path:
    """Move all the files or none to a new folder, which is named after their kind and when they were written."""
    try:
        stem = f"{kind}_{datetime.fromtimestamp(files[-1].stat().st_mtime):%Y-%m-%d_%H%M%S}"
        places = (folder / EARLIER_FOLDER / (f"{stem}_{number}" if number > 1 else stem) for number in count(1))
        place = next(place for place in places if not place.exists())
        place.mkdir(parents=True)
        with ExitStack() as undo:
            undo.callback(remove_if_empty, place, place.parent)
            for path in files:
                undo.callback(shutil.move, shutil.move(path, place / path.name), path)
            undo.pop_all()
    except OSError as error:
        cause = f"cannot move the earlier run to {folder / EARLIER_FOLDER}: {error.strerror}: {error.filename}"
        raise InputError(f"{cause}. Close any program that has it open, or choose another folder") from None
    return place


def places_aside(folder: Path) -> Iterator[Path]:
    for place in sorted(folder.glob(f"{EARLIER_FOLDER}/*")):
        if _NAME.fullmatch(place.name) and not place.is_symlink():
            yield place


def discard(place: Path, earlier: Written, folder: Path) -> None:
    """Remove an output that was set aside. The files that replace it take over its permissions."""
    with suppress(OSError):  # then it only stays longer
        for path in earlier.unchanged:
            if (folder / path.name).is_file():
                shutil.copymode(path, folder / path.name)
            path.unlink()
    remove_if_empty(place, place.parent)


def remove_if_empty(*folders: Path) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()
