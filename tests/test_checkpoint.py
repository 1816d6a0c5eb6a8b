"""Checkpointed runs: resumed, contested, killed, interrupted, and out of disk."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import annr
import numpy as np
import pytest
from numpy.testing import assert_array_equal

SQUARE = [(0, 1), (0, 1)]
PATIENCE = 60
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.annr"


def stored(path):
    return len(annr.ANNR.load(path).points)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


@pytest.mark.parametrize("strategy", ["auto", "paper", "uniform"])
@pytest.mark.parametrize("seed", [0, None])
def test_the_same_script_continues_and_repeats_nothing(path, strategy, seed):
    calls = []

    def f(x):
        calls.append(tuple(x))
        return np.nan if x[0] > 0.8 else x.sum()

    for budget in (5, 40, 40, 90):
        model = annr.ANNR(SQUARE, strategy=strategy, seed=seed)
        model.tell([0.5, 0.25], 0.75)
        model.run(f, budget, checkpoint=path)
        assert len(calls) == len(set(calls)) == budget - 1
    loaded = annr.ANNR.load(path)
    assert_array_equal(loaded.points, model.points)
    assert_array_equal(loaded.failed, model.failed)
    assert os.listdir(path.parent) == [path.name]


def test_the_papers_lambda_survives_a_restart(path):
    def script(budget):
        return annr.approximate(
            lambda x: np.exp(-80 * np.sum((x - 0.4) ** 2)),
            SQUARE,
            budget,
            strategy="paper",
            seed=0,
            checkpoint=path,
        )

    assert script(100).lam == script(120).lam == annr.ANNR.load(path).lam


def test_the_model_and_the_file_are_merged_and_the_models_values_stand(path):
    first = annr.ANNR(SQUARE)
    first.tell([[0, 0], [0, 1], [1, 0], [0.5, 0.5]], [1, 2, np.nan, 7])
    first.save(path)
    second = annr.ANNR(SQUARE)
    second.tell([[0, 1], [1, 0], [1, 1], [0, 0], [0.5, 0.5]], [20, 3, 4, np.nan, 7])
    second.run(np.sum, 0, checkpoint=path)
    for model in (second, annr.ANNR.load(path)):
        assert model.predict([[0, 0], [0, 1], [1, 0], [1, 1]]).tolist() == [1, 20, 3, 4]
        assert (len(model.points), len(model.failed)) == (5, 0)


def test_what_a_callback_tells_or_saves_reaches_the_file(path):
    def callback(model):
        model.tell([0.5, 0.25], len(model.points))
        model.save(path)
        assert_array_equal(annr.ANNR.load(path).values, model.values)

    assert len(annr.approximate(np.sum, SQUARE, 6, checkpoint=path, callback=callback).points) == 6


def test_a_dear_result_is_committed_before_the_next_evaluation(path):
    start = time.perf_counter()
    annr.ANNR(SQUARE).run(np.sum, 0, checkpoint=path)
    dearer_than_a_commit = 3 * (time.perf_counter() - start) + 0.03

    def f(x):
        count = stored(path)
        time.sleep(dearer_than_a_commit)
        return count

    assert annr.approximate(f, SQUARE, 4, checkpoint=path).values.tolist() == [0, 1, 2, 3]


def test_many_busy_workers_have_all_their_results_committed(path):
    with ThreadPoolExecutor(32) as executor:
        model = annr.ANNR(SQUARE)
        model.run(lambda x: time.sleep(0.02) or x.sum(), 300, executor=executor, checkpoint=path)
    assert_array_equal(annr.ANNR.load(path).points, model.points)


def test_cheap_results_are_committed_while_a_slow_evaluation_runs(path):
    turns = iter(range(21))

    def f(x):
        if next(turns) == 20:
            wait_until(lambda: stored(path) == 20)
        return 1

    annr.approximate(f, SQUARE, 21, checkpoint=path)
    assert stored(path) == 21


def test_an_empty_file_starts_a_run_but_does_not_load(path):
    path.touch()
    with pytest.raises(ValueError, match="empty"):
        annr.ANNR.load(path)
    annr.approximate(np.sum, SQUARE, 5, checkpoint=path)
    assert stored(path) == 5


@pytest.mark.parametrize(
    ("domain", "log", "value", "message"),
    [
        ([(0, 1), (0, 2)], False, 1, "another domain"),
        ([(0, 1)] * 3, False, 1, "another domain"),
        ({"b": (0, 1), "a": (0, 1)}, False, 1, "another domain"),
        ([(0, 1), annr.Periodic(0, 1)], False, 1, "another domain"),
        (annr.Box([0, 0], [1, 1]) & annr.Polytope([[1, 1]], [1.999]), False, 1, "another domain"),
        (SQUARE, True, 1, "log=False"),
        (SQUARE, False, [1, 2], "another function"),
    ],
)
def test_the_checkpoint_of_another_problem_is_refused(path, domain, log, value, message):
    annr.approximate(np.sum, SQUARE, 10, checkpoint=path)
    before = path.read_bytes()
    model = annr.approximate(lambda x: value, domain, 3, log=log)
    with pytest.raises(ValueError, match=message):
        model.run(lambda x: value, 20, checkpoint=path)
    assert (path.read_bytes(), len(model.points)) == (before, 3)


def test_a_file_in_use_is_refused_here_and_in_other_processes(path):
    script = f"import annr; annr.approximate(sum, {SQUARE}, 9, checkpoint={str(path)!r})"

    def f(x):
        before = path.read_bytes()
        with pytest.raises(BlockingIOError, match="in use by another run"):
            annr.ANNR(SQUARE).save(path)
        rival = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
        assert "in use by another run" in rival.stderr
        assert path.read_bytes() == before
        return 1

    annr.approximate(f, SQUARE, 1, checkpoint=path)
    assert stored(path) == 1


@contextmanager
def disk_with_room_for(size):
    import resource

    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@posix
def test_a_full_disk_loses_nothing_in_memory_or_on_disk(path):
    model, calls = annr.ANNR(SQUARE), []
    model.run(np.sum, 10, checkpoint=path)
    with disk_with_room_for(40_000), pytest.raises(OSError, match="full"):
        model.run(lambda x: calls.append(x) or x.sum(), 10**9, checkpoint=path)
    assert len(model.points) == 10 + len(calls)
    on_disk = stored(path)
    assert 10 <= on_disk < len(model.points)
    with disk_with_room_for(40_000), pytest.raises(OSError, match="full"):
        model.save(path)
    assert (stored(path), os.listdir(path.parent)) == (on_disk, [path.name])
    model.run(np.sum, 0, checkpoint=path)
    assert_array_equal(annr.ANNR.load(path).points, model.points)


@contextmanager
def job(target):
    """A forked process that leads a process group, as a shell's job does."""

    def lead():
        os.setpgrp()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        target()

    process = multiprocessing.get_context("fork").Process(target=lead)
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()


