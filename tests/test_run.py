"""Runs in the calling thread: limits, callbacks, progress and failures."""

import time
import traceback

import annr
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

SQUARE = [(-1, 1), (-1, 1)]


def bump(x):
    return np.exp(-5 * (x[..., 0] * x[..., 0] + x[..., 1] * x[..., 1]))


@pytest.fixture(params=[{}, {"callback": lambda model: None}], ids=["native", "python"])
def loop(request):
    """The arguments that select each of the two serial loops."""
    return request.param


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_run_is_the_same_as_asking_and_telling(vectorized, loop):
    manual = annr.ANNR(SQUARE, seed=3)
    for _ in range(200):
        (x,) = manual.ask()
        manual.tell(x, bump(x[np.newaxis] if vectorized else x))
    model = annr.approximate(bump, SQUARE, 200, seed=3, vectorized=vectorized, **loop)
    assert_array_equal(model.points, manual.points)
    assert_array_equal(model.values, manual.values)
    assert model.stop_reason == "budget"


def test_the_budget_counts_earlier_and_failed_evaluations(loop):
    model, calls = annr.ANNR(SQUARE, seed=0), []
    model.tell([[0.1, 0.1], [0.2, 0.2]], [1, np.nan])
    for budget in (30, 30.0, 10):
        assert model.run(lambda x: calls.append(x) or 1, budget, **loop) is model
    assert (len(calls), len(model.points), len(model.pending)) == (28, 29, 0)


@pytest.mark.parametrize("vectorized", [False, True])
def test_batches_end_at_the_budget(vectorized):
    shapes = []

    def f(x):
        shapes.append(x.shape)
        return bump(x)

    model = annr.approximate(f, SQUARE, 25, vectorized=vectorized, batch_size=10)
    assert shapes == ([(10, 2), (10, 2), (5, 2)] if vectorized else [(2,)] * 25)
    assert_allclose(model.values, bump(model.points))


def test_f_may_keep_and_change_its_argument_and_reuse_its_result(loop):
    kept, buffer = [], np.empty(2)

    def f(x):
        buffer[:] = x
        x *= 2
        kept.append(x)
        return buffer

    model = annr.approximate(f, SQUARE, 40, **loop)
    assert_array_equal(model.values, model.points)
    assert_array_equal(kept, 2 * model.points)


@pytest.mark.parametrize("kind", [bool, int, np.bool_, np.float32, np.array, lambda y: [float(y)]])
def test_f_may_return_any_real_type(kind, loop):
    model = annr.approximate(lambda x: kind(x[0] > 0), SQUARE, 30, **loop)
    assert_array_equal(model.values, model.points[:, 0] > 0)


def test_tol_stops_at_the_first_score_below_it(loop):
    settings = {"strategy": "paper", "lam": 1, "seed": 0}
    model = annr.approximate(bump, SQUARE, tol=0.01, **settings, **loop)
    shorter = annr.approximate(bump, SQUARE, len(model.points) - 1, **settings)
    assert model.stop_reason == "tol"
    assert model.max_score < 0.01 <= shorter.max_score


def test_max_time_ends_a_run(loop):
    model = annr.approximate(lambda x: time.sleep(0.01) or 1, SQUARE, max_time=0.2, **loop)
    assert model.stop_reason == "max_time"
    assert len(model.points) <= 21


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_domain_with_few_floats_is_exhausted(vectorized):
    model = annr.approximate(abs, [(1, 1 + 8 * 2.0**-52)], 100, batch_size=4, vectorized=vectorized)
    assert model.stop_reason == "exhausted"
    assert 2 <= len(np.unique(model.points)) == len(model.points) <= 9


def test_the_callback_sees_each_result_and_can_stop_the_run():
    seen = []

    def callback(model):
        seen.append(len(model.points))
        return True if len(seen) == 7 else len(seen)

    model = annr.approximate(bump, SQUARE, callback=callback, batch_size=5)
    assert seen == [1, 2, 3, 4, 5, 6, 7]
    assert (model.stop_reason, len(model.points), len(model.pending)) == ("callback", 7, 0)


def test_a_callback_that_raises_loses_nothing():
    model = annr.ANNR(SQUARE)
    with pytest.raises(ZeroDivisionError):
        model.run(bump, 50, callback=lambda model: 1 / (5 - len(model.points)))
    assert (model.stop_reason, len(model.points), len(model.pending)) == ("error", 5, 0)


@pytest.mark.parametrize("progress", [True, False, None])
def test_the_bar_shows_only_when_wanted(progress, capsys):
    annr.approximate(bump, SQUARE, 30, progress=progress)
    assert ("30/30" in capsys.readouterr().err) == bool(progress)


def test_a_slow_run_on_a_terminal_gets_a_bar(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    annr.approximate(lambda x: time.sleep(0.3) or 1, SQUARE, 5)
    assert "5/5" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ({"budget": None}, "budget"),
        ({"budget": -1}, "budget"),
        ({"budget": 2.5}, "budget"),
        ({"f": 3}, "f must"),
        ({"tol": np.nan}, "tol"),
        ({"max_time": "1"}, "max_time"),
        ({"batch_size": 0}, "batch_size"),
        ({"workers": 0}, "workers"),
        ({"executor": 4}, "executor"),
        ({"checkpoint": True}, "checkpoint"),
        ({"on_error": "ignore"}, "on_error"),
        ({"retries": -1}, "retries"),
        ({"callback": 1}, "callback"),
        ({"target_error": 0}, "target_error"),
        ({"timeout": -1}, "timeout"),
        ({"keywords": "yes"}, "keywords"),
        ({"retry_failed": 2}, "retry_failed"),
    ],
)
def test_a_wrong_argument_is_named(arguments, name):
    model = annr.ANNR(SQUARE)
    with pytest.raises((ValueError, TypeError), match=name):
        model.run(**{"f": bump, "budget": 10} | arguments)
    assert len(model.points) == len(model.pending) == 0


