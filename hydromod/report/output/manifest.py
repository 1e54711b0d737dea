"""What hydromod wrote at a place earlier, and what of it has been changed since."""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydromod.migrations.summaries import upgraded
from hydromod.report.output.seal import file_group, read_seal
from hydromod.report.output.tables import FORMATS

LAYOUT_FILE = "tables.json"  # what the tables' own files do not say: their indexes, their time zone and their digests
SUMMARY_FILE, PAGE_FILE, PLANT_FILE = "summary.json", "report.html", "solved_plant.json"
PARTIAL_FOLDER = "partial"
_UNREADABLE = (OSError, ValueError, LookupError, TypeError, AttributeError)


@dataclass(frozen=True)
class Written:
    """One output: a run's folder, or a file that a command was given the name of."""

    kind: str = ""
    unchanged: Sequence[Path] = ()
    changed: Sequence[Path] = ()
    market: str | None = None
    day: str | None = None
    orders: object = None

    @classmethod
    def of(cls, summary: Mapping[str, Any], unchanged: Sequence[Path] = (), changed: Sequence[Path] = ()) -> "Written":
        if summary.get("study") == "orders":
            return cls("orders", unchanged, changed, summary.get("market"), summary.get("day"), summary.get("orders"))
        return cls(re.sub(r"\W+", "_", _kind(summary)).strip("_"), unchanged, changed)

    @property
    def files(self) -> list[Path]:
        return [*self.changed, *self.unchanged]

    def is_replaced_by(self, later: "Written") -> bool:
        """Orders may have been sent, so only the very same orders take their place."""
        return (self.kind, self.orders) == (later.kind, later.orders)


def _kind(summary: Mapping[str, Any]) -> str:
    """Only a run that answers the same question takes another's place."""
    study = summary.get("study")
    if study == "two_stage":
        return "size" if summary.get("sizes") else "bid"
    if study is not None:
        return "backtest" if study == "backtests" else str(study)
    return "solve" if "objective" in summary else str(summary.get("paper", "run"))[:40]


def digests(contents: Mapping[str, str | bytes]) -> dict[str, str]:
    return {name: _digest(data.encode() if isinstance(data, str) else data) for name, data in contents.items()}


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def written_as(path: Path) -> Written:
    """What a named file is, by its seal."""
    try:
        kind, is_unchanged = read_seal(path)
    except OSError:
        return Written()
    files = [each for each in file_group(path) if kind and each.exists()]
    return Written(kind, unchanged=files) if is_unchanged else Written(kind, changed=files)


def written_in(folder: Path) -> Written:
    """The run that was last saved in a folder. A link is none of its files."""
    summary = _summary(folder)
    try:
        layout = json.loads((folder / LAYOUT_FILE).read_bytes())
        if layout["table_format"] not in FORMATS:
            return Written()
        # Only what the folder lists is looked at, so that no name in the layout can lead out of it.
        present = [path for path in sorted(folder.iterdir()) if path.is_file() and not path.is_symlink()]
        if "sha256" in layout:
            listed = [path for path in present if path.name in layout["sha256"]]
            changed = [path for path in listed if _digest(path.read_bytes()) != layout["sha256"][path.name]]
        else:
            # Older folders have no digests. These three were written last, so whatever is newer has been changed.
            last = (LAYOUT_FILE, PAGE_FILE, SUMMARY_FILE)
            names = [PAGE_FILE, SUMMARY_FILE, *(f"{table}.{layout['table_format']}" for table in layout["indexes"])]
            if Written.of(summary).kind == "solve":
                names.append(PLANT_FILE)
            saved_ns = max(path.stat().st_mtime_ns for path in present if path.name in last)
            listed = [path for path in present if path.name in names]
            changed = [path for path in listed if path.stat().st_mtime_ns > saved_ns]
    except _UNREADABLE:
        return Written()
    return Written.of(summary, [*(path for path in listed if path not in changed), folder / LAYOUT_FILE], changed)


def stopped_in(folder: Path) -> Written:
    """What a rolling horizon left in its subfolder when it stopped early. Any other run there is not this folder's."""
    partial = folder / PARTIAL_FOLDER
    return written_in(partial) if _summary(partial).get("in_windows") and not partial.is_symlink() else Written()


def _summary(folder: Path) -> dict[str, Any]:
    try:
        return upgraded(json.loads((folder / SUMMARY_FILE).read_bytes()), {})
    except _UNREADABLE:
        return {}
