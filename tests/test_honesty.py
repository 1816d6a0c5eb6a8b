"""Error bars and stopping on data that the model did not choose."""

import itertools
import warnings

import annr
import numpy as np
import pytest


def w(x):
    return np.sin(3 * x[..., 0]) * np.cos(2 * x[..., -1]) + x[..., 0] ** 2


def grid(*levels):
    return np.array(list(itertools.product(*(np.linspace(0, 1, count) for count in levels))))


def told(f, points, **settings):
    model = annr.ANNR([(0, 1)] * points.shape[1], predictor="smooth", seed=0, **settings)
    model.tell(points, f(points))
    return model


def uniform(dimension, count=500, seed=0):
    return np.random.default_rng(seed).random((count, dimension))


def errors_and_coverage(model, f, points):
    mean, std = model.predict(points, return_std=True)
    errors = np.abs(mean - f(points))
    return errors, np.mean(errors <= 2 * std + 1e-12)


def parabola_across(x):
    return np.sin(5 * x[..., 0]) + 4 * (x[..., 1] - 0.4) ** 2


def wave_across(x):
    return np.sin(5 * x[..., 0]) + np.cos(4 * x[..., 1] - 1)


def bowl(x):
    return ((2 * x - 0.8) ** 2).sum(axis=-1)


def bumps(x):
    return np.exp(-3 * (x - 0.35) ** 2).sum(axis=-1)


DESIGNS = {
    "four sweeps": (parabola_across, grid(40, 4)),
    "four sweeps of a wave": (wave_across, grid(40, 4)),
    "three sweeps": (wave_across, grid(40, 3)),
    "factorial": (bowl, grid(3, 3, 3, 3)),
    "factorial of bumps": (bumps, grid(3, 3, 3, 3)),
    "corner": (w, 0.05 * uniform(2, 100, seed=1)),
    "diagonal": (w, np.linspace([0, 0], [1, 1], 60)),
    "half of a line": (w, 0.5 * uniform(1, 30)),
}


@pytest.mark.filterwarnings("ignore::annr.DesignWarning")
@pytest.mark.parametrize("name", DESIGNS)
def test_error_bars_hold_in_the_gaps_of_a_design(name):
    f, points = DESIGNS[name]
    model, test = told(f, points), uniform(points.shape[1])
    errors, coverage = errors_and_coverage(model, f, test)
    assert coverage >= 0.8
    # Wide bars would pass that.
    assert errors.mean() / 3 <= model.estimate_error() < f(test).std() * 2


@pytest.mark.parametrize("f", [w, lambda x: np.tanh(6 * x[..., 0] - 3) / (1 + x[..., 1] ** 2)])
def test_more_steps_on_each_line_do_no_harm(f):
    test = uniform(2)
    coarse, fine = (told(f, grid(steps, 10)) for steps in (20, 200))
    errors, coverage = errors_and_coverage(fine, f, test)
    assert errors.mean() < 3 * errors_and_coverage(coarse, f, test)[0].mean() + 1e-7
    assert coverage > 0.9


def test_a_step_is_resolved_along_a_sweep_and_the_gaps_are_smooth():
    def f(x):
        return w(x) + (x[..., 0] > 0.503)

    model = told(f, grid(100, 6))
    on_line = np.column_stack([np.linspace(0.002, 0.998, 333), np.full(333, 0.4)])
    assert np.median(np.abs(model.predict(on_line) - f(on_line))) < 1e-4
    across = np.column_stack([np.full(4001, 0.3), np.linspace(0.3, 0.7, 4001)])
    values = model.predict(across)
    assert np.abs(np.diff(values)).max() < 1e-3
    slopes = np.gradient(values, across[:, 1])
    assert np.median(np.abs(model.gradient(across)[:, 1] - slopes)) < 1e-3


def test_gaps_that_later_points_fill_are_forgotten():
    model = told(wave_across, grid(40, 3))
    before = model.estimate_error()
    model.tell(points := uniform(2, 150), wave_across(points))
    assert model.estimate_error() < 1e-3 * before


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (grid(20, 2), "axis x1 has only 2 levels"),
        (grid(2, 2, 2, 2, 2, 2), "axis x0 has only 2 levels"),
        (uniform(2, 50) * [1, 0.05], "only 5% of axis x1"),
        (np.linspace([0, 1, 0], [1, 0, 1], 40), "lie on a line"),
    ],
)
def test_a_design_that_hides_a_direction_warns_once(points, cause):
    model = told(bowl, points)
    with pytest.warns(annr.DesignWarning, match=cause) as caught:
        model.estimate_error()
        model.predict(points[:2], return_std=True)
    assert [warning.filename for warning in caught] == [__file__]


def test_an_integer_axis_with_all_its_levels_is_no_cause_for_a_warning():
    points = np.column_stack([uniform(1, 40), np.arange(40) % 2])
    model = annr.fit(points, w(points), [(0, 1), annr.Integer(0, 1)])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert model.estimate_error() < 1.7e-3


