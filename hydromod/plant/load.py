"""Opening an instance file."""

import glob
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hydromod.data.files.reads import recording_reads
from hydromod.data.values import paths_relative_to
from hydromod.errors import InputError, Place, suggest
from hydromod.instances import shipped
from hydromod.plant.instance_file.lines import Locator, key_lines
from hydromod.plant.instance_file.overrides import apply_changes
from hydromod.plant.instance_file.read import Reader
from hydromod.plant.plant import Plant


def load(path: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Plant:
    """Open an instance file, or a shipped instance by its name, and check it whole.

    `changes` overrides fields first, as in `{"upper.max_mwh": 40}`.
    """
    from hydromod.data.files.document import read_document

    if not Path(path).suffix and not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises for a long name)
        if str(path) not in shipped():
            raise InputError(f"there is no file or shipped instance '{path}'. {suggest(path, shipped())}")
        path = shipped()[str(path)]
    elif not os.path.exists(path) and os.path.isdir(folder := Path(path).parent):  # noqa: PTH110, PTH112
        hint = suggest(Path(path).name, glob.glob("*", root_dir=folder))  # noqa: PTH207
        raise InputError(f"there is no file {path}{'. ' + hint if hint.endswith('?') else ''}")
    if Path(path).suffix.lower() == ".graphml":
        raise InputError(f"{path} is a graph. Open it with hm.Plant.from_networkx(nx.read_graphml(...))")
    document = read_document(path)
    data, changed_places = document.data, list[Place]()
    if changes and isinstance(data, dict):
        data, changed_places = apply_changes(data, changes)
    locator = Locator(str(path), key_lines(document.data, document.line_of), changed_places)
    with paths_relative_to(Path(path).absolute().parent), recording_reads() as files:
        contents = Reader(locator).contents(data)
        return Plant.of(contents, locator, [Path(path).absolute(), *files])
