"""Where a run writes, from before it solves until it ends: nothing is lost there, and nothing old looks current."""

import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path

from hydromod.data.files.reads import recording_reads
from hydromod.errors import InputError
from hydromod.report.output.earlier import discard, places_aside, remove_if_empty, set_aside
from hydromod.report.output.file_names import files_in_the_way
from hydromod.report.output.manifest import PARTIAL_FOLDER, Written, stopped_in, written_as, written_in
from hydromod.report.output.seal import file_group


@dataclass
class Destination:
    """A folder, or with `is_file` one named file. Without a path, the run writes nothing and this does nothing."""

    path: Path | None
    kind: str  # the command, or the kind of run
    read: Collection[Path]
    is_file: bool = False
    market: str | None = None  # and day, of orders, as soon as they are known
    day: str | None = None
    has_begun: bool = False
    has_failed: bool = False  # though it may have written what it had
    moved_to: list[Path] = field(default_factory=list)

    @property
    def folder(self) -> Path:
        assert self.path
        return self.path.parent if self.is_file else self.path

    def begin(self, table_format: str = "csv") -> None:
        """Call this once the inputs are read, and before solving. It refuses, or else sets the earlier run aside.

        From then on, not even a kill leaves old files that look current.
        """
        self.set_aside(self.admit(table_format))

    def admit(self, table_format: str) -> Written:
        """`check`, for every file that the command may write."""
        if self.path is None:
            return Written()
        self.has_begun = True
        targets = file_group(self.path) if self.is_file else files_in_the_way(self.path, self.kind, table_format)
        return self.check(targets)

    def check(self, targets: Iterable[Path]) -> Written:
        """Refuse if writing the `targets` would lose a file. Gives the earlier output, which has to make way."""
        assert self.path
        targets = [path for path in targets if os.path.lexists(path)]
        earlier = self._written_at(self.path)
        leaving = self._leaving(earlier)
        other = "file name" if self.is_file else "folder"
        for path in [*targets, *leaving, *self._stopped().unchanged]:
            if self._was_read(path):
                raise InputError(f"{path} is an input of this run, and would be replaced. Choose another {other}")
        if earlier.kind == "orders" and (self.kind != "orders" or self.market not in (None, earlier.market)):
            raise InputError(
                f"{self.path} holds the orders in {earlier.market} for {earlier.day}. "
                "Choose another folder: each market's orders need their own"
            )
        if self.is_file and earlier.kind not in ("", self.kind):
            raise InputError(f"{self.path} was written by `hydromod {earlier.kind}`. Choose another {other}")
        for path in targets:
            is_empty = path.is_file() and not path.is_symlink() and not path.stat().st_size
            if path not in leaving and not is_empty:
                is_ours = path in earlier.changed
                cause = "was changed after hydromod wrote it" if is_ours else "is not marked as hydromod's output"
                if self._is_outdated(earlier):
                    self.set_aside(earlier)
                raise InputError(f"{path} {cause}, and would be replaced. Move it, or choose another {other}")
        return earlier

    def set_aside(self, earlier: Written) -> None:
        stopped, name = self._stopped(), f"orders_for_{earlier.day}_made" if earlier.day else earlier.kind
        if leaving := self._leaving(earlier):
            self.moved_to.append(set_aside(self.folder, name, leaving))
        if stopped.unchanged:
            self.moved_to.append(set_aside(self.folder, PARTIAL_FOLDER, stopped.unchanged))
            remove_if_empty(self.folder / PARTIAL_FOLDER)

    def fail(self) -> None:
        """A run that ends before it began must not leave the earlier one looking like its own either."""
        self.has_failed = True
        if self.path and not self.has_begun:
            with suppress(InputError):  # the earlier files are its input, or not for it to touch
                earlier = self.check([])
                whole = earlier if self.is_file else replace(earlier, unchanged=earlier.files, changed=())
                self.set_aside(whole)

    def finish(self) -> None:
        """Remove what was set aside, by this run or by one that failed, if the new output takes its place."""
        if self.path and self.has_begun and not self.has_failed:
            new = self._written_at(self.path)
            for place in places_aside(self.folder):
                old = self._written_at(place / self.path.name if self.is_file else place)
                is_in_use = old.changed or any(map(self._was_read, old.unchanged))
                if old.unchanged and old.is_replaced_by(new) and not is_in_use:
                    discard(place, old, self.folder)

    def _written_at(self, path: Path) -> Written:
        return written_as(path) if self.is_file else written_in(path)

    def _stopped(self) -> Written:
        return stopped_in(self.path) if self.path and not self.is_file else Written()

    def _leaving(self, earlier: Written) -> list[Path]:
        """A file that the user changed stays where it is. But another day's orders go, even if they were edited."""
        return earlier.files if self._is_outdated(earlier) else list(earlier.unchanged)

    def _is_outdated(self, earlier: Written) -> bool:
        return earlier.kind == "orders" and earlier.day != self.day

    def _was_read(self, path: Path) -> bool:
        """Under any name: by a link, or by another path."""
        return path.exists() and any(os.path.exists(each) and path.samefile(each) for each in self.read)  # noqa: PTH110


_current: ContextVar[Destination | None] = ContextVar("destination", default=None)


def current_destination() -> Destination | None:
    return _current.get()


@contextmanager
def writing_to(path: str | os.PathLike[str] | None, command: str, *, is_file: bool = False) -> Iterator[Destination]:
    """Around a whole run, with its reading. Within a command's own block, this gives that one's destination."""
    path = None if path is None else Path(path)
    if path and is_file and path.is_symlink():
        path = path.resolve()
    outer = _current.get()
    if outer and outer.path == path:
        yield outer
        return
    with recording_reads() as read:
        destination = Destination(path, command, read, is_file)
        token = _current.set(destination)
        try:
            yield destination
        except BaseException as error:
            destination.fail()
            for place in destination.moved_to:
                error.add_note(f"The earlier run's files are in {place}")
            raise
        finally:
            _current.reset(token)
    destination.finish()
