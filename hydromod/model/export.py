"""A model, written for another solver."""

import os
import warnings
from pathlib import Path
from typing import Any

from hydromod.data.files.atomic import write_files
from hydromod.solvers.compile.export import model_files


def export(model: Any, path: str | os.PathLike[str], *, minimise: bool = False) -> Path:
    path = Path(path)
    write_files(path.parent, model_files(model, path, minimise))
    return path


class SenseWarning(UserWarning):
    """Some solvers will minimise an exported model that should be maximised."""


def warn_of_sense(path: str | os.PathLike[str], minimise: bool) -> None:
    """Warn the caller of `Plant.export`, where its file is one that some solvers misread."""
    if Path(path).suffix.lower() == ".mps" and not minimise:
        message = (
            "this MPS file maximises by an OBJSENSE section. CBC ignores that and reports the minimum, and GLPK "
            "refuses the file. For them, export with --minimise (minimise=True in Python), or as .lp"
        )
        warnings.warn(message, SenseWarning, stacklevel=3)
