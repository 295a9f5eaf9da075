"""The Monte Carlo loop: each point's batches, run anywhere and counted in order.

A batch's size and random numbers depend only on its place in its point. Workers run ahead, and
what they finish past a point's end is dropped, so the counts do not depend on who runs them.
"""

import multiprocessing
import os
import pickle
import signal
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent import futures
from contextlib import contextmanager
from typing import Any, Protocol

from ..errors import InputError, ToolError, instance_of, whole_number
from ..model.fec.scheme import FailedWordWarning
from ..model.im.detection import IllegalPatternWarning
from ..progress import Progress
from .point import Counts

MAX_JOBS = 1024


class Batches(Protocol):
    """What the loop asks of an experiment."""

    def empty(self, ebn0_db: float) -> Any: ...

    def batch_sizes(self) -> Iterator[int]: ...

    def batch(self, ebn0_db: float, number: int, size: int) -> Any: ...

    def enough(self, point: Any) -> bool: ...


class Run:
    """One point, while it is measured. It is left out unless the run `after` saw an error."""

    def __init__(self, experiment: Batches, ebn0_db: float, after: "Run | None" = None) -> None:
        self.experiment, self.after, self.done = experiment, after, False
        self.point: Counts = experiment.empty(ebn0_db)
        self.pending: deque[futures.Future[Counts]] = deque()
        self._batches = enumerate(experiment.batch_sizes())
        self._next: tuple[int, int] | None = next(self._batches)

    @property
    def wanted(self) -> bool:
        return self.after is None or self.after.point.failures > 0

    @property
    def can_send(self) -> bool:
        return self._next is not None and self.wanted

    def send(self, executor: futures.Executor) -> futures.Future[Counts]:
        assert self._next is not None
        self.pending.append(executor.submit(self.experiment.batch, self.point.ebn0_db, *self._next))
        self._next = next(self._batches, None)
        return self.pending[-1]

    def collect(self) -> None:
        while not self.done and self.pending and self.pending[0].done():
            self.point.add(self.pending.popleft().result())
            if self.experiment.enough(self.point):
                self._next = None
                self.cancel()
            self.done = self._next is None and not self.pending

    def cancel(self) -> None:
        while self.pending:
            self.pending.pop().cancel()


def finish(
    runs: Sequence[Run],
    jobs: int | None = None,
    executor: futures.Executor | None = None,
    each: Callable[[Run], None] = lambda _: None,
) -> None:
    """Measure the points, with `jobs` batches under way, and pass them to `each` in order."""
    usual = 1 if executor is None else os.cpu_count() or 1
    jobs = usual if jobs is None else whole_number("`jobs`", jobs, 1, MAX_JOBS)
    under_way: dict[futures.Future[Counts], Run] = {}
    with warnings.catch_warnings(), _workers(runs, jobs, executor) as workers:
        for counted in (IllegalPatternWarning, FailedWordWarning):  # from a user's call of demap
            warnings.simplefilter("ignore", counted)
        for place, run in enumerate(runs):
            if not run.wanted:
                continue
            name = f"{run.experiment} at Eb/N0 = {run.point.ebn0_db:.4g} dB"
            with Progress(name, unit=run.point.UNIT) as progress:
                while not run.done:
                    _advance(runs[place:], under_way, jobs, workers)
                    progress.update(run.point.trials)
            each(run)


def _advance(
    runs: Sequence[Run], under_way: dict[Any, Run], jobs: int, workers: futures.Executor
) -> None:
    """Keep the workers busy, and count what one has finished."""
    while len(under_way) < jobs and (ready := [run for run in runs if run.can_send]):
        # A point's next batch is surely needed only while it has none under way.
        run = min(ready, key=lambda run: len(run.pending))
        under_way[run.send(workers)] = run
    futures.wait(under_way, return_when=futures.FIRST_COMPLETED)
    while ended := [future for future in under_way if future.done()]:  # collect cancels more
        under_way.pop(ended[0]).collect()


class _Here(futures.Executor):
    def submit(self, work: Callable[..., Any], /, *args: Any, **_: Any) -> futures.Future[Any]:
        future: futures.Future[Any] = futures.Future()
        future.set_result(work(*args))
        return future


@contextmanager
def _workers(
    runs: Sequence[Run], jobs: int, executor: futures.Executor | None
) -> Iterator[futures.Executor]:
    if executor is not None:
        example = "ProcessPoolExecutor() or Dask's client.get_executor()"
        workers = instance_of("`executor`", executor, futures.Executor, example)
    elif jobs == 1:
        workers = _Here()
    else:
        _check_portable(runs)
        workers = futures.ProcessPoolExecutor(jobs, initializer=_start_worker)
    try:
        yield workers
    except futures.BrokenExecutor:
        raise ToolError("a worker was killed, perhaps for want of memory; lower `jobs`") from None
    finally:
        for run in runs:
            run.cancel()
        if executor is None:
            workers.shutdown()


def _check_portable(runs: Sequence[Run]) -> None:
    try:
        pickle.dumps([run.experiment for run in runs])
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(
            f"`jobs` copies the experiment to other processes, and cannot ({error}); define your "
            "functions and classes at the top of a module, with no lambda"
        ) from None


def _start_worker() -> None:
    """Keep to one core, leave Ctrl-C to the parent, and never outlive it."""
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)  # numpy's spare threads would spin on the other workers' cores
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    parent: Any = multiprocessing.parent_process()
    threading.Thread(target=lambda: (parent.join(), os._exit(1)), daemon=True).start()
