"""What every solver's run needs: a time limit, Ctrl-C, and a log that stays off standard output."""

import ctypes
import math
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, redirect_stdout, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from types import FrameType
from typing import TypeVar

from hydromod.errors import SolverError

T = TypeVar("T")

_GRACE_AFTER_CTRL_C_S = 3.0
_LEAST_SHARE_S = 1.0  # so that a late job still ends its small solves
_ECHO_S = 1.0  # a wrapper such as `timeout` delivers one Ctrl-C twice


@dataclass
class CtrlC:
    pressed_at: float = math.inf

    @property
    def was_pressed(self) -> bool:
        return self.pressed_at < math.inf


_ctrl_c: ContextVar[CtrlC | None] = ContextVar("ctrl_c", default=None)


@contextmanager
def ctrl_c_ends_the_time() -> Iterator[CtrlC]:
    """Inside, Ctrl-C makes every deadline pass, so that each search ends with what it has. A second one raises."""
    ctrl_c, usual = CtrlC(), signal.getsignal(signal.SIGINT)
    if not callable(usual) or threading.current_thread() is not threading.main_thread():  # it cannot arrive here
        yield ctrl_c
        return

    def hear(number: int, frame: FrameType | None) -> None:
        try:
            usual(number, frame)
        except KeyboardInterrupt:
            ctrl_c.pressed_at = min(ctrl_c.pressed_at, time.monotonic())
            if time.monotonic() > ctrl_c.pressed_at + _ECHO_S:
                raise

    token = _ctrl_c.set(ctrl_c)
    signal.signal(signal.SIGINT, hear)
    try:
        yield ctrl_c
    finally:
        signal.signal(signal.SIGINT, usual)
        _ctrl_c.reset(token)


_job_ends = ContextVar("job_ends", default=math.inf)


@contextmanager
def time_shared(seconds: float) -> Iterator[None]:
    """For a job of an unknown number of solves. Inside, each may take half of the time that is left."""
    token = _job_ends.set(time.monotonic() + seconds)
    try:
        yield
    finally:
        _job_ends.reset(token)


class Deadline:
    """The moment at which a solve, with all its stages, must end."""

    def __init__(self, seconds: float | None, after_ctrl_c_s: float = 0.0, is_of_a_stage: bool = False) -> None:
        self.seconds = math.inf if seconds is None else seconds
        if not is_of_a_stage:
            self.seconds = min(self.seconds, max((_job_ends.get() - time.monotonic()) / 2, _LEAST_SHARE_S))
        self._end = time.monotonic() + self.seconds
        self._ctrl_c, self._after_ctrl_c_s = _ctrl_c.get() or CtrlC(), after_ctrl_c_s

    @property
    def left_s(self) -> float:
        return max(min(self._end, self._ctrl_c.pressed_at + self._after_ctrl_c_s) - time.monotonic(), 0.0)

    @property
    def passed(self) -> bool:
        return self.left_s == 0

    @property
    def was_interrupted(self) -> bool:
        return self._ctrl_c.was_pressed and self.passed

    def share(self, fraction: float, at_most_s: float = math.inf) -> "Deadline":
        """An earlier deadline, for a stage that must leave time for the next."""
        return Deadline(min(fraction * self.left_s, at_most_s), self._after_ctrl_c_s, is_of_a_stage=True)

    def with_grace(self) -> "Deadline":
        """A little longer, to price a solution that was found at the last moment."""
        return Deadline(max(self.left_s, 0.1 * self.seconds, 0.5), _GRACE_AFTER_CTRL_C_S, is_of_a_stage=True)


class OutOfTime(SolverError):
    """The time limit came before any solution."""

    def __init__(self, message: str = "no solution was found within the time limit. Allow more time.") -> None:
        super().__init__(message)


def run_interruptibly(
    run: Callable[[], T], stop: Callable[[], object], deadline: Deadline, lane: str | None = None
) -> T:
    """Run native code in a thread, since Python cannot see Ctrl-C while its main thread is inside a solver.

    Runs that name the same `lane` take turns in one lasting thread.
    """
    worker = ThreadPoolExecutor(1) if lane is None else _lasting_worker(lane, os.getpid())
    job = worker.submit(run)
    try:
        while not wait([job], 0.1).done:  # on Windows a wait with no timeout is deaf to Ctrl-C
            if deadline.was_interrupted:
                stop()
    finally:
        while not (job.done() or job.cancel()):
            with suppress(KeyboardInterrupt):  # a second Ctrl-C must not leave the solver running
                stop()
                wait([job], 0.05)
        if lane is None:
            worker.shutdown()
    return job.result()


def most_threads() -> int:
    """What one solver may use, or 0 for its own choice. The workers of a study are each told to use one."""
    limit = os.environ.get("OMP_NUM_THREADS", "")
    return int(limit) if limit.isdecimal() else 0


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
