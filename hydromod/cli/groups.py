"""Options that come together. A command names the group once, and is handed it as one object."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import update_wrapper
from pathlib import Path
from typing import Annotated

import typer

from hydromod.cli import own_code

Imports = Annotated[
    list[Path] | None,
    typer.Option(
        "--import", metavar="FILE.py", help="Run this file first, for its parts, strategies and formulations."
    ),
]


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The command as typer should see it: each parameter that is a dataclass is spread into that class's fields.

    Every command also gains `--import`.
    """
    own = inspect.signature(command).parameters
    annotations = {name: each.annotation for name, each in own.items()}
    groups = {name: annotations[name] for name in own if is_dataclass(own[name].annotation)}
    fields = {name: inspect.signature(group).parameters for name, group in groups.items()}
    spread = [each for name in own for each in (fields[name].values() if name in groups else [own[name]])]
    spread.append(inspect.Parameter("imports", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Imports))

    def run(imports: list[Path] | None, **given: object) -> None:
        own_code.import_files(imports)
        made = {name: groups[name](**{field: given.pop(field) for field in fields[name]}) for name in groups}
        command(**given, **made)

    update_wrapper(run, command)
    run.__annotations__ = {each.name: each.annotation for each in spread}
    vars(run)["__signature__"] = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in spread])
    return run
