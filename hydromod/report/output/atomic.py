"""Writes that leave either the old files or the new ones, never a part."""

import os
import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path
from uuid import uuid4

from hydromod.errors import InputError


def write_file(path: str | os.PathLike[str], content: str | bytes) -> Path:
    path = Path(path)
    write_files(path.parent, {path.name: content})
    return path


def write_files(
    folder: str | os.PathLike[str], contents: Mapping[str, str | bytes], remove: Iterable[Path] = ()
) -> None:
    """Write every file beside its place first, so that a full disk or an interruption replaces none of them.

    The files in `remove` go in the same step, and stay if it fails.
    """
    staged: dict[Path, Path] = {}
    target = Path(folder)
    try:
        target.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            target = (Path(folder) / name).resolve()
            if target.exists() and not target.is_file():
                raise InputError(f"cannot write {target}: it is not a regular file")
            staged[target] = _beside(target)
            with staged[target].open("xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, staged[target])
        # Removals come first, since a new name may differ from an old one only in case.
        _swap([*((path, None) for path in remove), *staged.items()])
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}") from None
    finally:
        for part in staged.values():
            part.unlink(missing_ok=True)


def _swap(changes: list[tuple[Path, Path | None]]) -> None:
    """Replace each target, or remove it. If one refuses, as when Excel has it open, put all of them back."""
    done: list[tuple[Path, Path | None]] = []
    backups: list[Path] = []
    try:
        for target, part in changes:
            backup = _beside(target) if target.exists() else None
            if backup:
                backups.append(backup)
                try:
                    backup.hardlink_to(target)
                except OSError:  # a file system without links
                    shutil.copy2(target, backup)
            done.append((target, backup))  # first, since Ctrl-C may come straight after the change
            try:
                _put(part, target)
            except OSError:
                done.pop()
                raise
    except BaseException as error:
        for changed, backup in reversed(done):
            _put(backup, changed)
        _remove(backups)  # not reached if one could not be put back, so that its content stays on disk
        if isinstance(error, OSError):
            raise InputError(f"cannot write {target}: {error.strerror or error}") from None
        raise
    _remove(backups)


def _put(source: Path | None, target: Path) -> None:
    if source:
        source.replace(target)
    else:
        target.unlink(missing_ok=True)


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        path.unlink(missing_ok=True)


def _beside(target: Path) -> Path:
    return target.with_name(f".{uuid4().hex}.part")