def test_an_error_shows_its_traceback_and_point_and_keeps_the_model(loop):
    calls = []

    def fragile(x):
        calls.append(x)
        return 1 / (20 - len(calls))

    with pytest.raises(ZeroDivisionError) as caught:
        annr.approximate(fragile, SQUARE, 50, **loop)
    assert "in fragile" in "".join(traceback.format_exception(caught.value))
    assert str(calls[-1].tolist()) in caught.value.__notes__[0]
    model = caught.value.annr_model
    assert_array_equal(model.points, calls[:-1])
    assert len(model.failed) == len(model.pending) == 0
    assert len(model.run(bump, 50).points) == 50


@pytest.mark.parametrize("odd", [None, "1.5", 1j, [], [1, 2], np.ones((2, 2)), {"y": 1}], ids=repr)
def test_a_result_that_is_no_value_is_an_error_of_f(odd, loop):
    results = iter([1.0] * 5 + [odd] + [1.0] * 5 + [odd] + [1.0] * 9)
    model = annr.ANNR(SQUARE)
    with pytest.raises((ValueError, TypeError), match=r"result of f|f returned"):
        model.run(lambda x: next(results), 20, **loop)
    assert (len(model.points), len(model.pending)) == (5, 0)
    model.run(lambda x: next(results), 20, on_error="skip", **loop)
    assert (len(model.points), len(model.failed)) == (19, 1)


@pytest.mark.parametrize(("retries", "succeeds"), [(1, False), (2, True)])
def test_a_point_fails_after_its_retries(retries, succeeds, loop):
    attempts = {}

    def flaky(x):
        attempts[tuple(x)] = attempts.get(tuple(x), 0) + 1
        if x[0] > 0 and attempts[tuple(x)] <= 2:
            raise OSError("no licence")
        return 1

    model = annr.approximate(flaky, SQUARE, 40, on_error="skip", retries=retries, seed=0, **loop)
    assert len(attempts) == 40
    assert all(count == (retries + 1 if x[0] > 0 else 1) for x, count in attempts.items())
    assert set(map(tuple, model.failed)) == {x for x in attempts if x[0] > 0 and not succeeds}
    assert model.failure_reasons == ["OSError: no licence"] * len(model.failed)


@pytest.mark.parametrize(
    "odd", [1.0, np.ones(8), np.ones((2, 4)), np.ones((4, 1)), np.ones((4, 2, 1))]
)
def test_a_batch_of_the_wrong_shape_is_an_error_of_f(odd, loop):
    results = iter([np.ones((4, 2))] * 3 + [odd])
    model = annr.ANNR(SQUARE)
    with pytest.raises(ValueError, match=r"result of f|f returned"):
        model.run(lambda X: next(results), 20, vectorized=True, batch_size=4, **loop)
    assert (model.values.shape, len(model.pending)) == ((12, 2), 0)


def test_one_bad_point_does_not_fail_its_batch():
    def f(X):
        if (X[:, 0] > 0.5).any():
            raise ValueError("diverged")
        return bump(X)

    model = annr.approximate(f, SQUARE, 60, vectorized=True, batch_size=8, on_error="skip", seed=0)
    assert len(model.points) + len(model.failed) == 60
    assert model.points[:, 0].max() <= 0.5 < model.failed[:, 0].min()


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, np.ma.masked], ids=str)
def test_a_region_without_values_neither_raises_nor_swallows_the_budget(bad, loop):
    model = annr.approximate(lambda x: bad if x[0] > 0.5 else bump(x), SQUARE, 400, seed=0, **loop)
    assert model.points[:, 0].max() <= 0.5 < model.failed[:, 0].min()
    assert len(model.failed) < 0.35 * 400
    assert np.isfinite(model.predict(model.failed)).all()


def test_minus_infinity_is_a_zero_density(loop):
    model = annr.approximate(lambda x: -np.inf if x[0] > 0 else 0, SQUARE, 50, log=True, **loop)
    assert len(model.points) == 50
    assert_array_equal(np.isneginf(model.values), model.points[:, 0] > 0)


@pytest.mark.parametrize(("f", "why"), [(lambda x: np.nan, "NaN"), (lambda x: x[7], "IndexError")])
@pytest.mark.parametrize(("budget", "calls"), [(10, 10), (1000, 100), (10**6, 500)])
def test_a_run_in_which_all_fails_stops_early_and_says_why(f, why, budget, calls):
    with pytest.warns(RuntimeWarning, match=why):
        model = annr.approximate(f, SQUARE, budget, on_error="skip")
    assert (model.stop_reason, len(model.failed)) == ("all_failed", calls)


def test_a_run_stops_when_f_breaks_for_good():
    results = iter([1.0] * 50)
    with pytest.warns(RuntimeWarning, match="StopIteration"):
        model = annr.approximate(lambda x: next(results), SQUARE, 1000, on_error="skip")
    assert (model.stop_reason, len(model.points), len(model.failed)) == ("all_failed", 50, 100)


@pytest.mark.parametrize("seed", range(5))
def test_a_function_that_fails_on_most_of_its_domain_gets_going(seed):
    def island(x):
        return x[0] if np.hypot(x[0] - 0.4, x[1] + 0.3) < 0.25 else np.nan

    model = annr.approximate(island, SQUARE, 500, seed=seed)
    assert model.stop_reason == "budget"
    assert len(model.points) > 10
