"""The folder that a solve or a study leaves behind."""

import json
import math
import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hydromod.errors import InputError
from hydromod.migrations import SAVED_FORMAT
from hydromod.migrations.summaries import require_known_format, upgraded
from hydromod.report.kit.page import Page
from hydromod.report.output.atomic import write_files
from hydromod.report.output.destination import Destination
from hydromod.report.output.earlier import EARLIER_FOLDER, places_aside, remove_if_empty
from hydromod.report.output.manifest import (
    LAYOUT_FILE,
    PAGE_FILE,
    PARTIAL_FOLDER,
    SUMMARY_FILE,
    Written,
    digests,
    stopped_in,
)
from hydromod.report.output.tables import from_bytes, to_bytes
from hydromod.spec import format_duration

if TYPE_CHECKING:
    import pandas as pd


def save_study(
    folder: str | os.PathLike[str],
    summary: Mapping[str, Any],
    page: Page,
    tables: Mapping[str, "pd.DataFrame"] | None = None,
    table_format: str = "csv",
    extra: Mapping[str, str | bytes] | None = None,
    read: Collection[Path] = (),
) -> Path:
    """Write summary.json, report.html, each table under its name, and any `extra` files: all of them or none.

    An earlier run of the same kind is replaced, and any other is set aside. It refuses to replace a file of the
    user's, or one that the run has `read`.
    """
    folder, tables = Path(folder), tables or {}
    files: dict[str, str | bytes] = {
        f"{name}.{table_format}": to_bytes(frame, table_format) for name, frame in tables.items()
    }
    files |= {**(extra or {}), PAGE_FILE: page.html(), SUMMARY_FILE: _json({"format": SAVED_FORMAT, **summary})}
    layout = {
        "table_format": table_format,
        "indexes": {name: [level for level in frame.index.names if level] for name, frame in tables.items()},
        "zone": next((zone for frame in tables.values() for zone in _zones(frame)), None),
        "sha256": digests(files),
    }
    files = {LAYOUT_FILE: _json(layout), **files}  # the summary stays last, as it marks a finished run
    new = Written.of(plain(summary))
    destination = Destination(folder, new.kind, read, market=new.market, day=new.day)
    earlier = destination.check([folder / name for name in files])
    if earlier.kind and not earlier.is_replaced_by(new):
        destination.set_aside(earlier)
        earlier = Written()
    stopped = stopped_in(folder).unchanged
    write_files(folder, files, remove=[*(path for path in earlier.unchanged if path.name not in files), *stopped])
    if stopped:
        remove_if_empty(folder / PARTIAL_FOLDER)
    return folder


def _json(data: Mapping[str, Any]) -> str:
    return json.dumps(plain(data), indent=2, allow_nan=False) + "\n"


def _zones(frame: "pd.DataFrame") -> list[str]:
    levels = getattr(frame.index, "levels", [frame.index])
    kinds = [*(level.dtype for level in levels), *frame.dtypes]
    return [zone for kind in kinds if (zone := getattr(getattr(kind, "tz", None), "key", None))]


@contextmanager
def opened(folder: Path, what: str) -> Iterator[tuple[dict[str, Any], dict[str, "pd.DataFrame"]]]:
    """The summary and the tables that `save_study` wrote. Whatever then proves to be missing is an `InputError`."""
    try:
        summary = json.loads((folder / SUMMARY_FILE).read_bytes())
        require_known_format(summary)
        layout, tables = json.loads((folder / LAYOUT_FILE).read_bytes()), {}
        for name, index in layout["indexes"].items():
            kind = layout["table_format"]
            table = from_bytes((folder / Path(f"{name}.{kind}").name).read_bytes(), kind, zone=layout["zone"])
            tables[name] = table.set_index(index) if index else table
        yield upgraded(summary, tables), tables
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        if not (folder / SUMMARY_FILE).exists() and any(places_aside(folder)):
            cause = f"its last run did not finish. The one before it is in {folder / EARLIER_FOLDER}"
        raise InputError(f"cannot open the {what} in {folder}: {cause}") from None


def plain(value: Any) -> Any:
    """A value in the types of strict JSON. NaN and infinity become None, and stamps ISO text."""
    if isinstance(value, np.ndarray | np.generic):
        value = (value.astype(f"{value.dtype.kind}8[us]") if value.dtype.kind in "Mm" else value).tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, date):
        return value.isoformat() if value == value else None  # pandas' missing stamp differs from itself
    if isinstance(value, timedelta):
        return format_duration(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value
