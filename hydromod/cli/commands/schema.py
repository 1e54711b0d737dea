import json
from pathlib import Path
from typing import Annotated

from hydromod.cli import options
from hydromod.cli.destinations import named_file
from hydromod.cli.options import option
from hydromod.cli.output import answer


def schema(
    out: Annotated[Path | None, option("FILE", "Write it here, and not to the screen.")] = None,
    as_json: options.AsJson = False,
) -> None:
    """Print the JSON Schema of instance files, with which editors complete and check them.

    \b
    Example:
      hydromod schema --out hydromod.schema.json
    """
    from hydromod.plant.instance_file.schema import json_schema
    from hydromod.report.output.seal import write_sealed

    document = json_schema()
    text = json.dumps(document, indent=2)
    if out:
        with named_file(out, "schema") as destination:
            destination.begin()
            write_sealed(out, "schema", {out.name: f"{text}\n"})
        answer({"file": out}, f"Wrote {out}", as_json)
    else:
        answer(document, text, as_json)
