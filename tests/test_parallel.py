"""Runs on executors, local processes and Dask."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import traceback
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial

import annr
import loky
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_array_equal
from scipy.spatial.distance import pdist

pytestmark = pytest.mark.slow

SQUARE = [(0, 1), (0, 1)]
PATIENCE = 60
posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def assert_complete(model, known, failed=0):
    assert (len(model.points), len(model.failed), len(model.pending)) == (known, failed, 0)
    assert_array_equal(model.values, model.points.sum(axis=1))


def deadly_at(point):
    def f(x):
        if x.tolist() == point:
            os._exit(9)
        time.sleep(0.01)
        return x.sum()

    return f


def fifth_point():
    return annr.ANNR(SQUARE, seed=0).ask(5)[-1].tolist()


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        LocalCluster(n_workers=2, scheduler_kwargs={"allowed_failures": 0}, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "kind", [ThreadPoolExecutor, ProcessPoolExecutor, loky.ProcessPoolExecutor]
)
def test_an_executor_runs_to_the_budget_and_stays_open(kind, vectorized):
    with kind(2) as executor:
        options = {"vectorized": vectorized, "batch_size": 4, "executor": executor}
        assert_complete(annr.approximate(partial(np.sum, axis=-1), SQUARE, 50, **options), 50)
        assert executor.submit(abs, -1).result() == 1


@pytest.mark.parametrize("platform", [sys.platform, "darwin"])
def test_workers_take_a_lambda_and_are_gone_afterwards(platform, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("sys.platform", platform)
        recipe = annr._running.processes.default_recipe()
    monkeypatch.setattr("annr._running.start.default_recipe", lambda: recipe)
    before = set(multiprocessing.active_children())
    model = annr.approximate(lambda x: (x.sum(), os.getpid()), SQUARE, 30, workers=2)
    assert_array_equal(model.values[:, 0], model.points.sum(axis=1))
    assert len(set(model.values[:, 1]) - {os.getpid()}) == 2
    assert set(multiprocessing.active_children()) <= before


def test_workers_draw_different_random_numbers():
    model = annr.approximate(lambda x: np.random.rand(), SQUARE, 20, workers=4)  # noqa: NPY002
    assert len(set(model.values)) == 20


def test_workers_can_use_openmp_after_their_parent_has():
    script = """
import annr, numpy as np, sklearn.cluster
data = np.random.default_rng(0).random((2000, 2))
def f(x):
    return sklearn.cluster.KMeans(2, n_init=1).fit(data + x).inertia_