@posix
@pytest.mark.parametrize("workers", [None, 2])
def test_a_run_killed_at_random_moments_resumes(path, workers):
    log = path.with_name("calls")
    log.touch()

    def f(x):
        with open(log, "ab") as file:
            file.write(x.tobytes())
        time.sleep(0.003)
        return x.sum()

    def script():
        annr.approximate(f, SQUARE, 10**6, checkpoint=path, workers=workers, seed=0)

    kept = np.empty((0, 2))
    for turn, delay in enumerate(np.random.default_rng(0).uniform(0, 0.06, 12)):
        logged = log.stat().st_size
        with job(script):
            if turn % 3:  # Otherwise the kill may come while the file is opened or created.
                wait_until(lambda: log.stat().st_size > logged + 64)  # noqa: B023
            time.sleep(delay)
        if turn % 2:  # Otherwise the next run has to recover the file itself.
            calls = np.frombuffer(log.read_bytes()[logged:]).reshape(-1, 2)
            assert not set(map(tuple, calls)) & set(map(tuple, kept))
            model = annr.ANNR.load(path)
            assert_array_equal(model.points[: len(kept)], kept)
            assert_array_equal(model.values, model.points.sum(axis=1))
            kept = model.points
    model = annr.approximate(np.sum, SQUARE, 2000, checkpoint=path, seed=0)
    assert_array_equal(model.points[: len(kept)], kept)
    assert len(np.unique(model.points, axis=0)) == 2000


