import math

import annr
import numpy as np
import pandas as pd
import pytest
from annr import metrics
from numpy.testing import assert_array_equal


def constant_model(domain, value=0.0):
    model = annr.ANNR(domain)
    model.tell(model.domain.sample(1, seed=0), [value])
    return model


@pytest.mark.parametrize("d", [1, 2, 5])
def test_errors_of_a_ramp_match_closed_forms(d):
    model = constant_model([(0, 1)] * d)
    for metric, exact in ((metrics.mae, 1 / 2), (metrics.rmse, 3**-0.5), (metrics.max_error, 1)):
        error = metric(model, lambda X: -X[:, 0], vectorized=True)
        assert error == pytest.approx(exact, rel=5e-3)


def test_errors_are_taken_over_the_domain_not_its_box():
    model = constant_model(annr.Ball([0, 0], 1))
    assert metrics.mae(model, np.linalg.norm, n=10_000) == pytest.approx(2 / 3, rel=5e-3)


def test_the_test_set_is_a_grid_in_two_dimensions_and_uniform_above():
    grid = metrics.test_points([(0, 1), (2, 4)], 10)
    assert_array_equal(grid, [[x, y] for y in (2, 3, 4) for x in (0, 0.5, 1)])
    cube = annr.Box([0] * 3, [1] * 3)
    assert_array_equal(metrics.test_points(cube, 10, seed=3), cube.sample(10, seed=3))


def test_a_domain_that_the_grid_misses_gets_uniform_points():
    lens = annr.Ball([-3, -3], 4.9498) & annr.Ball([4, 4], 4.9498)
    points = metrics.test_points(lens, 1000)
    assert len(points) == 1000
    assert lens.contains(points).all()


def test_the_test_set_is_not_the_models_own_points():
    model = annr.approximate(np.sum, [(0, 1)] * 3, budget=50, strategy="uniform", seed=0)
    assert not np.isin(metrics.test_points(model.domain, 50, seed=0), model.points).any()


def test_several_outputs_are_pooled():
    model = constant_model([(0, 1)], [0.0, 1.0])
    assert metrics.mae(model, lambda x: [3, 5], n=4) == 3.5
    assert metrics.rmse(model, lambda x: [3, 5], n=4) == pytest.approx(math.sqrt(12.5))
    assert metrics.max_error(model, lambda x: [3, 5], n=4) == 4


def test_any_function_can_be_scored_on_given_points():
    assert metrics.rmse(lambda X: 1e200 * X[:, 0], lambda x: 0, [[1], [-1]]) == pytest.approx(1e200)


def test_points_where_f_is_not_finite_are_left_out():
    with pytest.warns(RuntimeWarning, match="left out 1 of 3"):
        assert metrics.mae(constant_model([(0, 1)]), lambda x: x[0] or np.nan, n=3) == 0.75


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        (lambda x: [1, 2], {"n": 4}, "f has 2 output"),
        (lambda X: X[0], {"n": 4, "vectorized": True}, "f's result must have shape"),
        (lambda x: np.nan, {"n": 4}, "not finite at any"),
        (np.sum, {"n": 0}, "n must be at least 1"),
        (np.sum, {"points": []}, "points is empty"),
        (np.sum, {"points": [[0, 0]], "n": 4}, "not both"),
    ],
)
def test_bad_input_is_refused(f, options, message):
    with pytest.raises(ValueError, match=message):
        metrics.mae(constant_model([(0, 1), (0, 1)]), f, **options)


def test_a_table_of_points_is_read_by_name():
    model = constant_model({"a": (0, 1), "b": (0, 10), "mesh": 64})
    table = pd.DataFrame({"b": [4.0, 8.0], "a": [0.0, 1.0]})
    assert metrics.mae(model, lambda x: x[1] + x[2], table) == 70
    assert metrics.max_error(model, lambda b, mesh, a: b - a, table, keywords=True) == 7


def test_the_grid_follows_the_kinds_of_axes():
    grid = metrics.test_points([annr.Log(1, 100), 7, annr.Periodic(0, 360)], 9)
    np.testing.assert_allclose(
        sorted(grid.tolist()), [[x, 7, angle] for x in (1, 10, 100) for angle in (0, 120, 240)]
    )
    assert metrics.test_points([annr.Integer(2, 4)]).tolist() == [[2], [3], [4]]


def test_points_that_where_forbids_are_not_tested():
    model = annr.ANNR([(0, 1)], where=lambda X: X[:, 0] <= 0.5)
    model.tell([0.0], [0.0])
    assert metrics.max_error(model, lambda x: x[0], n=11) == 0.5


def test_complex_and_named_outputs_are_pooled_by_modulus():
    model = constant_model([(0, 1)], {"E": 1j, "v": [0, 0]})
    truth = {"v": [1, 0], "E": 3 + 5j}
    assert metrics.mae(model, lambda x: truth, n=2) == 2
    assert metrics.max_error(model, lambda x: truth, n=2) == 5


def test_a_relative_error():
    model = constant_model([(1, 2)], 3.0)
    assert metrics.mae(model, lambda x: x[0], n=2, relative=True) == (2 + 0.5) / 2
    with pytest.raises(ValueError, match="zero"):
        metrics.mae(model, lambda x: x[0] - 1, n=2, relative=True)


@pytest.mark.parametrize("labels", [("fcc", "hcp"), (225, 1)])
def test_the_error_of_labels_is_the_share_that_is_wrong(labels):
    model = annr.ANNR([(0, 1)], labels=True)
    model.tell([0.0], labels[:1])
    assert metrics.mae(model, lambda x: labels[int(x[0] > 0.7)], n=4) == 0.25
    assert model.predict([1.0]).tolist() == [labels[0]]
    with pytest.raises(ValueError, match="no magnitude"):
        metrics.rmse(model, lambda x: labels[0], n=4)
