"""Runs independent tasks here, in local processes, or on a Dask cluster.

A task is a pure function of its arguments, and results come back in the order of the tasks. The outcome
therefore does not depend on who ran what.
"""

from __future__ import annotations

import pickle
import signal
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from satcausal.model.errors import BackendError, InputError, OutOfTime, SatcausalError
from satcausal.runtime.clock import Clock

Common = TypeVar("Common")
Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 0.5
"""How long past the deadline a worker may take to hand in its partial work."""
_CONNECT_SECONDS = 10


class Workers:
    def __init__(self, clock: Clock, jobs: int = 1, scheduler: str | None = None) -> None:
        self._clock, self._jobs, self._scheduler = clock, jobs, scheduler
        self._pool: Any = None

    @property
    def count(self) -> int:
        """How many shares to make of work that splits freely."""
        if self._scheduler is None:
            return self._jobs
        return max(2, self._jobs, len(self._started().nthreads()))

    def map(
        self, stage: str, work: Callable[[Common, Task], Outcome], common: Common, tasks: Sequence[Task]
    ) -> Iterator[Outcome]:
        if self._scheduler is None and (self._jobs == 1 or len(tasks) < 2):
            for done, task in enumerate(tasks):
                self._clock.report(stage, done, len(tasks))
                yield work(common, task)
            return
        import cloudpickle  # It sends plugins from loose files, and lambdas, by value.

        try:
            parcel = cloudpickle.dumps((work, common))
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"a plugin or test cannot be sent to workers: {error}", hint="use one job"
            ) from None
        try:
            futures = [self._submit(parcel, cloudpickle.dumps(task)) for task in tasks]
            for done, future in enumerate(futures):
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

    def _submit(self, parcel: bytes, task: bytes) -> Any:
        if self._scheduler is None:
            return self._started().submit(_run, parcel, task)
        import asyncio

        client = self._started()
        # The parcel travels with each task. Data scattered ahead would die with the worker that held it.
        future = client.submit(_run, parcel, task, pure=False)
        # Polling Dask's own future would cancel the transfer of its result at each time-out.
        return asyncio.run_coroutine_threadsafe(_fetch(future), client.loop.asyncio_loop)

    def _wait(self, future: Any, stage: str, done: int, total: int) -> bytes:
        while True:
            # The workers see the deadline too, and may have partial work to hand in.
            with suppress(OutOfTime):
                self._clock.report(stage, done, total)
            try:
                return bytes(future.result(timeout=_POLL_SECONDS))
            except TimeoutError:
                self._clock.tick(_GRACE_SECONDS)
            except SatcausalError:
                raise
            except Exception as error:
                raise BackendError(f"a worker failed ({type(error).__name__}: {error})") from error

    def _started(self) -> Any:
        if self._pool is None and self._scheduler is None:
            from loky import ProcessPoolExecutor

            one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
            self._pool = ProcessPoolExecutor(
                self._jobs, initializer=_leave_interrupts_to_parent, env=one_thread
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


def _run(parcel: bytes, task: bytes) -> bytes:
    import cloudpickle

    work, common = cloudpickle.loads(parcel)
    return bytes(cloudpickle.dumps(work(common, cloudpickle.loads(task))))


async def _fetch(future: Awaitable[bytes]) -> bytes:
    return await future


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
