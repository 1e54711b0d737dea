"""A model, written for another solver."""

import os
import warnings
from pathlib import Path
from typing import Any

from hydromod.report.output.seal import write_sealed
from hydromod.solvers.compile.export import model_files


def export(model: Any, path: str | os.PathLike[str], *, minimise: bool | None = None) -> Path:
    path = Path(path)
    return write_sealed(path, "export", model_files(model, path, minimises(path, minimise)))


def minimises(path: str | os.PathLike[str], minimise: bool | None) -> bool:
    """Unless the user chose, only an MPS file does: that format has no standard way to ask for a maximum."""
    return _is_mps(path) if minimise is None else minimise


def _is_mps(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".mps"


class SenseWarning(UserWarning):
    """Some solvers will minimise an exported model that should be maximised."""


def warn_of_sense(path: str | os.PathLike[str], minimise: bool | None) -> None:
    """Warn the caller of `Plant.export`, who asked for a file that some solvers misread."""
    if _is_mps(path) and not minimises(path, minimise):
        message = (
            "this MPS file maximises by an OBJSENSE section. CBC ignores that and reports the minimum, and GLPK "
            "refuses the file. For them, leave out --no-minimise (minimise=False in Python)"
        )
        warnings.warn(message, SenseWarning, stacklevel=3)
