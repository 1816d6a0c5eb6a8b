import numpy as np
import pytest
from annr.sklearn import ANNRRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.utils.estimator_checks import parametrize_with_checks

pytestmark = pytest.mark.slow

PREDICTORS = ["nearest", "linear", "smooth"]


@parametrize_with_checks([ANNRRegressor(predictor) for predictor in PREDICTORS])
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


def test_nearest_equals_one_nearest_neighbour():
    rng = np.random.default_rng(0)
    X, y, queries = rng.normal(size=(200, 3)), rng.random((200, 2)), 2 * rng.normal(size=(99, 3))
    ours = ANNRRegressor("nearest", rescale=False).fit(X, y).predict(queries)
    np.testing.assert_array_equal(ours, KNeighborsRegressor(1).fit(X, y).predict(queries))


def test_a_grid_search_prefers_smooth_on_smooth_data():
    X = np.random.default_rng(0).random((300, 2))
    search = GridSearchCV(ANNRRegressor(), {"predictor": PREDICTORS}, cv=3)
    search.fit(X, np.sin(4 * X[:, 0]) * X[:, 1])
    assert search.best_params_ == {"predictor": "smooth"}
    assert search.best_score_ > 0.999


def test_repeated_rows_are_averaged_and_constant_features_ignored():
    regressor = ANNRRegressor("linear").fit([[0, 7], [0, 7], [1, 7]], [1, 3, 4])
    assert regressor.predict([[0, 7], [0.5, -1]]) == pytest.approx([2, 3])
    assert regressor.fit([[5, 5], [5, 5]], [1, 2]).predict([[0, 0]]) == pytest.approx([1.5])


@pytest.mark.parametrize("predictor", PREDICTORS)
def test_error_bars_have_the_targets_shape_and_hold_the_truth(predictor):
    def f(X):
        return np.column_stack([np.sin(5 * X[:, 0]) * X[:, 1], np.exp(X[:, 0] * X[:, 1])])

    X, queries = np.random.default_rng(0).random((2, 60, 2))
    regressor = ANNRRegressor(predictor).fit(X, f(X))
    mean, std = regressor.predict(queries, return_std=True)
    np.testing.assert_array_equal(mean, regressor.predict(queries))
    assert std.shape == (60, 2)
    assert np.mean(np.abs(mean - f(queries)) < 3 * std) > 0.8
    assert std.mean() < 0.5 * f(queries).std()


def test_noise_is_estimated_and_averaged_out():
    rng = np.random.default_rng(0)
    X = np.repeat(rng.random((100, 1)), 2, axis=0)
    truth = np.sin(4 * X[:, 0])
    regressor = ANNRRegressor(noise="auto").fit(X, truth + 0.1 * rng.normal(size=200))
    assert regressor.noise_ == pytest.approx(0.1, rel=0.2)
    assert np.abs(regressor.predict(X) - truth).mean() < 0.03
