from pathlib import Path
from typing import Annotated

import typer

from hydromod.cli import options
from hydromod.cli.options import option
from hydromod.cli.output import answer, table
from hydromod.errors import InputError, suggest


def examples(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="The instance to copy. Absent: list them.")
    ] = None,
    target: Annotated[
        Path | None, typer.Argument(metavar="[TO]", help="A folder or a .yaml file. Absent: here.")
    ] = None,
    out: Annotated[Path | None, option("TO", "The same as TO.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """List the shipped instances, or copy one out with its data.

    \b
    Example:
      hydromod examples wind_and_store my_plant.yaml
    """
    from hydromod import instances
    from hydromod.report.output.atomic import write_files

    shipped = instances.shipped()
    if name is None:
        titles = {each: instances.title(path) for each, path in shipped.items()}
        listed = [{"name": each, "title": title} for each, title in titles.items()]
        answer({"examples": listed}, table(titles.items()), as_json)
        return
    if name not in shipped:
        raise InputError(f"there is no shipped instance '{name}'. {suggest(name, shipped)}")
    path = target or out or Path()
    path = path if path.suffix.lower() in (".yaml", ".yml") else path / shipped[name].name
    files = {path.name: shipped[name].read_bytes()}
    files |= {data.name: data.read_bytes() for data in instances.data_files(shipped[name])}
    for file_name, content in files.items():
        if (old := path.with_name(file_name)).is_file() and old.read_bytes() != content:
            raise InputError(f"{old} already exists, with other content. Name another place")
    write_files(path.parent, files)
    written = [str(path.with_name(file_name)) for file_name in files]
    answer({"files": written}, f"Wrote {', '.join(written)}", as_json)
