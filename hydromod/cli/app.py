"""The table of commands, and how a run ends."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from io import StringIO
from typing import Annotated, Any

import typer

from hydromod import __version__
from hydromod.cli import own_code
from hydromod.cli.destinations import out_folder
from hydromod.cli.groups import Imports, with_groups
from hydromod.cli.output import answer, json_only, say
from hydromod.errors import HydromodError
from hydromod.formulations import __all__ as PAPERS

# Each is a module of `commands`, with a function of the same name.
COMMANDS = [
    "solve",
    "check",
    "compare",
    "montecarlo",
    "sweep",
    "bid",
    "size",
    "appraise",
    "scenarios",
    "cuts",
    "series",
    "backtest",
    "orders",
    "replan",
    "forecast",
    "export",
    "equations",
    "examples",
    "schema",
]
INTERRUPTED = 130


def _show_version(asked: bool) -> None:
    if asked:
        answer({"version": __version__}, f"hydromod {__version__}", "--json" in sys.argv)
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
    as_json: Annotated[bool, typer.Option("--json", hidden=True)] = False,
    imports: Imports = None,
) -> None:
    """Model wind and pumped-storage hydro plants in electricity markets.

    \b
    Example:
      hydromod solve wind_and_store --out out

    Exit codes: 0 done, 1 a comparison or audit disagrees, 2 bad input, 3 infeasible, 4 the solver failed.
    """
    own_code.import_files(imports)


def _reproduce() -> None:
    """Set a paper's published figures beside those computed here.

    \b
    Example:
      hydromod reproduce bayon2016 --out out
    """


def build_app() -> typer.Typer:
    settings: dict[str, Any] = {"rich_markup_mode": None, "add_completion": False, "pretty_exceptions_enable": False}
    settings["context_settings"] = {"help_option_names": ["--help", "-h"], "max_content_width": 120}
    app = typer.Typer(callback=_root, no_args_is_help=True, **settings)
    papers = typer.Typer(callback=_reproduce, no_args_is_help=True, subcommand_metavar="PAPER [ARGS]...", **settings)
    for name in COMMANDS:
        app.command(name)(with_groups(getattr(import_module(f"hydromod.cli.commands.{name}"), name)))
    for name in PAPERS:
        papers.command(name)(with_groups(getattr(import_module(f"hydromod.cli.papers.{name}"), name)))
    app.add_typer(papers, name="reproduce")
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and give its exit code."""
    arguments = sys.argv[1:] if arguments is None else list(arguments)
    as_json = "--json" in arguments and "--help" not in arguments
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    own_code.imported.clear()
    with json_only(as_json), out_folder(arguments) as destination:
        code = _run(arguments, as_json)
        if code and destination:
            destination.fail()
        return code


def _run(arguments: list[str], as_json: bool) -> int:
    try:
        code = typer.main.get_command(build_app()).main(arguments, "hydromod", standalone_mode=False)
    except HydromodError as error:
        return _fail(type(error).__name__, str(error), error.exit_code, as_json)
    except MemoryError:
        return _fail("SolverError", "out of memory. Try fewer steps or scenarios, or --window", 4, as_json)
    except (KeyboardInterrupt, typer.Abort):
        code = INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return 0
    except Exception as error:
        if fault := own_code.fault_in(error):
            return _fail("InputError", fault, 2, as_json)
        if not hasattr(error, "format_message"):  # anything but a wrong use of the command line
            raise
        if not as_json:
            shown = StringIO()
            error.show(shown)  # type: ignore[attr-defined]
            say(shown.getvalue().rstrip(), to_stderr=True)
            return 2
        return _fail("InputError", error.format_message(), 2, as_json)
    return _fail("Interrupted", "interrupted", INTERRUPTED, as_json) if code == INTERRUPTED else code or 0


def _fail(kind: str, message: str, code: int, as_json: bool) -> int:
    say(f"{'Infeasible' if kind == 'InfeasibleError' else 'Error'}: {message}".replace("\n", "\n  "), to_stderr=True)
    if as_json:
        answer({"error": kind, "message": message, "exit_code": code}, "", as_json)
    return code
