"""`--import FILE.py`: a user's parts, strategies and formulations, without a package. Nothing else runs their code."""

import sys
import traceback
from collections.abc import Callable
from importlib.machinery import SourceFileLoader
from importlib.util import find_spec, module_from_spec, spec_from_loader
from pathlib import Path
from types import ModuleType
from typing import Any

from hydromod.errors import InputError, suggest

imported: dict[Path, ModuleType | None] = {}  # by this command. None until the file has run to its end


def import_files(files: list[Path] | None) -> None:
    from hydromod.data.files.reads import note_read

    for file in files or ():
        if not file.is_file() or file.suffix.lower() != ".py":
            raise InputError(f"--import takes a Python file, and {file} is {'none' if file.exists() else 'not there'}")
        path = file.resolve()
        note_read(path)
        if path not in imported:
            imported[path] = None
            imported[path] = _module(path)


def _module(path: Path) -> ModuleType:
    """Under its own name, so that the files beside it share it, unless a library has that name."""
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    name = path.stem.replace(".", "_")
    if getattr(sys.modules.get(name), "__file__", None) == str(path) and len(imported) > 1:  # an earlier file did it
        return sys.modules[name]
    while _is_taken(name, path):
        name += "_"
    loader = SourceFileLoader(name, str(path))
    spec = spec_from_loader(name, loader)
    assert spec is not None
    module = sys.modules[name] = module_from_spec(spec)
    try:
        exec(loader.source_to_code(path.read_bytes(), path), vars(module))
    except SystemExit:
        raise InputError(f'{path.name} exits as it is imported. Put that under `if __name__ == "__main__":`') from None
    return module


def _is_taken(name: str, path: Path) -> bool:
    if name in sys.modules:
        return getattr(sys.modules[name], "__file__", None) != str(path)
    spec = find_spec(name)
    return spec is not None and spec.origin != str(path)


def fault_in(error: BaseException) -> str | None:
    """The last line of an imported file that an error came through, and the error."""
    places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError):
        places.append((str(error.filename), error.lineno))
    for file, line in reversed(places):
        if Path(file) in imported:
            return f"{Path(file).name}, line {line}: {type(error).__name__}: {getattr(error, 'msg', error)}"
    return None


def _defined(fits: Callable[[Any], bool]) -> dict[str, Any]:
    """What the imported files hold, other than our own."""
    return {
        name: value
        for module in filter(None, imported.values())
        for name, value in vars(module).items()
        if not name.startswith("_")
        and fits(value)
        and not str(getattr(value, "__module__", "")).startswith("hydromod.")
    }


def formulation(name: str) -> Any:
    """A function of that name, unless it is one of ours."""
    from hydromod.plant.formulation import FORMULATIONS

    functions = _defined(lambda value: callable(value) and not isinstance(value, type))
    if name in FORMULATIONS or not imported:
        return name
    if name not in functions:
        raise InputError(f"unknown formulation '{name}'. {suggest(name, [*FORMULATIONS, *functions])}")
    return functions[name]


def instance(choice: str | None, base: str) -> Any:
    """An object of the user's subclass of `hm.BASE` that a choice such as `Threshold:40` names, or else the choice."""
    if choice is None or not imported:
        return choice
    import hydromod

    classes = _defined(lambda value: isinstance(value, type) and issubclass(value, getattr(hydromod, base)))
    name, colon, numbers = choice.partition(":")
    cls = next((cls for its_name, cls in classes.items() if its_name.lower() == name.strip().lower()), None)
    if cls is None:
        return choice
    try:
        return cls(*map(float, numbers.split(",") if colon else ()))
    except (TypeError, ValueError) as error:
        raise InputError(f"cannot make {cls.__name__} from '{choice}': {error}. Its numbers follow a colon") from None
