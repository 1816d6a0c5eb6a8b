"""Gradients of the smooth predictor, and solvers that run on it."""

import annr
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import minimize


def told(f, domain, count):
    model = annr.ANNR(domain, strategy="uniform", predictor="smooth", seed=0)
    model.run(f, count, vectorized=True)
    return model


def differences(model, x, step):
    steps = step * np.eye(x.shape[1])
    return np.stack([(model.predict(x + h) - model.predict(x - h)) / (2 * step) for h in steps], -1)


def inside(count, dimension):
    return np.random.default_rng(1).uniform(0.1, 0.9, (count, dimension))


def front(x):
    return np.tanh(10 * (x[:, 0] - x[:, 1] ** 2))


def wave(x):
    return np.sin(3 * x[:, 0]) * np.exp(x[:, 1])


def test_the_gradient_is_in_the_users_units():
    def f(x):
        return np.column_stack([np.sin(x[:, 0] / 100) * np.log(x[:, 1]), x[:, 0] ** 2])

    model = told(f, [(300, 600), annr.Log(10, 1e4)], 150)
    unit = inside(50, 2)
    t, p = 300 + 300 * unit[:, 0], 10 * 1000 ** unit[:, 1]
    gradient = model.gradient(np.column_stack([t, p]))
    np.testing.assert_allclose(gradient[:, 0, 0], np.cos(t / 100) / 100 * np.log(p), atol=1e-5)
    np.testing.assert_allclose(gradient[:, 0, 1] * p, np.sin(t / 100), atol=1e-4)
    np.testing.assert_allclose(gradient[:, 1, 0], 2 * t, rtol=1e-4)


@pytest.mark.parametrize("f", [front, wave, lambda x: np.abs(x - 0.4).sum(axis=1) ** 1.5])
@pytest.mark.parametrize("dimension", [2, 5])
def test_predictions_do_not_jitter(f, dimension):
    model, x = told(f, [(0, 1)] * dimension, 200), inside(200, dimension)
    gradient = model.gradient(x)
    size = np.abs(gradient).mean()
    assert np.abs(differences(model, x, 1e-6) - gradient).mean() < 1e-6 * size
    assert np.abs(differences(model, x, 1e-8) - gradient).mean() < 1e-4 * size


@pytest.mark.parametrize("analytic", [True, False])
def test_an_optimiser_finds_the_minimum(analytic):
    def valley(x):
        return (0.6 - x[:, 0]) ** 2 + 5 * (x[:, 1] - x[:, 0] ** 2) ** 2

    model = told(valley, [(0, 1)] * 2, 100)
    slope = model.gradient if analytic else None
    found = minimize(model.predict, [0.1, 0.9], jac=slope, bounds=[(0, 1)] * 2)
    assert found.success
    np.testing.assert_allclose(found.x, [0.6, 0.36], atol=1e-3)


def test_an_ode_solver_takes_as_many_steps_as_on_f():
    def pendulum(x):
        return np.column_stack([x[:, 1], -np.sin(x[:, 0])])

    model = told(pendulum, [(-2, 2)] * 2, 150)
    learnt, exact = (
        solve_ivp(lambda t, y, f=f: f(y[None])[0], (0, 10), [1, 0], rtol=1e-9, atol=1e-9)
        for f in (model.predict, pendulum)
    )
    np.testing.assert_allclose(learnt.y[:, -1], exact.y[:, -1], atol=1e-5)
    assert learnt.nfev < 1.2 * exact.nfev
