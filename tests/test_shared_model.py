"""Predictions, integrals and single outputs come from one fit."""

import annr
import numpy as np
import pytest


def test_the_integral_is_that_of_the_prediction_when_values_are_repeated():
    x = np.repeat(np.linspace(0, 1, 7), 30)[:, None]
    y = 2 + np.sin(14 * x[:, 0]) + 0.05 * np.random.default_rng(0).standard_normal(len(x))
    model = annr.fit(x, y, [(0, 1)], noise="auto")
    middles = (np.arange(2000)[:, None] + 0.5) / 2000
    assert model.integrate().value == pytest.approx(model.predict(middles).mean(), abs=2e-3)


@pytest.mark.parametrize("log", [False, True])
def test_too_many_periodic_axes_are_refused_before_any_evaluation(log):
    with pytest.raises(ValueError, match="counts periodic ones twice"):
        annr.ANNR([annr.Periodic(0, 1)] * 33, predictor="smooth", log=log)
    model = annr.ANNR([annr.Periodic(0, 1)] * 33, log=log)
    model.tell(points := np.random.default_rng(0).random((5, 33)), points[:, 0])
    with pytest.raises(ValueError, match="counts periodic ones twice"):
        model.predict(points, "smooth")
    np.testing.assert_array_equal(model.predict(points), points[:, 0])


def test_keeping_an_integral_does_not_change_the_points_that_follow():
    def f(x):
        return np.sin(3 * x[0]) + (x[1] > 0.5 * x[0] + 0.2)

    runs = [annr.emulate(f, [(0, 1)] * 2, 50, seed=0, progress=False) for _ in range(2)]
    runs[0].integrate(n_samples=1024)
    first, second = (model.run(f, 80, progress=False).points for model in runs)
    np.testing.assert_allclose(first, second, atol=1e-9)
