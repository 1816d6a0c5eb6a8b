"""Stopping at an estimated error."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import annr
import numpy as np
import pytest
from numpy.testing import assert_array_equal

SQUARE = [(0, 1), (0, 1)]
PROBES = np.random.default_rng(0).random((20_000, 2))


def hill(x):
    return np.sin(3 * x[..., 0]) * np.cos(2 * x[..., 1])


def true_error(model, f):
    return np.abs(model.predict(PROBES) - f(PROBES)).mean()


@pytest.mark.parametrize(("predictor", "target"), [("nearest", 0.03), ("linear", 0.003)])
@pytest.mark.parametrize("threads", [0, 4])
def test_a_run_stops_near_the_target(predictor, target, threads):
    with ThreadPoolExecutor(threads or 1) as executor:
        options = {"predictor": predictor, "executor": executor if threads else None, "seed": 0}
        model = annr.approximate(hill, SQUARE, target_error=target, **options)
    assert (model.stop_reason, len(model.pending)) == ("target_error", 0)
    assert model.estimate_error() < target
    assert target / 3 < true_error(model, hill) < 2 * target


def test_both_serial_loops_stop_at_the_same_point():
    native = annr.approximate(hill, SQUARE, target_error=0.05, seed=0)
    python = annr.approximate(hill, SQUARE, target_error=0.05, seed=0, callback=lambda _: None)
    assert_array_equal(native.points, python.points)


def peak(x):
    return np.exp(-np.sum((x - [0.71, 0.28]) ** 2, axis=-1) / 0.03**2)


@pytest.mark.parametrize("noise", [0, 0.0005])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_a_narrow_peak_is_found_before_the_run_stops(seed, noise):
    rng = np.random.default_rng(seed)
    options = {"target_error": 0.001, "noise": noise or None, "seed": seed}
    model = annr.approximate(lambda x: peak(x) + noise * rng.normal(), SQUARE, 600, **options)
    assert model.values.max() > 0.5
    assert true_error(model, peak) < 0.002  # Without the peak it would be 0.0028.


def test_the_smooth_predictor_stops_within_a_factor_of_the_target_at_a_jump():
    def step(x):
        return x[..., 0] + (x[..., 1] > 0.3 + 0.4 * x[..., 0] ** 2)

    model = annr.approximate(step, SQUARE, 400, target_error=0.02, predictor="smooth", seed=0)
    assert model.stop_reason == "target_error"
    assert true_error(model, step) < 2 * 0.02


@pytest.mark.parametrize(("options", "novelty"), [({"labels": True}, 9), ({"log": True}, 5.0)])
def test_a_new_class_or_a_higher_mode_puts_off_the_end(options, novelty):
    def f(x):
        return int(4 * min(x[0], 0.99)) if "labels" in options else -10 * x[0]

    def stopped_at(g):
        return annr.approximate(g, SQUARE, target_error=0.9, seed=0, **options).n_points

    usual, turns = stopped_at(f), itertools.count(1)
    assert stopped_at(lambda x: novelty if next(turns) == usual else f(x)) > usual


def test_a_constant_ends_the_run_only_after_a_long_search():
    model = annr.approximate(lambda x: 1.0, SQUARE, target_error=0.1, seed=0)
    assert model.stop_reason == "target_error"
    assert 1000 <= len(model.points) < 1400


def test_every_output_must_reach_the_target_and_failures_do_not_matter():
    calls = iter(range(10**6))

    def f(x):
        return [np.nan, np.nan] if next(calls) < 3 else [0.01 * x[0], hill(x)]

    model = annr.approximate(f, SQUARE, target_error=0.05, seed=0)
    assert model.stop_reason == "target_error"
    assert 0.02 < model.estimate_error().max() < 0.05


def test_a_finished_script_costs_no_evaluation_when_run_again(tmp_path):
    options = {"target_error": 0.04, "checkpoint": tmp_path / "run.annr", "seed": 0}
    first = annr.approximate(hill, SQUARE, **options)
    again = annr.approximate(lambda x: 1 / 0, SQUARE, **options)
    assert (again.stop_reason, len(again.points)) == ("target_error", len(first.points))


def test_the_budget_still_holds_and_the_bar_shows_the_estimate(capsys):
    model = annr.approximate(hill, SQUARE, 60, target_error=1e-9, progress=True)
    assert (model.stop_reason, len(model.points)) == ("budget", 60)
    assert "error 0.0" in capsys.readouterr().err


def test_the_two_parts_of_a_complex_value_count_together():
    def f(x):
        return {"t": 0.01 * x[0], "z": hill(x) * (1 + 1j)}

    model = annr.approximate(f, SQUARE, target_error=0.05, seed=0)
    assert 0.03 < model.estimate_error()["z"] < 0.05
