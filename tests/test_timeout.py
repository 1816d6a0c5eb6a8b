"""Evaluations that hang, and functions defined with `async def`."""

import asyncio
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import annr
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scripts import PATIENCE, is_running, process_ids, wait_until

pytestmark = pytest.mark.slow

SQUARE = [(0, 1), (0, 1)]
THIRD = annr.ANNR(SQUARE, seed=0).ask(3)[-1].tolist()


def assert_only_the_third_timed_out(model, budget):
    assert model.failed.tolist() == [THIRD]
    assert model.failure_reasons[0].startswith("TimeoutError")
    assert (len(model.points), len(model.pending)) == (budget - 1, 0)
    assert_array_equal(model.values, model.points.sum(axis=1))


@pytest.mark.skipif(sys.platform != "linux", reason="looks in /proc")
@pytest.mark.parametrize("workers", [None, 2])
def test_a_hung_worker_is_killed_with_all_that_it_started(tmp_path, workers):
    def f(x):
        if x.tolist() == THIRD:
            orphan = "(setsid sleep 600 & echo $! >> started)"
            subprocess.run(f"{orphan}; echo $$ >> started; sleep 600", shell=True, cwd=tmp_path)
        return x.sum()

    model = annr.approximate(f, SQUARE, 9, timeout=1.5, workers=workers, on_error="skip", seed=0)
    assert_only_the_third_timed_out(model, 9)
    assert len(process_ids(tmp_path / "started")) == 2
    wait_until(lambda: not any(map(is_running, process_ids(tmp_path / "started"))))


def test_a_timeout_is_retried_and_raised_like_any_error(tmp_path):
    def f(x):
        if (tmp_path / "tried").exists():
            return 1
        (tmp_path / "tried").touch()
        time.sleep(600)

    assert annr.approximate(f, SQUARE, 1, timeout=0.3, retries=20).values.tolist() == [1]
    with pytest.raises(TimeoutError, match=r"0\.1 s") as caught:
        annr.approximate(lambda x: time.sleep(600), SQUARE, 5, timeout=0.1)
    assert "f failed at" in caught.value.__notes__[0]


def test_an_executors_hung_task_is_given_up_and_its_worker_left_alone():
    release = threading.Event()

    def f(x):
        if x.tolist() == THIRD:
            release.wait(PATIENCE)
        return x.sum()

    with ThreadPoolExecutor(2) as executor:
        options = {"timeout": 1, "executor": executor, "on_error": "skip", "seed": 0}
        model = annr.approximate(f, SQUARE, 9, **options)
        release.set()
    assert_only_the_third_timed_out(model, 9)


@pytest.mark.parametrize("tasks", [2, 4])
def test_a_run_ends_once_all_of_an_executors_workers_hang(monkeypatch, tasks):
    monkeypatch.setattr("annr._running.executors._LEAST_STUCK_SECONDS", 0)
    release, model = threading.Event(), annr.ANNR(SQUARE)
    with ThreadPoolExecutor(2) as executor:
        options = {"timeout": 0.05, "executor": executor, "workers": tasks, "on_error": "skip"}
        with pytest.raises(TimeoutError, match="stuck"):
            model.run(lambda x: release.wait(PATIENCE), 9, **options)
        release.set()
    assert len(model.failed) in (1, 2)  # The second thread may be too slow to start.
    assert len(model.pending) == 0


def test_an_async_function_that_blocks_its_loop_fails_no_other_point(monkeypatch):
    monkeypatch.setattr("annr._running.executors._LEAST_STUCK_SECONDS", 0)
    monkeypatch.setattr("annr._running.coroutines._EXIT_SECONDS", 0)
    release, model = threading.Event(), annr.ANNR(SQUARE)

    async def f(x):
        return release.wait(PATIENCE)

    with pytest.raises(TimeoutError, match="stuck"):
        model.run(f, 9, timeout=0.05, workers=3, on_error="skip")
    release.set()
    assert (len(model.failed), len(model.pending)) == (1, 0)


async def slow_sum(x):
    await asyncio.sleep(600 if x.tolist() == THIRD else 0)
    return x.sum()


def test_an_async_function_times_out_even_inside_a_running_loop():
    async def notebook_cell():
        return annr.approximate(slow_sum, SQUARE, 9, timeout=1, on_error="skip", seed=0)

    assert_only_the_third_timed_out(asyncio.run(notebook_cell()), 9)


def test_async_calls_share_one_loop_and_overlap():
    all_started, started = asyncio.Event(), []

    async def f(x):
        started.append(x)
        if len(started) == 4:
            all_started.set()
        await asyncio.wait_for(all_started.wait(), PATIENCE)
        return x.sum()

    assert len(annr.approximate(f, SQUARE, 12, workers=4).points) == 12


def test_an_awaitable_result_is_awaited_wherever_f_runs():
    async def notebook_cell():
        return annr.approximate(lambda x: slow_sum(x), SQUARE, 9, seed=1)

    with ThreadPoolExecutor(2) as executor:
        models = [
            asyncio.run(notebook_cell()),
            annr.approximate(slow_sum, SQUARE, 9, seed=1, executor=executor),
            annr.approximate(lambda x: slow_sum(x), SQUARE, 9, seed=1),
        ]
    for model in models:
        assert_array_equal(model.values, np.sum(model.points, axis=1))
        assert len(model.points) == 9
