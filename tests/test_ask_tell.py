"""The manual interface: shapes, types, refusals, and what the model then holds."""

import copy
import pickle
from fractions import Fraction
from itertools import product

import annr
import numpy as np
import pytest
from numpy.testing import assert_array_equal

SQUARE = [(0, 1), (0, 1)]


def contents(model):
    return [a.tolist() for a in (model.points, model.values, model.failed, model.pending)]


@pytest.fixture
def model():
    model = annr.ANNR(SQUARE, seed=0)
    X = model.ask(20)
    model.tell(X[:17], X[:17].sum(axis=1))
    model.tell(X[17], np.nan)
    return model


def test_a_new_model_is_empty():
    model = annr.ANNR([(0, 1)] * 3)
    assert model.points.shape == model.failed.shape == model.pending.shape == (0, 3)
    assert model.values.shape == (0,)
    assert model.stop_reason is None
    assert model.ask(0).shape == (0, 3)
    with pytest.raises(ValueError, match="no data"):
        model.predict([[0.5, 0.5, 0.5]])


def test_points_are_told_in_any_order_asked_for_or_not():
    model = annr.ANNR(SQUARE, seed=0)
    X = model.ask(3)
    model.tell(X[2], 2)
    model.tell([0.25, 0.5], 7)
    model.tell(X[:1], [0])
    assert_array_equal(model.points, [X[2], [0.25, 0.5], X[0]])
    assert_array_equal(model.values, [2, 7, 0])
    assert_array_equal(model.pending, X[1:2])
    model.withdraw(X[1])
    model.reserve([0.125, 0.5])
    assert model.pending.tolist() == [[0.125, 0.5]]


def test_telling_again_replaces_a_value_or_a_failure_but_a_failure_replaces_nothing():
    model = annr.ANNR(SQUARE)
    model.tell([[0.25, 0.5], [0.75, 0.5]], [1, np.nan])
    model.tell([[0.25, 0.5], [0.75, 0.5]], [2, 3])
    model.tell([0.25, 0.5], np.inf)
    assert contents(model) == [[[0.25, 0.5], [0.75, 0.5]], [2, 3], [], []]
    assert model.predict([0.2, 0.5]) == 2


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda a: a.astype(np.int32),
        lambda a: a.astype(np.float32),
        lambda a: a.astype(">f8"),
        lambda a: np.repeat(a, 2, axis=0)[::2],
        lambda a: np.vectorize(Fraction, otypes=[object])(a),
    ],
)
def test_any_real_array_works(convert):
    X, y = np.array([[0.0, 1], [2, 3], [4, 0]]), np.array([5.0, 6, 7])
    model = annr.ANNR([(0, 4), (0, 4)])
    model.tell(convert(X), convert(y))
    assert_array_equal(model.points, X)
    assert_array_equal(model.predict(convert(X)), y)


@pytest.mark.parametrize("dimension", [1, 2])
def test_arrays_and_lists_of_any_shape_are_told_alike(dimension):
    """Arrays take a shortcut past the checks that lists go through."""

    def outcome(X, y):
        model = annr.ANNR([(0, 1)] * dimension, strategy="uniform")
        try:
            model.tell(X, y)
        except ValueError as error:
            return str(error)
        return contents(model)

    shapes = [shape for rank in range(4) for shape in product(range(3), repeat=rank)]
    arrays = [np.random.default_rng(0).random(shape) for shape in shapes]
    for X, y in product([array for array in arrays if array.size], arrays):
        assert outcome(X, y) == outcome(X.tolist(), y), (X.shape, y.shape)


def test_masked_values_fail():
    model = annr.ANNR(SQUARE)
    model.tell(np.array([[0.0, 0], [1, 1]]), np.ma.array([1, 2], mask=[False, True]))
    assert contents(model) == [[[0, 0]], [1], [[1, 1]], []]


def test_predictions_take_the_shape_of_the_points(model):
    assert model.predict(np.zeros((4, 5, 2))).shape == (4, 5)
    assert model.predict(np.zeros((0, 2))).shape == (0,)
    assert isinstance(model(model.points[3]), float)
    assert model(model.points[3]) == model.values[3]


