"""Periodic axes have no seam, in the search or in the nearest and linear predictors."""

import itertools

import annr
import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import cKDTree

CIRCLE = annr.Periodic(0, 1)


def told(bounds, n, seed=0):
    rng = np.random.default_rng(seed)
    model = annr.ANNR(bounds)
    model.tell(rng.random((n, len(bounds))), rng.random(n))
    return model, rng.random((500, len(bounds)))


def disc(x, centre):
    return 1.0 * (np.linalg.norm((x - centre + 0.5) % 1 - 0.5, axis=1) < 0.3)


@pytest.mark.parametrize("n", [2, 30, 3000])
@pytest.mark.parametrize("periods", [[1], [1, 0], [1, 1], [0, 1, 0, 1, 1]])
def test_nearest_agrees_with_scipys_periodic_tree(periods, n):
    model, X = told([CIRCLE if period else (0, 1) for period in periods], n)
    expected = model.values[cKDTree(model.points, boxsize=periods).query(X)[1]]
    np.testing.assert_array_equal(model(X), expected)
    np.testing.assert_array_equal(model(X - 3 * np.array(periods)), expected)


@pytest.mark.parametrize(("d", "n"), [(2, 3), (2, 100), (3, 40)])
def test_linear_agrees_with_qhull_on_a_tiling(d, n):
    model, X = told([CIRCLE] * d, n)
    shifts = list(itertools.product(range(-2, 3) if n < 10 else range(-1, 2), repeat=d))
    tiled = np.vstack([model.points + shift for shift in shifts])
    expected = LinearNDInterpolator(tiled, np.tile(model.values, len(shifts)))(X)
    np.testing.assert_allclose(model.predict(X, "linear"), expected, atol=1e-4)  # Ties are skewed.


@pytest.mark.parametrize("predictor", ["nearest", "linear"])
def test_turning_the_data_turns_predictions_bars_and_gradients(predictor):
    model, X = told([CIRCLE, (0, 1)], 100)
    turned, turn = annr.ANNR([CIRCLE, (0, 1)]), np.array([0.37, 0])
    turned.tell((model.points + turn) % 1, model.values)
    X[:, 1] = 0.1 + 0.8 * X[:, 1]
    np.testing.assert_allclose(
        turned.predict(X + turn, predictor, return_std=True),
        model.predict(X, predictor, return_std=True),
        atol=1e-5,
    )
    np.testing.assert_allclose(
        turned.gradient(X + turn, "linear"), model.gradient(X, "linear"), rtol=1e-4, atol=1e-4
    )


@pytest.mark.parametrize("predictor", ["nearest", "linear"])
@pytest.mark.parametrize("d", [2, 3])
def test_a_feature_on_the_seam_is_learnt_as_well_as_one_in_the_middle(d, predictor):
    X = np.random.default_rng(1).random((10000, d))

    def error(centre, seed):
        model = annr.ANNR([CIRCLE] * d, predictor=predictor, seed=seed)
        model.run(lambda x: disc(x, centre), 400, vectorized=True)
        return np.abs(model(X) - disc(X, centre)).mean()

    seam, middle = (np.mean([error(centre, seed) for seed in range(4)]) for centre in (0, 0.5))
    assert seam == pytest.approx(middle, rel=0.2)


@pytest.mark.parametrize("d", [1, 2, 4])
def test_points_neither_crowd_nor_avoid_the_seam(d):
    model = annr.ANNR([CIRCLE] * d, seed=0).run(lambda x: 0 * x[:, 0], 2000, vectorized=True)
    near_seam = np.abs(model.points - 0.5) > 0.475
    assert near_seam.mean() == pytest.approx(0.05, rel=0.2)
    assert cKDTree(model.points, boxsize=1).query(model.points, 2)[0][:, 1].min() > 1e-5