@posix
def test_a_save_killed_at_random_moments_leaves_a_whole_file(path):
    model = annr.approximate(np.sum, SQUARE, 3000)
    model.save(path)

    def save_for_ever():
        while True:
            model.save(path)

    for delay in np.random.default_rng(0).uniform(0, 0.04, 12):
        with job(save_for_ever):
            time.sleep(delay)
        assert stored(path) == 3000


@posix
def test_saving_over_a_half_made_commit_gives_the_new_model(path):
    annr.approximate(np.sum, SQUARE, 2000).save(path)
    script = (
        "import os, sqlite3, sys; c = sqlite3.connect(sys.argv[1]);"
        "c.execute('PRAGMA cache_size = 1');"
        "c.execute('UPDATE evaluations SET value = zeroblob(800)'); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script, path], check=True)
    assert path.with_name("run.annr-journal").exists()
    annr.approximate(np.sum, SQUARE, 7).save(path)
    assert stored(path) == 7


@posix
@pytest.mark.parametrize("workers", [None, 3])
def test_ctrl_c_keeps_what_is_finished_and_fails_no_point(path, workers):
    hanging, stop = path.with_name("hanging"), path.with_name("stop")

    def f(x):
        if stop.exists():
            command = f"echo >> '{hanging}'; exec sleep {10 * PATIENCE}"
            subprocess.run(command, shell=True, check=True)
        return x.sum()

    def script():
        def callback(model):
            if len(model.points) >= 20:
                stop.touch()

        model = annr.ANNR(SQUARE)
        with pytest.raises(KeyboardInterrupt):
            model.run(f, 999, checkpoint=path, workers=workers, on_error="skip", callback=callback)
        assert (len(model.failed), len(model.pending)) == (0, 0)
        assert stored(path) == len(model.points) >= 20
        assert not multiprocessing.active_children()

    with job(script) as process:
        wait_until(lambda: hanging.exists() and len(hanging.read_text()) == (workers or 1))
        os.killpg(process.pid, signal.SIGINT)
        process.join(PATIENCE)
        assert process.exitcode == 0


def test_ctrl_c_keeps_results_that_arrived_during_a_callback(path):
    first, go = threading.Barrier(3), threading.Event()

    def f(x):
        assert first.wait(PATIENCE) == 0 or go.wait(PATIENCE)
        return x.sum()

    def callback(model):
        go.set()
        executor.shutdown()
        raise KeyboardInterrupt

    with ThreadPoolExecutor(3) as executor, pytest.raises(KeyboardInterrupt):
        annr.approximate(f, SQUARE, 9, executor=executor, checkpoint=path, callback=callback)
    assert stored(path) == 3


@pytest.mark.parametrize("options", [{}, {"vectorized": True, "batch_size": 4}, {"workers": 2}])
def test_stored_failures_are_retried_on_request_and_only_then(path, options):
    def valid_below(limit):
        return lambda x: np.where(x[..., 0] < limit, x.sum(axis=-1), np.nan)

    first = annr.approximate(valid_below(0.5), SQUARE, 40, checkpoint=path, seed=0)
    assert_array_equal(annr.approximate(np.sum, SQUARE, 40, checkpoint=path).failed, first.failed)
    annr.approximate(valid_below(0.8), SQUARE, 40, checkpoint=path, retry_failed=True, **options)
    model = annr.ANNR.load(path)
    assert_array_equal(model.failed, first.failed[first.failed[:, 0] >= 0.8])
    assert len(first.points) < len(model.points) == 40 - len(model.failed)