def test_several_outputs():
    model = annr.ANNR(SQUARE)
    model.tell([0.5, 0.5], np.nan)
    model.tell([0, 0], [1, 2, 3])
    model.tell([[1, 1]], [[4, 5, 6]])
    model.tell([0.5, 0.25], np.nan)
    assert_array_equal(model.predict([[0.9, 0.9], [0, 0.1]]), [[4, 5, 6], [1, 2, 3]])
    assert model.predict([0, 0]).shape == (3,)
    assert len(model.failed) == 2


def test_one_dimension_needs_no_last_axis():
    model = annr.ANNR([(0, 1)])
    model.tell([0, 0.5], [1, 2])
    model.tell(1, 3)
    assert model.ask(2).shape == (2, 1)
    assert_array_equal(model.predict([0.1, 0.6, 0.9]), [1, 2, 3])
    assert_array_equal(model.predict([[0.1]]), [1])
    assert model.predict(0.9) == 3


@pytest.mark.parametrize(
    ("method", "arguments", "error", "message"),
    [
        ("tell", ([0.5], 1), ValueError, "X must have shape"),
        ("tell", (np.zeros((2, 2, 2)), [1, 2]), ValueError, "X must have shape"),
        ("tell", ([[0.1, 0.2], [0.3]], [1, 2]), (ValueError, TypeError), "X "),
        ("tell", ([[0.1, 0.2], [0.3, 0.4]], [1, 2, 3]), ValueError, "y must"),
        ("tell", ([[0.1, 0.2], [0.3, 0.4]], 1), ValueError, "y must"),
        ("tell", ([0.1, 0.2], []), ValueError, "y must"),
        ("tell", ([0.1, 0.2], [1, 2]), ValueError, "2 values"),
        ("tell", ([[0.1, 0.2], [np.nan, 0.4]], [1, 2]), ValueError, "NaN|finite"),
        ("tell", ([[0.1, 0.2], [1.5, 0.4]], [1, 2]), ValueError, "outside"),
        ("tell", ([0.1, 0.2], None), TypeError, "y must"),
        ("tell", ([0.1, 0.2], "1"), TypeError, "y must"),
        ("tell", ([0.1, 0.2], 1j), TypeError, "y must"),
        ("tell", (["a", "b"], 1), TypeError, "X must"),
        ("ask", (-1,), ValueError, "n must"),
        ("ask", (1.5,), TypeError, "n must"),
        ("withdraw", ([0.123, 0.456],), ValueError, "pending"),
        ("predict", ([[0.1, 0.2, 0.3]],), ValueError, "X must have shape"),
        ("predict", ([[0.1, np.nan]],), ValueError, "NaN|finite"),
        ("predict", ([[0.1, 0.2]], "cubic"), ValueError, "predictor must"),
    ],
)
def test_wrong_input_is_refused_and_changes_nothing(model, method, arguments, error, message):
    before = contents(model)
    with pytest.raises(error, match=message):
        getattr(model, method)(*arguments)
    assert contents(model) == before


@pytest.mark.parametrize(
    "setting",
    [
        {"strategy": "best"},
        {"predictor": None},
        {"search": 3},
        {"lam": -1},
        {"lam": np.nan},
        {"lam": np.inf},
        {"max_angle": 120},
        {"walk_steps": 0},
        {"n_initial": -1},
        {"corners": "no"},
        {"log": None},
        {"seed": -1},
        {"seed": 2**64},
        {"seed": 0.5},
        {"threads": 0},
    ],
    ids=str,
)
def test_a_wrong_setting_is_named(setting):
    with pytest.raises((ValueError, TypeError), match=next(iter(setting))):
        annr.ANNR(SQUARE, **setting)


def test_arrays_are_never_shared_with_the_caller(model):
    before = contents(model)
    for array in (model.points, model.values, model.failed, model.pending):
        array[...] = -1
    assert contents(model) == before


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda m: pickle.loads(pickle.dumps(m))])
def test_a_copy_is_equal_and_independent(model, clone):
    model.label = "mine"
    before = contents(model)
    twin = clone(model)
    assert contents(twin) == before
    assert (twin.seed, twin.label, repr(twin)) == (0, "mine", repr(model))
    twin.tell(twin.pending, [1, 2])
    twin.run(np.sum, 40)
    assert len(np.unique(twin.points, axis=0)) == 39
    assert contents(model) == before


def test_repr_sums_the_model_up(model):
    assert "17 points, 1 failed, 2 pending, strategy='auto'" in repr(model)
