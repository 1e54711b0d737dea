"""Which files in an output folder are hydromod's, so that a new run can replace all of an earlier one."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from hydromod.data.files.tables import FORMATS

LAYOUT_FILE = "tables.json"  # what the tables' own files do not say: their indexes, their time zone and their digests
SUMMARY_FILE, PAGE_FILE, PLANT_FILE = "summary.json", "report.html", "solved_plant.json"
PARTIAL_FOLDER = "partial"
_UNREADABLE = (OSError, ValueError, LookupError, TypeError, AttributeError)


def digests(contents: Mapping[str, str | bytes]) -> dict[str, str]:
    return {name: _digest(data.encode() if isinstance(data, str) else data) for name, data in contents.items()}


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def own_files(folder: Path) -> list[Path]:
    """The files of the run that was last saved here. One that has been changed since, or linked, is the user's."""
    try:
        layout = json.loads((folder / LAYOUT_FILE).read_bytes())
        if layout["table_format"] not in FORMATS:
            return []
        # Only what the folder lists is looked at, so that no name in the layout can lead out of it.
        present = [path for path in folder.iterdir() if path.is_file() and not path.is_symlink()]
        if "sha256" in layout:
            listed = [path for path in present if path.name in layout["sha256"]]
            unchanged = [path for path in listed if _digest(path.read_bytes()) == layout["sha256"][path.name]]
            return [*unchanged, folder / LAYOUT_FILE]
        # Older folders have no digests. These three were written last, so whatever is newer has been changed.
        last = [path for path in present if path.name in (LAYOUT_FILE, PAGE_FILE, SUMMARY_FILE)]
        names = [f"{table}.{layout['table_format']}" for table in layout["indexes"]]
        names += [PLANT_FILE] * _is_solve(json.loads((folder / SUMMARY_FILE).read_bytes()))
        saved_ns = max(path.stat().st_mtime_ns for path in last)
        return [path for path in present if path.name in names and path.stat().st_mtime_ns <= saved_ns] + last
    except _UNREADABLE:
        return []


def partial_files(folder: Path) -> list[Path]:
    """The files that a rolling horizon left in its subfolder when it stopped early. Any other run there stays."""
    try:
        summary = json.loads((folder / PARTIAL_FOLDER / SUMMARY_FILE).read_bytes())
        is_rolling = _is_solve(summary) and any(text.startswith("each window saw") for text in summary["warnings"])
    except _UNREADABLE:
        return []
    return own_files(folder / PARTIAL_FOLDER) if is_rolling and not (folder / PARTIAL_FOLDER).is_symlink() else []


def _is_solve(summary: Mapping[str, object]) -> bool:
    return "objective" in summary and "study" not in summary
