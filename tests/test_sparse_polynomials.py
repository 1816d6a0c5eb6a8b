"""Functions that are a few terms among thousands."""

import annr
import numpy as np
import pytest
from scipy.stats import qmc

pytestmark = pytest.mark.filterwarnings("ignore:The balance properties")


def rosenbrock(z):
    return (100 * (z[..., 1:] - z[..., :-1] ** 2) ** 2 + (1 - z[..., :-1]) ** 2).sum(axis=-1)


def products(z):
    pairs = (z[..., :8] * z[..., 8:]) @ np.arange(1, 9)
    return pairs + z[..., 0] * z[..., 3] + z[..., 5] * z[..., 12]


def ishigami(z):
    return np.sin(z[..., 0]) * (1 + 0.1 * z[..., 2] ** 4) + 7 * np.sin(z[..., 1]) ** 2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("chosen", [False, True])
@pytest.mark.parametrize(
    ("f", "dimension", "side", "budget"),
    [(rosenbrock, 8, 2, 150), (products, 16, 1, 100), (ishigami, 3, np.pi, 100)],
)
def test_they_are_found_from_few_points(f, dimension, side, budget, chosen, seed):
    domain = [(-side, side)] * dimension
    if chosen:
        model = annr.emulate(f, domain, budget, seed=seed, progress=False)
    else:
        points = side * (2 * qmc.Sobol(dimension, seed=seed).random(budget) - 1)
        model = annr.fit(points, f(points), domain)
    test = np.random.default_rng(9).uniform(-side, side, (300, dimension))
    assert np.abs(model.predict(test) - f(test)).mean() < 1e-6 * f(test).std()


def test_their_gradient_is_exact():
    rng = np.random.default_rng(0)
    points, test = rng.uniform(-2, 2, (200, 6)), rng.uniform(-2, 2, (20, 6))
    complex_steps = rosenbrock(test[:, None] + 1e-20j * np.eye(6)).imag / 1e-20
    model = annr.fit(points, rosenbrock(points), [(-2, 2)] * 6)
    np.testing.assert_allclose(model.gradient(test), complex_steps, rtol=1e-8, atol=1e-6)


def test_they_are_found_under_noise():
    rng = np.random.default_rng(0)
    points, test = rng.uniform(-1, 1, (150, 16)), rng.uniform(-1, 1, (300, 16))
    values = products(points) + 0.05 * rng.standard_normal(150)
    model = annr.fit(points, values, [(-1, 1)] * 16, noise="auto")
    assert np.abs(model.predict(test) - products(test)).mean() < 0.03
    assert model.noise == pytest.approx(0.05, rel=0.3)
