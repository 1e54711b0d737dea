"""Where many runs are done: in this process, in local processes, or on a Dask cluster."""

import logging
import os
import signal
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, TypeVar
from uuid import uuid4

from hydromod.errors import InputError, SolverError
from hydromod.spec import brief
from hydromod.studies.runs.pickling import call, call_into_file, pack, take_from_file

if TYPE_CHECKING:
    import distributed


Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

QUEUED_PER_WORKER = 3  # enough that no worker waits, and few enough that memory stays flat
MOST_LOSSES = 20  # of workers that held one item. A run that ends its own worker must not be tried for ever
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Executor(ABC):
    """Calls one job on many items."""

    @abstractmethod
    def run(self, job: Callable[[Item], Outcome], items: Iterable[Item]) -> Generator[tuple[Item, Outcome], None, None]:
        """Yield `(item, job(item))` in the order that they finish.

        Items are taken only as workers come free. A job must keep nothing between items, since any worker may get any
        item, and may get it twice. Its error is raised here. Closing the generator stops the work that is under way.
        """


class InProcess(Executor):
    """One item after another, in this process."""

    def run(self, job: Callable[[Item], Outcome], items: Iterable[Item]) -> Generator[tuple[Item, Outcome], None, None]:
        for item in items:
            yield item, job(item)


@dataclass(frozen=True)
class LocalProcesses(Executor):
    """Fresh processes on this machine. They never run the user's script again, so it needs no main guard."""

    jobs: int

    def run(self, job: Callable[[Item], Outcome], items: Iterable[Item]) -> Generator[tuple[Item, Outcome], None, None]:
        from loky import ProcessPoolExecutor

        waiting = iter(items)
        first = list(islice(waiting, self.jobs * QUEUED_PER_WORKER))
        if not first:
            return
        parcel = pack(job)
        pool = ProcessPoolExecutor(
            min(self.jobs, len(first)),
            timeout=60,  # an idle worker leaves, also when this process was killed
            initializer=signal.signal,
            initargs=(signal.SIGINT, signal.SIG_IGN),  # Ctrl-C is for this process, which then ends the workers
            env={name: os.environ.get(name, value) for name, value in _ONE_THREAD.items()},
        )
        running: dict[Future[None], tuple[Item, Path]] = {}
        # Outcomes come back as files. A pipe takes a few kB at a time, and would keep a worker waiting.
        with TemporaryDirectory(prefix="hydromod-", ignore_cleanup_errors=True) as folder:

            def submit(items: Iterable[Item]) -> None:
                for item in items:
                    path = Path(folder) / uuid4().hex
                    running[pool.submit(call_into_file, parcel, pack(item), path)] = item, path

            try:
                submit(first)
                while running:
                    # Without a timeout, Windows would not hear Ctrl-C.
                    for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
                        future.result()
                        item, path = running.pop(future)
                        submit(islice(waiting, 1))
                        yield item, take_from_file(path)
            except BrokenExecutor as error:
                raise SolverError("a worker process died, perhaps for lack of memory. Try fewer jobs") from error
            finally:
                pool.shutdown(kill_workers=bool(running))


