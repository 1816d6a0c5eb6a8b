"""The smooth model on noisy values, and its error bars."""

import annr
import numpy as np
import pytest


def bowl(x):
    return np.sin(3 * x[:, 0]) + x[:, -1] ** 2 * np.exp(x[:, 1])


def cliff(x):
    return np.sin(2 * x[:, 1]) + 2 * (x[:, 0] > 0.3 + 0.4 * x[:, 1] ** 2)


def front(x):
    return np.tanh(10 * (x[:, 0] - x[:, 1] ** 2))


def ridge(x):
    return 1 / (1.5 + np.sin(x @ np.linspace(1, 0, x.shape[1])))


def learn(f, dimension, budget, deviation=0.0, **options):
    rng = np.random.default_rng(5)
    model = annr.ANNR([(0, 1)] * dimension, predictor="smooth", seed=0, threads=1, **options)
    model.run(lambda x: f(x) + deviation * rng.standard_normal(len(x)), budget, vectorized=True)
    return model


def queries(dimension):
    return np.random.default_rng(99).random((3000, dimension))


def error(model, f):
    x = queries(model.points.shape[1])
    return np.abs(model.predict(x) - f(x)).mean()


@pytest.mark.parametrize(("f", "dimension"), [(front, 2), (bowl, 5), (ridge, 7)])
@pytest.mark.parametrize("deviation", [0, 0.05])
@pytest.mark.slow
def test_bars_and_the_estimate_match_the_true_errors(f, dimension, deviation):
    model = learn(f, dimension, 120, deviation, noise="auto" if deviation else None)
    x = queries(dimension)
    mean, std = model.predict(x, return_std=True)
    errors = np.abs(mean - f(x))
    assert (errors < 2 * std).mean() > 0.85
    if std.max() > 1e-10:  # Else a sparse polynomial has found f to rounding.
        assert (errors < 2 * std).mean() < 0.999
        assert 0.5 < model.estimate_error() / errors.mean() < 2


def test_bars_span_a_jump_and_are_short_away_from_it():
    model = learn(cliff, 2, 60)
    line = np.column_stack([np.linspace(0, 1, 20_001), np.full(20_001, 0.5)])
    mean, std = model.predict(line, return_std=True)
    assert 2 * std[np.diff(mean).argmax()] > 1.9
    assert std[np.abs(line[:, 0] - 0.4) > 0.25].max() < 0.05


@pytest.mark.parametrize("noise", ["auto", 0.1])
def test_noise_is_averaged_out_and_not_chased(noise):
    model = learn(bowl, 3, 200, 0.1, noise=noise)
    assert error(model, bowl) < 0.03
    assert model.noise == pytest.approx(0.1, rel=0.2)
    assert np.histogramdd(model.points, 2, [(0, 1)] * 3)[0].min() >= 12


def test_a_jump_stays_sharp_under_noise():
    assert error(learn(cliff, 2, 150, 0.02, noise="auto"), cliff) < 0.02


def test_estimating_the_noise_costs_little_on_exact_values():
    ratios = []
    for f, dimension in [(front, 2), (bowl, 5), (ridge, 7)]:
        exact = learn(f, dimension, 120)
        wary = annr.ANNR([(0, 1)] * dimension, predictor="smooth", noise="auto")
        wary.tell(exact.points, exact.values)
        ratios.append(error(wary, f) / error(exact, f))
    assert np.mean(ratios) < 1.5


def test_repeats_at_one_point_say_nothing_of_other_places():
    model = annr.ANNR([(0, 1)], predictor="smooth", noise="auto")
    model.tell([[0.5]] * 5, [1.0, 2.0, 3.0, 4.0, 5.0])
    mean, std = model.predict([[0.5], [0.9]], return_std=True)
    assert mean[0] == 3
    assert model.noise == pytest.approx(np.std([1, 2, 3, 4, 5], ddof=1))
    assert std[0] == pytest.approx(model.noise / np.sqrt(5))
    assert np.isposinf(std[1])
