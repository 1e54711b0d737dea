"""A progress bar for long work, shown only where someone is looking."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass

Draw = Callable[[int, int | None], None]
Say = Callable[[str], None]
_outer_say = ContextVar[Say | None]("outer_say", default=None)


@dataclass
class Bar:
    draw: Draw
    total: int | None
    done: int
    say: Say  # which replaces the label of the bar that is shown

    def advance(self, finished: int) -> None:
        self.show(self.done + finished, self.total)

    def show(self, done: int, total: int | None) -> None:
        self.done, self.total = done, total
        self.draw(done, total)


@contextmanager
def progress(label: str, total: int | None = None, done: int = 0, *, hidden: bool = False) -> Iterator[Bar]:
    """A bar within another is not shown."""
    outer = _outer_say.get()
    with nullcontext((_nothing, outer or _nothing)) if hidden or outer else _drawing(label, total, done) as (draw, say):
        token = _outer_say.set(say)
        try:
            yield Bar(draw, total, done, say)
        finally:
            _outer_say.reset(token)


def _nothing(*_: object) -> None:
    pass


@contextmanager
def _drawing(label: str, total: int | None, done: int) -> Iterator[tuple[Draw, Say]]:
    if "ipykernel" in sys.modules:  # its output is no terminal, and rich would need ipywidgets there

        def draw(done: int, total: int | None) -> None:
            print(f"\r{label} {done:,}/{total or done:,}", end="\n" * (done == total), flush=True)

        yield draw, lambda text: print(f"\r{text:<40}", end="", flush=True)
    elif sys.stderr is None or not sys.stderr.isatty():
        yield _nothing, _nothing
    else:
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn, TimeRemainingColumn

        columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn())
        console = Console(stderr=True)
        with Progress(*columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=total, completed=done)
            yield (
                lambda done, total: bar.update(task, completed=done, total=total),
                lambda text: bar.update(task, description=text),
            )
