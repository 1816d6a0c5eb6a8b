import numpy as np
import pytest
from annr.sklearn import ANNRRegressor
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsRegressor
from sklearn.utils.estimator_checks import parametrize_with_checks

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