f(0)
assert len(annr.approximate(f, [(0, 1)], 4, workers=2).points) == 4
"""
    environment = os.environ | {"OMP_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", script], env=environment, check=True, timeout=PATIENCE)


def test_all_workers_are_used_and_a_slow_one_holds_up_nothing():
    all_started, rest_done = threading.Barrier(4), threading.Event()
    turns = iter(range(40))

    def f(x):
        turn = next(turns)
        if turn < 4:
            all_started.wait(PATIENCE)
        assert turn > 0 or rest_done.wait(PATIENCE)
        return x.sum()

    def watch(model):
        assert len(model.pending) <= 4
        if len(model.points) == 39:
            rest_done.set()

    with ThreadPoolExecutor(4) as executor:
        assert_complete(annr.approximate(f, SQUARE, 40, executor=executor, callback=watch), 40)


def test_a_batch_spreads_out():
    model = annr.approximate(np.sum, SQUARE, 100, seed=0)
    assert pdist(model.ask(32)).min() > 0.02


@pytest.mark.parametrize("ending", ["max_time", "callback", "raising callback", "raising f"])
def test_running_evaluations_are_awaited_however_the_run_ends(ending):
    all_started, finished = threading.Barrier(4), []

    def f(x):
        if all_started.wait(PATIENCE) == 0:
            time.sleep(0.6 if ending == "max_time" else 0)
            assert ending != "raising f"
        else:
            time.sleep(0.6)
        finished.append(x)
        return x.sum()

    options = {
        "max_time": {"max_time": 0.5},
        "callback": {"callback": lambda model: True},
        "raising callback": {"callback": lambda model: 1 / 0},
        "raising f": {},
    }[ending]
    model = annr.ANNR(SQUARE)
    raises = pytest.raises((ZeroDivisionError, AssertionError))
    with ThreadPoolExecutor(4) as executor, raises if "raising" in ending else nullcontext():
        model.run(f, 100, executor=executor, **options)
    assert_complete(model, 3 if ending == "raising f" else 4)
    assert len(finished) == len(model.points)
    assert model.stop_reason == ("error" if "raising" in ending else ending)


def test_quick_failures_do_not_end_a_run_whose_values_are_slow():
    turns, gave_up = iter(range(300)), threading.Event()

    def f(x):
        turn = next(turns)
        assert turn > 0 or gave_up.wait(PATIENCE)
        return np.nan if 1 <= turn <= 100 else x.sum()

    def watch(model):
        if len(model.failed) == 100:
            gave_up.set()

    with ThreadPoolExecutor(2) as executor:
        model = annr.approximate(f, SQUARE, 300, executor=executor, callback=watch)
    assert_complete(model, 200, failed=100)


def test_tol_holds_once_everything_is_in():
    with ThreadPoolExecutor(8) as executor:
        model = annr.approximate(np.sum, SQUARE, tol=0.01, strategy="paper", executor=executor)
    assert (model.stop_reason, len(model.pending)) == ("tol", 0)
    assert model.max_score < 0.01


class AwkwardError(Exception):
    def __init__(self, needs, two):
        super().__init__(f"{needs} {two}")


@pytest.mark.parametrize(
    ("error", "seen_as"),
    [(KeyError("bad mesh"), KeyError), (AwkwardError("bad", "mesh"), RuntimeError)],
)
def test_a_workers_error_shows_its_traceback_and_point(error, seen_as):
    def fragile(x):
        raise error

    with pytest.raises(seen_as, match="bad mesh") as caught:
        annr.approximate(fragile, SQUARE, 10, workers=1, seed=0)
    assert "in fragile" in "".join(traceback.format_exception(caught.value))
    assert str(annr.ANNR(SQUARE, seed=0).ask()[0].tolist()) in caught.value.__notes__[0]


def test_a_dead_worker_costs_only_its_own_evaluation(tmp_path):
    deadly = deadly_at(fifth_point())

    def f(x):
        with open(tmp_path / "calls", "a") as log:
            log.write(".")
        return deadly(x)

    model = annr.approximate(f, SQUARE, 30, workers=5, on_error="skip", retries=1, seed=0)
    assert_complete(model, 29, failed=1)
    assert model.failure_reasons == [
        "RuntimeError: the worker died while evaluating f (exit code 9)"
    ]
    assert len((tmp_path / "calls").read_text()) == 31


@posix
def test_a_killed_worker_raises_by_default():
    with pytest.raises(RuntimeError, match=r"worker died.*signal 9"):
        annr.approximate(lambda x: os.kill(os.getpid(), signal.SIGKILL), SQUARE, 10, workers=2)


def test_a_run_outlives_a_broken_process_pool():
    deadly = deadly_at(fifth_point())
    with loky.ProcessPoolExecutor(
        2, initializer=lambda k: os.environ.update(K=k), initargs=("1",)
    ) as pool:
        model = annr.ANNR(SQUARE, seed=0)
        model.run(lambda x: deadly(x) * int(os.environ["K"]), 20, executor=pool, on_error="skip")
    assert_complete(model, 19, failed=1)
    assert model.failed.tolist() == [fifth_point()]


@pytest.mark.parametrize("fault", ["shut down", "broken", "unpicklable"])
def test_an_executors_own_fault_is_raised_and_blamed_on_no_point(fault):
    if fault == "unpicklable":
        executor = ProcessPoolExecutor(1)
    else:
        executor = ThreadPoolExecutor(2, initializer=lambda: 1 / 0)
    if fault == "shut down":
        executor.shutdown()
    model = annr.ANNR(SQUARE)
    with (
        executor,
        pytest.raises(Exception, match=r"shutdown|pickle|local object|initializer") as caught,
    ):
        model.run(lambda x: 1, 10, executor=executor, on_error="skip")
    assert isinstance(caught.value, BrokenExecutor) == (fault == "broken")
    assert_complete(model, 0)


def test_dask_uses_every_worker(client):
    def f(x):
        time.sleep(0.02)
        return x.sum(), os.getpid()

    model = annr.approximate(f, SQUARE, 30, executor=client)
    assert_array_equal(model.values[:, 0], model.points.sum(axis=1))
    assert len(set(model.values[:, 1])) == 2


def test_dask_passes_on_the_error_of_f(client):
    with pytest.raises(IndexError) as caught:
        annr.approximate(lambda x: x[7], SQUARE, 10, executor=client.get_executor())
    assert "x[7]" in "".join(traceback.format_exception(caught.value))


def test_dask_keeps_the_options_of_its_executor(client):
    pids = {0: set(), 1: set()}
    workers = client.scheduler_info()["workers"]
    for name in pids:
        options = {"executor": client.get_executor(workers=[name]), "workers": 4}
        pids[name] = set(annr.approximate(lambda x: os.getpid(), SQUARE, 8, **options).values)
    by_name = {workers[address]["name"]: {pid} for address, pid in client.run(os.getpid).items()}
    assert pids == by_name
    no_such_worker = client.get_executor(resources={"GPU": 1})
    waiting = {"max_time": 0.5, "timeout": 0.01}  # Waiting for a worker is no timeout of f.
    assert_complete(annr.approximate(np.sum, SQUARE, executor=no_such_worker, **waiting), 0)


@pytest.mark.parametrize("ending", [{"max_time": 0.5}, {"budget": 99, "callback": lambda _: True}])
def test_dask_starts_no_queued_task_once_the_run_ends(client, ending):
    def f(x):
        time.sleep(0.7)
        return x.sum()

    model = annr.approximate(f, SQUARE, executor=client, workers=16, **ending)
    assert len(model.points) <= (2 if "max_time" in ending else 6)
    assert len(model.pending) == 0


def test_dask_passes_on_an_exception_that_only_cloudpickle_can_send(client):
    class Diverged(Exception):
        pass

    def f(x):
        raise Diverged

    with pytest.raises(Diverged):
        annr.approximate(f, SQUARE, 10, executor=client)


def test_a_dead_dask_worker_costs_only_its_own_evaluation(client):
    model = annr.ANNR(SQUARE, seed=0)
    model.run(deadly_at(fifth_point()), 30, executor=client, workers=1, on_error="skip")
    assert_complete(model, 29, failed=1)
    assert "worker died" in model.failure_reasons[0]
