"""Markdown in which users' names stay text."""

import re
from collections.abc import Iterable, Sequence

from hydromod.report.text import visible


class Markdown(str):
    """Text that a notebook shows as Markdown."""

    def _repr_markdown_(self) -> str:
        return str(self)


def code(text: str) -> str:
    """A code span, in which neither Markdown, HTML nor TeX is read."""
    text = visible(text).replace("\n", "\\n").replace("$", "＄")  # a notebook pairs dollars before it finds spans
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence} {text} {fence}" if "`" in text else f"`{text}`"


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    cells = ([" ".join(cell.split()).replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)
