"""Error bars, error estimates and gradients of the nearest and linear predictors."""

import annr
import numpy as np
import pytest
from scipy.spatial import Delaunay
from scipy.stats import spearmanr


def front(x):
    return np.tanh(9 * (x[:, 0] - 0.3 - 0.4 * x[:, -1] ** 2))


def heavy_tail(x):
    return np.exp(6 * x[:, 0] * x[:, -1])


def cliff(x):
    return np.sin(3 * x[:, -1]) + 4.0 * (x[:, 0] + 0.3 * x[:, -1] ** 2 > 0.6)


def uniform(n, d, seed=5):
    return np.random.default_rng(seed).random((n, d))


def learn(f, d, budget, **settings):
    return annr.ANNR([(0, 1)] * d, seed=0, **settings).run(f, budget, vectorized=True)


@pytest.mark.parametrize("predictor", ["nearest", "linear"])
@pytest.mark.parametrize(
    ("f", "d"), [(front, 2), (front, 5), (heavy_tail, 3), (heavy_tail, 9), (cliff, 2), (cliff, 4)]
)
def test_bars_and_the_estimate_match_the_true_errors(f, d, predictor):
    model, X = learn(f, d, 300, predictor=predictor), uniform(8000 // d, d)
    mean, std = model.predict(X, return_std=True)
    errors = np.abs(mean - f(X))
    np.testing.assert_array_equal(mean, model.predict(X))
    # The local spline overshoots on a heavy tail, which makes the bars a little too long there.
    assert 0.88 <= np.mean(errors <= 2 * std) <= (0.998 if f is heavy_tail else 0.99)
    assert f is cliff or std.mean() < 2.5 * errors.mean()  # At a jump they span it.
    assert spearmanr(errors, std).statistic > 0.3
    assert 0.5 < model.estimate_error() / errors.mean() < 2


@pytest.mark.parametrize("predictor", ["nearest", "linear"])
def test_bars_span_a_jump_and_are_short_away_from_it(predictor):
    model, y = learn(cliff, 2, 300, predictor=predictor), np.linspace(0.05, 0.95, 200)
    on_jump = np.stack([0.6 - 0.3 * y**2, y], axis=1)
    mean, std = model.predict(on_jump, return_std=True)
    below, above = np.sin(3 * y), np.sin(3 * y) + 4
    assert np.mean((mean - 2 * std < below + 0.1) & (mean + 2 * std > above - 0.1)) > 0.9
    assert model.predict(on_jump + np.array([0.2, 0]), return_std=True)[1].max() < 0.3


@pytest.mark.parametrize("predictor", ["nearest", "linear"])
def test_bars_at_known_points_are_the_noise(predictor):
    for noise in (None, 0.25):
        model = learn(front, 2, 50, predictor=predictor, noise=noise)
        std = model.predict(model.points, return_std=True)[1]
        np.testing.assert_allclose(std, noise or 0, atol=1e-6)


@pytest.mark.parametrize("predictor", ["nearest", "linear"])
@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_bars_are_in_the_units_of_each_output(predictor, scale):
    points, X = uniform(80, 2, 0), uniform(50, 2)
    model = annr.ANNR([(0, 1)] * 2, predictor=predictor)
    model.tell(points, front(points)[:, None] * [1, scale])
    std = model.predict(X, return_std=True)[1]
    np.testing.assert_allclose(std[:, 1], scale * std[:, 0], rtol=1e-4)


@pytest.mark.parametrize("d", [2, 3, 5])
def test_the_linear_gradient_is_that_of_qhulls_simplex(d):
    points, X = uniform(60 * d, d, 0), 0.3 + 0.4 * uniform(100, d)
    model = annr.ANNR([(0, 1)] * d, predictor="linear")
    model.tell(points, front(points))
    mesh = Delaunay(points)
    corners = points[mesh.simplices[mesh.find_simplex(X)]]
    rises = np.stack([front(simplex)[1:] - front(simplex)[0] for simplex in corners])
    expected = np.linalg.solve(corners[:, 1:] - corners[:, :1], rises[..., None])[..., 0]
    np.testing.assert_allclose(model.gradient(X), expected, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("d", [1, 2, 4])
def test_the_linear_gradient_matches_differences_beyond_the_hull_too(d):
    model, X = learn(front, d, 40, predictor="linear"), 1.4 * uniform(100, d) - 0.2
    steps = 1e-6 * np.eye(d)
    differences = np.stack([(model(X + step) - model(X - step)) / 2e-6 for step in steps], axis=1)
    np.testing.assert_allclose(model.gradient(X), differences, atol=1e-4)


def test_the_linear_gradient_of_a_plane_holds_on_a_grids_nodes_and_edges():
    axis = np.linspace(0, 1, 5)
    grid = np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
    model = annr.ANNR([(0, 1)] * 3, predictor="linear")
    model.tell(grid, grid @ [2, -3, 0.5])
    X = np.vstack([grid, (grid[1:] + grid[:-1]) / 2])
    np.testing.assert_allclose(model.gradient(X), np.tile([2, -3, 0.5], (len(X), 1)), atol=1e-6)


@pytest.mark.parametrize("predictor", ["nearest", "linear"])
@pytest.mark.parametrize("d", [2, 3])
def test_the_estimate_holds_at_a_flat_jump_that_the_points_hug(d, predictor):
    def step(x):
        return 1.0 * (x[:, 0] + 0.3 * x[:, 1:].sum(axis=1) > 0.7)

    model, X = learn(step, d, 300, predictor=predictor), uniform(40_000, d)
    assert 0.5 < model.estimate_error() / np.abs(model(X) - step(X)).mean() < 2
