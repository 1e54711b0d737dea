"""A progress bar for long work, shown only where someone is looking."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from threading import Event, Thread
from time import monotonic
from typing import Self

Draw = Callable[[int, int | None], None]
Say = Callable[[str], None]
TICK_S = 1.0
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


def say(text: str) -> None:
    """Replace the label of the bar that is shown, if there is one."""
    (_outer_say.get() or _nothing)(text)


def _nothing(*_: object) -> None:
    pass


class _NotebookLine:
    """It is written again each second, so quick work shows none."""

    def __init__(self, label: str, done: int, total: int | None) -> None:
        self._label, self._done, self._total, self._width = label, done, total, 0
        self._began, self._has_ended = monotonic(), Event()
        self._clock = Thread(target=self._tick, daemon=True)

    def draw(self, done: int, total: int | None) -> None:
        self._done, self._total = done, total

    def say(self, label: str) -> None:
        self._label = label

    def _tick(self) -> None:
        while not self._has_ended.wait(TICK_S):
            self._write()

    def _write(self, end: str = "") -> None:
        count = f" {self._done:,}/{self._total:,}" if self._total else ""
        text = f"{self._label}{count}, {monotonic() - self._began:,.0f} s"
        self._width = max(self._width, len(text))
        print(f"\r{text:<{self._width}}", end=end, flush=True)

    def __enter__(self) -> Self:
        self._clock.start()
        return self

    def __exit__(self, *error: object) -> None:
        self._has_ended.set()
        self._clock.join()
        if self._width:
            self._write("\n")


@contextmanager
def _drawing(label: str, total: int | None, done: int) -> Iterator[tuple[Draw, Say]]:
    if "ipykernel" in sys.modules:  # its output is no terminal, and rich would need ipywidgets there
        with _NotebookLine(label, done, total) as line:
            yield line.draw, line.say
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
