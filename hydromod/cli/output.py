"""What the commands print. Users' names stay text: no markup is read, and control characters are spelt out."""

import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, TextIO, TypeGuard

_json_stream: list[TextIO] = []  # the real standard output, until the run's one JSON object has gone there


@contextmanager
def json_only(as_json: bool) -> Iterator[None]:
    """Keep standard output for one JSON object, whatever a library or a plugin prints."""
    if not as_json:
        yield
        return
    _json_stream[:] = [sys.stdout]
    with redirect_stdout(sys.stderr):
        yield


def say(text: str, to_stderr: bool = False) -> None:
    from hydromod.report.text import visible

    stream = sys.stderr if to_stderr else sys.stdout
    try:
        print(visible(text), file=stream, flush=True)
    except BrokenPipeError:  # its reader has gone, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def answer(summary: Mapping[str, Any], text: str | Iterable[str], as_json: bool) -> None:
    """Print the summary as JSON, or else the text or its lines."""
    if not as_json:
        say(text if isinstance(text, str) else "\n".join(text))
    elif _json_stream:
        from hydromod.report.output.folder import plain

        print(json.dumps(plain(summary), indent=2, allow_nan=False), file=_json_stream.pop(), flush=True)


def table(
    rows: Iterable[Sequence[object]], header: Sequence[str] = (), digits: int = 6, cents: bool = False
) -> list[str]:
    """Aligned lines. A column that holds numbers is set to the right. With `cents`, they have two decimals."""
    from hydromod.report.text import number, visible

    def spelt(cell: object) -> str:
        if isinstance(cell, bool):
            return "yes" if cell else "no"
        if cents and isinstance(cell, float):
            return money(cell, "")
        if _is_number(cell):
            return number(cell, digits).replace("−", "-").replace("–", "-")
        return visible(cell).replace("\n", "\\n").replace("\t", "\\t")

    rows = [list(row) for row in rows]
    cells = [[spelt(cell) for cell in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    right = [any(map(_is_number, column)) for column in zip(*rows, strict=True)] or [False] * len(widths)
    pad = [str.rjust if to_right else str.ljust for to_right in right]
    return [
        "  ".join(side(cell, width) for cell, side, width in zip(row, pad, widths, strict=True)).rstrip()
        for row in cells
    ]


def _is_number(cell: object) -> TypeGuard[float | None]:
    return cell is None or (isinstance(cell, int | float) and not isinstance(cell, bool))


def money(amount: float, currency: str) -> str:
    return f"{round(amount, 2) + 0.0:,.2f} {currency}".rstrip()


def warning_lines(warnings: Iterable[str]) -> list[str]:
    return [f"Warning: {warning}" for warning in warnings]