@pytest.mark.filterwarnings("ignore:.*far outside")
@pytest.mark.parametrize("dimension", [1, 2])
@pytest.mark.parametrize("x", [-3.0, -0.4, 9.4, 9.5, 10.0, 12.0, 50.0])
def test_error_bars_hold_outside_the_box(dimension, x):
    points = 9 * grid(*[10] * dimension)
    model = annr.fit(points, 2 * points[:, 0], [(0, 9)] * dimension)
    mean, std = model.predict([[x, 4.0][:dimension]], return_std=True)
    assert abs(mean[0] - 2 * x) <= 2 * std[0] + 1e-9


@pytest.mark.parametrize("f", [parabola_across, wave_across])
@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.slow
def test_a_run_on_top_of_sweeps_looks_between_them_before_it_stops(f, shuffled):
    points = np.random.default_rng(0).permutation(grid(40, 3)) if shuffled else grid(40, 3)
    model = told(f, points).run(f, 500, target_error=0.005, progress=False)
    assert model.stop_reason == "target_error"
    assert len(points) < model.n_points < 250
    assert annr.metrics.mae(model, f) < 0.005


def test_a_run_does_not_stop_while_its_forecasts_fail():
    # The last values are far from what the earlier ones predict, and too few to move the estimate.
    points = uniform(2, 200)
    values = w(points)
    honest = annr.fit(points, values, [(0, 1)] * 2).run(w, 201, target_error=1e-2, progress=False)
    assert (honest.stop_reason, honest.n_points) == ("target_error", 200)
    values[-3:] += 3e-2
    model = annr.fit(points, values, [(0, 1)] * 2)
    assert model.estimate_error() < 1.7e-3
    assert model.run(w, 201, target_error=1.7e-3, progress=False).stop_reason == "budget"


ROUNDINGS = {
    "decimals": lambda y: np.round(y, 3),
    "digits": lambda y: np.array([float(f"{1000 + 900 * v:.4g}") for v in y]),
    "single": lambda y: np.asarray(y + 300, np.float32).astype(float),
}


@pytest.mark.parametrize("dimension", [1, 2])
@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_rounded_values_set_a_floor_under_the_errors(rounding, dimension):
    def f(x):
        return ROUNDINGS[rounding](w(x))

    model = told(f, uniform(dimension, 40 * dimension**2, seed=2))
    errors, coverage = errors_and_coverage(model, f, uniform(dimension))
    assert coverage > 0.85
    assert 0.5 < model.estimate_error() / errors.mean() < (4 if dimension > 1 else 30)


def test_a_target_below_the_rounding_ends_the_run_and_says_so():
    with pytest.warns(RuntimeWarning, match=r"rounded.*0\.00033"):
        model = annr.emulate(lambda x: w(x).round(3), [(0, 1)], 2000, target_error=5e-5, seed=0)
    assert model.stop_reason == "rounding"
    assert model.n_points < 100


def test_a_polynomial_of_round_inputs_is_not_taken_for_rounded():
    x = np.arange(30.0)[:, None]
    assert annr.fit(x, 3 * x[:, 0] ** 2 + x[:, 0]).estimate_error() < 1e-6


def spectrum(x):
    t = np.linspace(0, 1, 100)
    return np.outer(w(x), t) + np.outer(20 * np.maximum(x[:, 0] - 0.5, 0) ** 3, np.cos(9 * t))


@pytest.mark.slow
def test_many_outputs_are_learnt_from_the_last_rows_too():
    left, right = uniform(2, 1024) * [0.5, 1], uniform(2, 61, seed=1) * [0.5, 1] + [0.5, 0]
    test = uniform(2, 100, seed=2) * [0.3, 1] + [0.7, 0]
    at_once, stepwise = told(spectrum, np.vstack([left, right])), told(spectrum, left)
    stepwise.predict(test)
    stepwise.tell(right, spectrum(right))
    errors, coverage = errors_and_coverage(at_once, spectrum, test)
    assert errors.mean() < 1e-2
    assert coverage > 0.8
    np.testing.assert_allclose(stepwise.predict(test), at_once.predict(test), atol=1e-9)


@pytest.mark.slow
def test_many_outputs_are_learnt_from_rare_rows_among_thousands():
    points = uniform(2, 4096) * [0.5, 1]
    points[1:4000:50, 0] += 0.5
    test = uniform(2, 100, seed=2) * [0.3, 1] + [0.7, 0]
    assert errors_and_coverage(told(spectrum, points), spectrum, test)[0].mean() < 1e-2


def test_a_small_output_is_learnt_beside_many_huge_ones():
    def f(x):
        huge = 1e19 * np.outer(w(x), np.linspace(1, 2, 80))
        return np.column_stack([huge, 1e-3 * np.cos(4 * x[:, 1])])

    test = uniform(2, 100, seed=2)
    assert np.abs(told(f, uniform(2, 100)).predict(test) - f(test))[:, -1].mean() < 1e-7
