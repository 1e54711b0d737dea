"""What every solver's run needs: a time limit, Ctrl-C, and a log that stays off standard output."""

import ctypes
import math
import os
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, redirect_stdout, suppress
from functools import cache
from typing import TypeVar

from hydromod.errors import SolverError

T = TypeVar("T")


class Deadline:
    """The moment at which a solve, with all its stages, must end."""

    def __init__(self, seconds: float | None) -> None:
        self.seconds = math.inf if seconds is None else seconds
        self._end = time.monotonic() + self.seconds

    @property
    def left_s(self) -> float:
        return max(self._end - time.monotonic(), 0.0)

    @property
    def passed(self) -> bool:
        return self.left_s == 0

    def share(self, fraction: float, at_most_s: float = math.inf) -> "Deadline":
        """An earlier deadline, for a stage that must leave time for the next."""
        return Deadline(min(fraction * self.left_s, at_most_s))

    def with_grace(self) -> "Deadline":
        """A little longer, to price a solution that was found at the last moment."""
        return Deadline(max(self.left_s, 0.1 * self.seconds, 0.5))


class OutOfTime(SolverError):
    """The time limit came before any solution."""

    def __init__(self, message: str = "no solution was found within the time limit. Allow more time.") -> None:
        super().__init__(message)


def run_interruptibly(run: Callable[[], T], stop: Callable[[], object], lane: str | None = None) -> T:
    """Run native code in a thread, since Python cannot see Ctrl-C while its main thread is inside a solver.

    Runs that name the same `lane` take turns in one lasting thread.
    """
    worker = ThreadPoolExecutor(1) if lane is None else _lasting_worker(lane, os.getpid())
    job = worker.submit(run)
    try:
        while not wait([job], 0.1).done:  # on Windows a wait with no timeout is deaf to Ctrl-C
            pass
    finally:
        while not (job.done() or job.cancel()):
            with suppress(KeyboardInterrupt):  # a second Ctrl-C must not leave the solver running
                stop()
                wait([job], 0.05)
        if lane is None:
            worker.shutdown()
    return job.result()


@cache
def _lasting_worker(lane: str, process: int) -> ThreadPoolExecutor:
    """One for each process, since a fork has none of its parent's threads."""
    return ThreadPoolExecutor(1, f"hydromod-{lane}")


@contextmanager
def log_to_stderr(verbose: bool) -> Iterator[None]:
    """Send what a talking solver prints, from Python or from C, to standard error."""
    if not verbose:
        yield
        return
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
