"""A progress bar for long work, shown only where someone is looking."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar

_is_open = ContextVar("is_open", default=False)


@contextmanager
def progress(label: str, total: int, done: int = 0) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the number of items just finished. A bar within another is not shown."""
    is_nested, token = _is_open.get(), _is_open.set(True)
    try:
        with nullcontext(lambda _: None) if is_nested else _bar(label, total, done) as advance:
            yield advance
    finally:
        _is_open.reset(token)


@contextmanager
def _bar(label: str, total: int, done: int) -> Iterator[Callable[[int], None]]:
    if "ipykernel" in sys.modules:  # its output is no terminal, and rich would need ipywidgets there

        def count(finished: int) -> None:
            nonlocal done
            done += finished
            print(f"\r{label} {done:,}/{total:,}", end="\n" * (done >= total), flush=True)

        yield count
    elif sys.stderr is None or not sys.stderr.isatty():
        yield lambda _: None
    else:
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

        columns = ("{task.description}", BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
        console = Console(stderr=True)
        with Progress(*columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False) as bar:
            task = bar.add_task(label, total=total, completed=done)
            yield lambda finished: bar.advance(task, finished)
