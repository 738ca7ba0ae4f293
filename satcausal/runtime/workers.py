"""Runs independent tasks here, in local processes, or on a Dask cluster.

A task is a pure function of its arguments, and results come back in the order of the tasks. The outcome
therefore does not depend on who ran what. A task has the deadline of the running question, and reports no progress.
"""

from __future__ import annotations

import multiprocessing
import pickle
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from satcausal.errors import BackendError, InputError, OutOfTime, SatcausalError
from satcausal.runtime.clock import Clock, current, report, running

Common = TypeVar("Common")
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 0.5
"""How long past the deadline a worker may take to hand in its partial work."""
_CONNECT_SECONDS = 10
_LONG_SECONDS, _START_SECONDS, _TASK_SECONDS = 8.0, 2.0, 0.05
"""Unasked, workers join in once the tasks come to so much CPU time in all, so much is left, and each takes so much."""
_MOST_UNASKED = 16
"""A stage has few more tasks, and each process needs its own memory."""


class Workers:
    def __init__(self, jobs: int | None = 1, scheduler: str | None = None) -> None:
        """With no number of `jobs`, work starts here, and moves to the machine's cores if it proves long."""
        self._scheduler = scheduler
        self._jobs = (
            1 if multiprocessing.current_process().daemon else jobs
        )  # A pool's worker may start none.
        self._pool: Any = None
        self._spent = 0.0

    @property
    def count(self) -> int:
        """How many shares to make of work that splits freely."""
        if self._scheduler is None:
            return self._jobs or 1
        return max(2, self._jobs or 1, len(self._started().nthreads()))

    def map(
        self, stage: str, work: Callable[[Common, Task], Outcome], common: Common, tasks: Sequence[Task]
    ) -> Iterator[Outcome]:
        if self._scheduler is not None or (self.count > 1 and len(tasks) > 1):
            yield from self._spread(stage, work, common, tasks, 0)
            return
        done, before = 0, self._spent
        while done < len(tasks):
            try:
                if self._jobs is None and self._should_spread(self._spent - before, done, len(tasks) - done):
                    for outcome in self._spread(stage, work, common, tasks, done):
                        yield outcome
                        done += 1
                    return
            except (BackendError, InputError, OSError, RuntimeError):
                self._jobs = 1  # Nobody asked for workers, so their failure must cost only time.
            report(stage, done, len(tasks))
            started = time.thread_time()
            with running(current().quiet()):
                outcome = work(common, tasks[done])
            self._spent += time.thread_time() - started
            yield outcome
            done += 1

    def _should_spread(self, seconds: float, done: int, left: int) -> bool:
        """`done` tasks took so many `seconds`."""
        if left < 2 or self._pool is not None:
            return left > 1
        pace = seconds / max(done, 1)
        is_long = pace * left > max(_START_SECONDS, _LONG_SECONDS - self._spent)
        return is_long and pace > _TASK_SECONDS and _spare_cores() > 1

    def _spread(
        self,
        stage: str,
        work: Callable[[Common, Task], Outcome],
        common: Common,
        tasks: Sequence[Task],
        first: int,
    ) -> Iterator[Outcome]:
        import cloudpickle  # It sends plugins from loose files, and lambdas, by value.

        try:
            parcel = cloudpickle.dumps((work, common, current().deadline))
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"a plugin or test cannot be sent to workers: {error}", hint="use one job"
            ) from None
        try:
            pool = self._started() if self._scheduler is None else self._started().get_executor(pure=False)
            # The parcel travels with each task. Data scattered ahead would die with the worker that held it.
            futures = [pool.submit(_run, parcel, cloudpickle.dumps(task)) for task in tasks[first:]]
            for done, future in enumerate(futures, first):
                yield cloudpickle.loads(self._wait(future, stage, done, len(tasks)))
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        pool, self._pool = self._pool, None
        if pool is not None and self._scheduler is None:
            pool.shutdown(kill_workers=True)
        elif pool is not None:
            pool.close()

    def _wait(self, future: Any, stage: str, done: int, total: int) -> bytes:
        while True:
            # The workers see the deadline too, and may have partial work to hand in.
            with suppress(OutOfTime):
                report(stage, done, total)
            try:
                return bytes(future.result(timeout=_POLL_SECONDS))
            except TimeoutError:
                current().tick(_GRACE_SECONDS)
            except SatcausalError:
                raise
            except Exception as error:
                raise BackendError(f"a worker failed ({type(error).__name__}: {error})") from error

    def _started(self) -> Any:
        if self._pool is None and self._scheduler is None:
            from loky import ProcessPoolExecutor

            one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
            self._pool = ProcessPoolExecutor(
                self._jobs or _spare_cores(), initializer=_leave_interrupts_to_parent, env=one_thread
            )
        elif self._pool is None:
            self._pool = self._connect()
        return self._pool

    def _connect(self) -> Any:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask", hint="install satcausal's `cluster` extra") from None
        connect: Callable[..., Any] = Client
        try:
            return connect(self._scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {self._scheduler}: {error}") from None


def _spare_cores() -> int:
    """Inside another pool, the cores are taken. loky heeds CPU quotas and `LOKY_MAX_CPU_COUNT`."""
    from loky import cpu_count

    return 1 if multiprocessing.parent_process() else min(int(cpu_count()), _MOST_UNASKED)


def _run(parcel: bytes, task: bytes) -> bytes:
    import cloudpickle

    work, common, deadline = cloudpickle.loads(parcel)
    with running(Clock(deadline)):
        return bytes(cloudpickle.dumps(work(common, cloudpickle.loads(task))))


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
