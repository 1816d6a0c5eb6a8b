"""The smooth model invents nothing, and its outputs keep out of each other's way."""

import annr
import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.stats import qmc


def learn(f, dimension, budget, seed=0, **options):
    model = annr.ANNR([(0, 1)] * dimension, predictor="smooth", seed=seed, threads=1, **options)
    model.run(f, budget, vectorized=True)
    return model


def queries(dimension, count=4000):
    if dimension == 1:
        return np.linspace(0, 1, 20_001)[:, None]
    return np.random.default_rng(99).random((count, dimension))


def error(model, f, predictor=None):
    x = queries(model.points.shape[1])
    return np.abs(model.predict(x, predictor) - f(x)).mean(axis=0)


def resonance(x):
    return 1 / (1 + ((x[:, 0] - 0.41) / 0.001) ** 2)


@pytest.mark.parametrize("seed", range(3))
def test_a_narrow_resonance_has_no_phantom_peaks(seed):
    model = learn(resonance, 1, 60, seed)
    x = queries(1)
    predicted = model.predict(x)
    assert -0.01 < predicted.min() < predicted.max() < 1.01
    area = 0.001 * (np.arctan(590) + np.arctan(410))
    assert predicted.mean() == pytest.approx(area, rel=0.01)
    order = np.argsort(model.points[:, 0])
    spline = CubicSpline(model.points[order, 0], model.values[order])
    assert error(model, resonance) < np.abs(spline(x[:, 0]) - resonance(x)).mean()


SHAPES = {
    "peak": lambda r, width: 1 / (1 + (r / width) ** 2),
    "spike": lambda r, width: np.exp(-r / (5 * width)),
    "cusp": lambda r, width: np.sqrt(r),
    "pole": lambda r, width: 1 / (r + width),
    "logarithm": lambda r, width: np.log(r + width**2),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("dimension", "budget"), [(1, 25), (1, 70), (2, 90), (3, 110)])
@pytest.mark.slow
def test_smooth_is_never_much_worse_than_linear(shape, dimension, budget):
    rng = np.random.default_rng([dimension, budget, len(shape)])
    centre, width = rng.uniform(0.1, 0.9, dimension), 10 ** rng.uniform(-3, -1.5)

    def f(x):
        return SHAPES[shape](np.linalg.norm(x - centre, axis=1), width)

    model = learn(f, dimension, budget)
    assert error(model, f) < 1.5 * error(model, f, "linear")


@pytest.mark.parametrize("dimension", [1, 2, 4])
def test_points_told_again_after_rounding_do_no_harm(dimension):
    def f(x):
        return np.tanh(10 * (x[:, 0] - x[:, -1] ** 2))

    model = learn(f, dimension, 20 if dimension == 1 else 120)
    before = error(model, f)
    model.tell(model.points.round(6), model.values.round(6))
    assert error(model, f) < 1.2 * before


def test_the_order_of_outputs_does_not_matter():
    def f(x):
        waves = [np.sin(k * x[:, 0]) + x[:, 1] for k in (1, 2, 3, 4)]
        return np.column_stack([*waves, x[:, 1] + ((x**2).sum(axis=1) < 0.5)])

    points = np.random.default_rng(0).random((300, 2))
    errors = []
    for order in ([0, 1, 2, 3, 4], [4, 2, 0, 3, 1]):
        model = annr.ANNR([(0, 1)] * 2, predictor="smooth")
        model.tell(points, f(points)[:, order])
        errors.append(error(model, lambda x, order=order: f(x)[:, order])[np.argsort(order)])
    np.testing.assert_allclose(*errors, rtol=0.01)
    assert errors[0][:4].max() < 1e-6


def test_thousands_of_outputs_are_as_accurate_as_one_model_each():
    def spectrum(x):
        frequencies = np.linspace(0, 1, 3000)
        return (1 + x[:, 1:]) * np.exp(-(((frequencies - x[:, :1]) / 0.5) ** 2))

    points, x = np.random.default_rng(0).random((100, 2)), queries(2, 300)
    together = annr.ANNR([(0, 1)] * 2, predictor="smooth")
    together.tell(points, spectrum(points))
    assert np.abs(together.predict(x) - spectrum(x)).mean() < 1e-5


def test_an_output_of_round_off_leaves_the_others_alone():
    def f(x):
        return np.sin(5 * x[:, 0]) / (0.1 + x[:, 1])

    def both(x):
        return np.column_stack([f(x), (x[:, 0] + x[:, 1]) - x[:, 1] - x[:, 0]])

    assert error(learn(both, 2, 80), both)[0] < 2 * error(learn(f, 2, 80), f)


@pytest.mark.parametrize("combine", [np.sum, np.prod])
def test_structure_is_found_in_many_dimensions(combine):
    def f(x):
        return combine(2 + np.sin(3 * x[:, :6] + np.arange(6)), axis=1)

    assert error(learn(f, 12, 130), f) < 1e-3 * f(queries(12)).std()


def test_its_points_beat_sobol_points_at_a_jump():
    def f(x):
        return np.sin(2 * x[:, 1]) + (x[:, 0] > 0.3 + 0.4 * x[:, 1] ** 2)

    points = qmc.Sobol(2, seed=0).random(128)
    passive = annr.ANNR([(0, 1)] * 2, predictor="smooth")
    passive.tell(points, f(points))
    assert error(learn(f, 2, 128), f) < 0.3 * error(passive, f)


def test_a_first_batch_is_even_on_each_axis():
    points = annr.ANNR([(0, 1)] * 8, predictor="smooth", seed=0).ask(128)
    counts = np.array([np.histogram(column, 4, (0, 1))[0] for column in points.T])
    assert np.abs(counts - 32).max() <= 3  # Random points scatter by 5.