@dataclass(frozen=True)
class DaskCluster(Executor):
    """The workers of a running Dask scheduler. The runs of a worker that is lost go to the others, or to the next."""

    address: str
    timeout_s: float = 30.0  # for the scheduler to answer, and for its first worker
    rejoin_timeout_s: float = field(default=120.0, kw_only=True)  # for a worker to join once all are lost

    def run(self, job: Callable[[Item], Outcome], items: Iterable[Item]) -> Generator[tuple[Item, Outcome], None, None]:
        try:
            import distributed
        except ImportError:
            raise InputError("a scheduler needs Dask: pip install 'hydromod[cluster]'") from None

        try:
            client = distributed.Client(self.address, timeout=self.timeout_s, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {brief(self.address)}: {error}") from None
        with client:
            try:
                client.wait_for_workers(1, timeout=self.timeout_s)
            except TimeoutError:
                message = f"no worker joined the scheduler in {self.timeout_s:g} s"
                raise InputError(f"{message}. Start one with: dask worker {self.address}") from None
            try:
                yield from self._stream(client, pack(job), items)
            except (CancelledError, distributed.comm.CommClosedError) as error:
                raise SolverError(f"the connection to the scheduler at {self.address} was lost") from error

    def _stream(
        self, client: "distributed.Client", parcel: bytes, items: Iterable[Item]
    ) -> Generator[tuple[Item, Any], None, None]:
        from distributed import KilledWorker

        waiting, news = iter(items), threading.Event()
        running: dict[distributed.Future, tuple[Item, int]] = {}  # each item, and the workers that were lost with it

        def share() -> "distributed.Future":
            # A task, unlike scattered data, is made again when the workers that held it are lost.
            return client.submit(bytes, parcel, key=f"job-{uuid4().hex}")

        def submit(item: Item, losses: int = 0) -> None:
            future = client.submit(call, shared, pack(item), key=f"run-{uuid4().hex}")
            future.add_done_callback(lambda _: news.set())
            running[future] = item, losses

        shared = share()
        while True:
            # Before a wait for workers, so that a study whose last run is in does not wait.
            for item in islice(waiting, 0 if running else 1):
                submit(item)
            if not running:
                return
            for item in islice(waiting, max(self._workers(client) * QUEUED_PER_WORKER - len(running), 0)):
                submit(item)
            news.wait(timeout=0.5)  # then look again for workers that have joined or left
            news.clear()
            # Outcomes come before errors, so that an error loses none of them.
            for future in sorted((it for it in running if it.done()), key=lambda it: it.status != "finished"):
                try:
                    # An outcome that was lost with its worker is computed again, which takes a worker.
                    outcome = future.result(timeout=self.timeout_s)
                except TimeoutError:
                    if future.status == "error":
                        raise
                    break
                except KilledWorker as error:
                    # Dask blames every task that a lost worker held, whatever ended that worker.
                    item, losses = running.pop(future)
                    if (losses := losses + error.allowed_failures + 1) >= MOST_LOSSES:
                        raise SolverError(
                            f"{losses} workers were lost while they held the same run. Either something keeps stopping "
                            "them, or that run ends them, as by taking too much memory. Their logs say which"
                        ) from error
                    if error.task == shared.key:
                        shared = share()
                    submit(item, losses)
                else:
                    yield running.pop(future)[0], outcome

    def _workers(self, client: "distributed.Client") -> int:
        """How many workers there are, once there is one."""
        deadline = None
        while True:
            if client.status != "running":
                raise CancelledError
            if count := len(client.nthreads()):
                return count
            if deadline is None:
                deadline = time.monotonic() + self.rejoin_timeout_s
                notice = "No worker is left at %s. Waiting up to %g s for one to join."
                logging.getLogger(__name__).warning(notice, self.address, self.rejoin_timeout_s)
            elif time.monotonic() > deadline:
                raise SolverError(
                    f"every worker of the scheduler at {self.address} was lost, and none joined in "
                    f"{self.rejoin_timeout_s:g} s. Start one with: dask worker {self.address}"
                )
            time.sleep(0.2)


def choose_executor(jobs: int = 1, scheduler: str | Executor | None = None) -> Executor:
    """The executor that `--jobs` and `--scheduler` ask for."""
    if isinstance(jobs, bool) or not isinstance(jobs, int) or jobs < 1:
        raise InputError(f"jobs should be a whole number of at least 1, not {brief(jobs)}")
    if scheduler is None:
        return InProcess() if jobs == 1 else LocalProcesses(jobs)
    if jobs != 1:
        raise InputError("give jobs or a scheduler, not both: a cluster runs as many jobs as it has workers")
    if isinstance(scheduler, Executor):
        return scheduler
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"the scheduler should be an address such as tcp://127.0.0.1:8786, not {brief(scheduler)}")
    return DaskCluster(scheduler)
