"""Finished runs on disk, so that a study resumes after an interruption and holds few schedules in memory."""

import json
import os
import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import mkdtemp
from typing import Any, NamedTuple

import numpy as np

from hydromod.errors import InputError
from hydromod.migrations import MEANING
from hydromod.spec import Array
from hydromod.studies.runs.fingerprint import fingerprint

FORMAT = 2  # 1 took its fingerprints in another way
FILE_NAME = "runs.sqlite"


class Batch(NamedTuple):
    """Runs that were solved one after another."""

    records: list[dict[str, Any]]  # one for each run
    columns: Sequence[str] = ()
    values: Array = np.zeros((0, 0, 0))  # by column, step and run; only the runs that gave a schedule


class RunStore:
    """One SQLite file in `folder`, or a temporary one. A batch is stored whole or not at all.

    `inputs` is everything that the results depend on, by the name that a refusal gives it.
    """

    def __init__(self, folder: str | os.PathLike[str] | None, inputs: Mapping[str, object], restart: bool = False):
        self.path = None if folder is None else Path(folder) / FILE_NAME
        self._inputs = inputs
        with self._explained():
            if self.path:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            self._db = sqlite3.connect(self.path or "", timeout=1)
            try:
                self._open(self._fingerprints() if self.path else {}, restart)
            except BaseException:
                self.close()
                raise

    def _fingerprints(self) -> dict[str, str]:
        return {name: fingerprint(value) for name, value in self._inputs.items()}

    def _open(self, inputs: dict[str, str], restart: bool) -> None:
        # Vacuuming keeps a map of pages, with which a part of a long row is read without the rest.
        for setting in ("locking_mode = EXCLUSIVE", "page_size = 16384", "auto_vacuum = INCREMENTAL"):
            self._db.execute(f"PRAGMA {setting}")
        with self._db:
            self._db.execute("BEGIN EXCLUSIVE")
            tables = {name for (name,) in self._db.execute("SELECT name FROM sqlite_master")}
            if restart and tables == {"study", "batches"}:  # any other database is the user's
                self._db.execute("DROP TABLE study")
                self._db.execute("DROP TABLE batches")
                tables = set()
            if not tables:
                self._db.execute("CREATE TABLE study (format, inputs)")
                self._db.execute("CREATE TABLE batches (first INTEGER PRIMARY KEY, records, columns, solved, cells)")
                self._db.execute("INSERT INTO study VALUES (?, ?)", (FORMAT, json.dumps(inputs)))
                self._db.execute(f"PRAGMA user_version = {MEANING}")
            version, text = self._db.execute("SELECT format, inputs FROM study").fetchone()
            meaning = self._db.execute("PRAGMA user_version").fetchone()[0]
        if version not in range(1, FORMAT + 1):
            raise self._refusal(f"has format {version}, and this version of hydromod reads formats up to {FORMAT}")
        self._is_current, stored = (version, meaning) == (FORMAT, MEANING), json.loads(text)
        changed = [name for name in inputs | stored if inputs.get(name) != stored.get(name)]
        if "study" in changed or (changed and version == FORMAT):  # or else `confirm` tells by the runs themselves
            differs = "study" if "study" in changed else ", ".join(changed)
            if differs.endswith("options") and "options" in changed:
                differs += ", which include the code of a formulation or a strategy"
            raise self._refusal(f"holds runs of other inputs. What differs: {differs}")
        # A log spares a flush to disk for each batch. A power cut may then lose the last few, but damages none.
        for setting in ("journal_mode = WAL", "synchronous = NORMAL") if self.path else ("journal_mode = OFF",):
            self._db.execute(f"PRAGMA {setting}")

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self.path} {cause}. Choose another folder, or discard those runs with --restart")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (OSError, sqlite3.Error) as error:
            code = getattr(error, "sqlite_errorname", "")
            if code == "SQLITE_BUSY":
                raise InputError(f"{self.path} is in use by a study that is still running") from None
            if code in ("SQLITE_NOTADB", "SQLITE_CORRUPT", "SQLITE_ERROR"):
                cause = "is damaged, or is not a store of runs"
                raise InputError(f"{self.path} {cause}. Move it, or choose another folder") from None
            raise InputError(f"cannot keep the runs in {self.path or 'a temporary file'}: {error}") from None

    def close(self) -> None:
        self._db.close()

    def keep(self) -> Path:
        """Copy a temporary store to a new folder, from which the study can resume."""
        with self._explained():
            folder = Path(mkdtemp(prefix="hydromod-runs-"))
            with closing(sqlite3.connect(folder / FILE_NAME)) as copy, copy:
                self._db.backup(copy)
                copy.execute("UPDATE study SET inputs = ?", (json.dumps(self._fingerprints()),))
        return folder

    def add(self, first: int, batch: Batch) -> None:
        with self._explained(), self._db:
            self._put(first, batch)

    def _put(self, first: int, batch: Batch) -> None:
        cells = np.ascontiguousarray(batch.values, dtype="<f8")
        row = (first, json.dumps(batch.records), json.dumps(batch.columns), cells.shape[-1], cells.reshape(-1).data)
        self._db.execute("INSERT OR REPLACE INTO batches VALUES (?, ?, ?, ?, ?)", row)

    def finished(self) -> set[int]:
        """The first run of each stored batch."""
        with self._explained():
            return {first for (first,) in self._db.execute("SELECT first FROM batches")}

    def confirm(self, solve_again: Callable[[int], Batch], gap: float) -> None:
        """An earlier release's runs give way to today's if those come out the same, so that no study mixes the two."""
        if self._is_current:
            return
        with self._explained(), self._db:
            for first, records in self._db.execute("SELECT first, records FROM batches").fetchall():
                batch = solve_again(first)
                then, now = ([each.get("objective") for each in it] for it in (json.loads(records), batch.records))
                is_same = len(then) == len(now) and np.allclose(
                    np.array(then, float), np.array(now, float), rtol=2 * gap + 1e-6, atol=1e-4, equal_nan=True
                )
                if not is_same:
                    raise self._refusal("holds runs of an earlier release, in which this plant had other results")
                self._put(first, batch)
            self._db.execute("UPDATE study SET format = ?, inputs = ?", (FORMAT, json.dumps(self._fingerprints())))
            self._db.execute(f"PRAGMA user_version = {MEANING}")

    def records(self) -> Iterator[dict[str, Any]]:
        """In the order of the runs, however they finished."""
        with self._explained():
            for (text,) in self._db.execute("SELECT records FROM batches ORDER BY first"):
                yield from json.loads(text)

    def columns(self) -> list[str]:
        with self._explained():
            row = self._db.execute("SELECT columns FROM batches WHERE solved > 0").fetchone()
        return json.loads(row[0]) if row else []

    def cells(self, first: int, stop: int) -> Array:
        """Some cells of every schedule, by cell and run. Cells are numbered column by column."""
        with self._explained():
            batches = self._db.execute("SELECT first, solved FROM batches WHERE solved > 0 ORDER BY first").fetchall()
            values, run = np.empty((stop - first, sum(solved for _, solved in batches))), 0
            for row, solved in batches:
                with self._db.blobopen("batches", "cells", row, readonly=True) as blob:
                    blob.seek(8 * solved * first)
                    data = blob.read(8 * solved * (stop - first))
                values[:, run : run + solved] = np.frombuffer(data, "<f8").reshape(-1, solved)
                run += solved
        return values
