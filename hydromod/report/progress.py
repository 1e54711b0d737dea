"""A progress bar for long work, shown only where someone is looking."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass

Draw = Callable[[int, int | None], None]
_is_open = ContextVar("is_open", default=False)


@dataclass
class Bar:
    draw: Draw
    total: int | None
    done: int

    def advance(self, finished: int) -> None:
        self.show(self.done + finished, self.total)

    def show(self, done: int, total: int | None) -> None:
        self.done, self.total = done, total
        self.draw(done, total)


@contextmanager
def progress(label: str, total: int | None = None, done: int = 0, *, hidden: bool = False) -> Iterator[Bar]:
    """A bar within another is not shown."""
    hidden, token = hidden or _is_open.get(), _is_open.set(True)
    try:
        with nullcontext(lambda *_: None) if hidden else _drawing(label, total, done) as draw:
            yield Bar(draw, total, done)
    finally:
        _is_open.reset(token)


@contextmanager
def _drawing(label: str, total: int | None, done: int) -> Iterator[Draw]:
    if "ipykernel" in sys.modules:  # its output is no terminal, and rich would need ipywidgets there
        yield lambda done, total: print(f"\r{label} {done:,}/{total or done:,}", end="\n" * (done == total), flush=True)
    elif sys.stderr is None or not sys.stderr.isatty():
        yield lambda *_: None
    else:
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

        columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn())
        console = Console(stderr=True)
        with Progress(*columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=total, completed=done)
            yield lambda done, total: bar.update(task, completed=done, total=total)
