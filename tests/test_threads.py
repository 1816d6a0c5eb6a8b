"""Python threads that share a model, the core's own threads, and Ctrl-C."""

import _thread
import pickle
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import annr
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal


def f(x):
    return np.sin(3 * x).sum(axis=-1)


def together(*jobs):
    with ThreadPoolExecutor(len(jobs)) as pool:
        for future in [pool.submit(job) for job in jobs]:
            future.result()


@contextmanager
def interrupted_after(seconds):
    timer = threading.Timer(seconds, _thread.interrupt_main)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        yield
    timer.join()


@pytest.fixture(autouse=True)
def ctrl_c_raises():
    """A shell starts background jobs with SIGINT ignored."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler


def test_threads_ask_tell_and_read_at_once():
    model = annr.approximate(f, [(0, 1)] * 3, 20)

    def work():
        for _ in range(150):
            X = model.ask(2)
            model.tell(X, f(X))

    def read():
        for _ in range(30):
            points, values = model.points, model.values
            assert_allclose(values[: len(points)], f(points))
            assert_allclose(model.predict(points), f(points))
            twin = pickle.loads(pickle.dumps(model))
            assert_allclose(twin.values, f(twin.points))

    together(work, work, work, read, read)
    assert len(np.unique(model.points, axis=0)) == 920
    assert len(model.pending) == 0


def test_two_runs_share_one_budget():
    model = annr.ANNR([(0, 1)] * 2)
    together(*[lambda: model.run(f, 500)] * 2)
    assert len(model.points) == 500


@pytest.mark.parametrize("predictor", ["nearest", "smooth"])
@pytest.mark.parametrize(("dimension", "batch_size"), [(2, 1), (6, 64)])
@pytest.mark.slow
def test_the_seed_fixes_the_points_whatever_the_threads(dimension, batch_size, predictor):
    def points(seed, threads):
        model = annr.ANNR([(0, 1)] * dimension, seed=seed, threads=threads, predictor=predictor)
        return model.run(f, 400, vectorized=True, batch_size=batch_size).points

    assert_array_equal(points(1, threads=1), points(1, threads=3))
    assert not np.array_equal(points(1, threads=1), points(2, threads=1))


@pytest.mark.parametrize("options", [{}, {"batch_size": 7}], ids=["native", "python"])
def test_ctrl_c_at_any_moment_leaves_a_usable_model(options):
    model, calls = annr.ANNR([(0, 1)] * 2, seed=0), []
    for delay in np.random.default_rng(0).uniform(0.02, 0.04, 10):
        calls.clear()
        before = len(model.points)
        with interrupted_after(delay):
            model.run(lambda x: calls.append(x) or x[0], 10**9, **options)
        assert len(calls) - (len(model.points) - before) in (0, 1)
        assert len(model.pending) == 0
    assert model.stop_reason == "interrupted"
    assert_array_equal(model.values, model.points[:, 0])
    assert model.run(f, len(model.points) + 10).stop_reason == "budget"


@pytest.mark.parametrize("call", ["ask", "predict"])
def test_ctrl_c_stops_a_long_call_in_the_core(call):
    X = np.random.default_rng(0).random((200_000, 20))
    model = annr.ANNR([(0, 1)] * 20, seed=0)
    model.tell(X[:500], f(X[:500]))
    with interrupted_after(0.2):
        model.ask(10**6) if call == "ask" else model.predict(X, "smooth")
    assert len(model.pending) == 0
    assert_allclose(model.predict(X[:5]), f(X[:5]))
    assert model.ask().shape == (1, 20)


def test_a_signal_handler_can_save_amid_a_long_call(tmp_path):
    model = annr.approximate(f, [(0, 1)] * 10, 100)

    def save_and_stop(*_):
        model.save(tmp_path / "last.annr")
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, save_and_stop)
    with interrupted_after(0.1):
        model.ask(10**6)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    assert_array_equal(annr.ANNR.load(tmp_path / "last.annr").points, model.points)
