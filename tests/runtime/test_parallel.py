"""The same result from any number of processes, and from a cluster that loses a worker."""

import multiprocessing
import os
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing
from itertools import count

import pytest
from support import collider_frame
from test_plugins import BACKEND, SINKS
from threadpoolctl import threadpool_info, threadpool_limits

from satcausal import InputError, SatcausalError, Study, discover, simulate
from satcausal.runtime.blas import one_blas_thread
from satcausal.runtime.clock import Clock, current, running
from satcausal.runtime.workers import Workers

HERE = os.getpid()
TEST = """
from scipy.stats import spearmanr
from satcausal import hookimpl

@hookimpl
def satcausal_tests():
    return {"marginal": lambda x, y, given: spearmanr(x, y).pvalue}
"""


def test_the_backbone_is_the_same_for_any_number_of_jobs(backend):
    study = simulate(9, seed=1)
    alone, shared = (
        discover(study.design, oracle=study.graph, jobs=jobs, backend=backend, view="pag") for jobs in (1, 3)
    )
    assert alone == shared


def test_weighted_work_is_the_same_for_any_number_of_jobs():
    data = simulate(5, seed=1, experiments=2).data(300)
    alone, shared = (Study(data, jobs=jobs, bootstrap=3, effort=0.3) for jobs in (1, 2))
    assert alone.discover() == shared.discover()
    assert alone.suggest(samples=3) == shared.suggest(samples=3)


@pytest.fixture
def slow_tasks(monkeypatch):
    """Two cores, on which each task seems to take a second."""
    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    monkeypatch.setattr("time.thread_time", count().__next__)


def processes(tasks, jobs=None, common=None):
    with closing(Workers(jobs)) as workers:
        return list(workers.map("", lambda _, task: (task, os.getpid() == HERE), common, range(tasks)))


def test_only_long_work_moves_to_the_cores_unasked(slow_tasks, monkeypatch):
    assert processes(20) == [(task, task == 0) for task in range(20)]
    stays = [(task, True) for task in range(20)]
    assert processes(5) == stays[:5]
    assert processes(20, jobs=1) == stays
    assert processes(20, common=threading.Lock()) == stays, "it cannot be sent"
    monkeypatch.setattr("multiprocessing.parent_process", lambda: "another pool")
    assert processes(20) == stays
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)
    assert processes(20, jobs=2) == stays


def test_sampling_gives_the_same_result_when_workers_join_in(slow_tasks):
    assert discover(collider_frame()) == discover(collider_frame(), jobs=1)


@pytest.mark.parametrize("jobs", [1, 2])
def test_tasks_have_the_deadline_of_the_running_question(jobs):
    def deadline(*_):
        return current().deadline

    with closing(Workers(jobs)) as workers:
        with running(clock := Clock.start(1000)):
            assert list(workers.map("", deadline, None, range(2))) == [clock.deadline] * 2
        assert list(workers.map("", deadline, None, range(2))) == [None] * 2


def test_an_error_in_a_worker_reaches_the_user():
    with pytest.raises(InputError, match="ZeroDivisionError"):
        discover(collider_frame(), test=lambda x, y, given: 1 / 0, jobs=2)


def test_a_worker_that_dies_is_reported():
    with pytest.raises(SatcausalError, match="a worker failed"):
        discover(collider_frame(), test=lambda x, y, given: os._exit(1), jobs=2)


def test_parallel_work_reports_every_step_however_quick():
    steps = set()

    def progress(stage, done, total):
        steps.add((stage, done))

    discover(collider_frame(), max_given=0, bootstrap=12, jobs=2, progress=progress)
    assert steps >= {("Resampling", done) for done in range(12)}


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two worker processes on loopback."""
    distributed = pytest.importorskip("distributed")
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            distributed.LocalCluster(
                n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", processes=True
            )
        )
        address, workers = scheduler.scheduler_address, []
        for _ in range(2):
            command = [
                sys.executable,
                "-m",
                "distributed.cli.dask_worker",
                address,
                "--host",
                "127.0.0.1",
                "--nthreads",
                "1",
                "--no-nanny",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
                "--local-directory",
                tmp_path,
            ]
            workers.append(stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL)))
            stack.callback(workers[-1].kill)
        scheduler.wait_for_workers(2, timeout=120)
        yield address, workers


def test_a_result_may_take_longer_to_fetch_than_one_poll(cluster, monkeypatch):
    monkeypatch.setattr("satcausal.runtime.workers._POLL_SECONDS", 0.001)
    workers = Workers(scheduler=cluster[0])
    with closing(workers), running(Clock(time.time() + 60)):
        sizes = [
            len(each) for each in workers.map("", lambda unit, count: unit * count, b"x", [2**25, 2**24])
        ]
    assert sizes == [2**25, 2**24]


def test_a_cluster_gets_the_plugins_and_survives_a_killed_worker(cluster, write):
    address, workers = cluster

    def kill_one_midway(stage, done, total):
        if stage == "Resampling" and done >= 1:
            workers[0].kill()

    plugins = [write("mine.py", BACKEND), write("marginal.py", TEST), SINKS]
    options = {"plugins": plugins, "backend": "mine", "test": "marginal", "max_given": 0, "bootstrap": 12}
    remote = discover(collider_frame(), "sink(w)", scheduler=address, progress=kill_one_midway, **options)
    assert workers[0].wait(timeout=30) != 0
    assert remote == discover(collider_frame(), "sink(w)", **options)

    sampled = {"knowledge": "sink(w)\nx ~> w length = 2 weight 2", "plugins": [SINKS], "effort": 0.1}
    assert discover(collider_frame(), scheduler=address, **sampled) == discover(collider_frame(), **sampled)

    study = simulate(8, seed=1)
    assert discover(study.design, oracle=study.graph, scheduler=address) == discover(
        study.design, oracle=study.graph
    )


def test_work_goes_on_here_where_no_workers_can_be_started(monkeypatch):
    def at_shutdown(*arguments):
        raise RuntimeError("can't register atexit after shutdown")

    monkeypatch.setattr(Workers, "_should_spread", at_shutdown)
    assert list(Workers(None).map("", pow, 2, [1, 2, 3])) == [2, 4, 8]


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_sampling_keeps_to_one_blas_thread_and_gives_the_others_back():
    during = set()

    def note(stage, *_):
        during.update(blas_threads() if stage == "Sampling graphs" else ())

    with threadpool_limits(2, "blas"):
        before = blas_threads()
        discover(collider_frame(), progress=note, effort=0.1)
        assert during <= {1} and bool(during) == bool(before)
        assert blas_threads() == before


def test_runs_that_overlap_give_the_blas_threads_back_when_the_last_ends():
    with threadpool_limits(2, "blas"), ExitStack() as first, ExitStack() as second:
        before = blas_threads()
        first.enter_context(one_blas_thread())
        second.enter_context(one_blas_thread())
        first.close()
        assert blas_threads() <= {1}
        second.close()
        assert blas_threads() == before
