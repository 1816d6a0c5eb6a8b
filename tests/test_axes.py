"""Log, Periodic, Integer and fixed axes, and calls by name."""

import itertools
import pickle

import annr
import numpy as np
import pytest

MIXED = {
    "T": (300, 900),
    "p": annr.Log(1e5, 1e8),
    "angle": annr.Periodic(0, 360),
    "layers": annr.Integer(1, 20),
    "mesh": 64,
}


def mixed(x):
    return x[0] / 300 + np.log(x[1]) + np.cos(np.radians(x[2])) + x[3] / 10 + x[4]


@pytest.mark.parametrize("strategy", ["auto", "paper", "uniform"])
@pytest.mark.parametrize("rescale", [True, False])
def test_points_are_values_of_their_axes(strategy, rescale):
    model = annr.approximate(mixed, MIXED, 60, strategy=strategy, rescale=rescale, seed=0)
    T, p, angle, layers, mesh = model.points.T
    assert model.n_points == len(np.unique(model.points, axis=0)) == 60
    assert ((T >= 300) & (T <= 900) & (p >= 1e5) & (p <= 1e8) & (angle >= 0) & (angle < 360)).all()
    assert set(layers) <= set(range(1, 21))
    assert set(mesh) == {64}
    np.testing.assert_array_equal(model(model.points), model.values)


def test_a_log_axis_predicts_as_the_transform_by_hand_does():
    def f(x):
        return np.sin(np.log10(x[0])) + x[1] ** 2

    model = annr.approximate(f, [annr.Log(1e-6, 1), (0, 1)], 80, predictor="smooth", seed=0)
    by_hand = annr.approximate(
        lambda x: f([10 ** x[0], x[1]]), [(-6, 0), (0, 1)], 80, predictor="smooth", seed=0
    )
    U = by_hand.domain.sample(500, seed=1)
    X = np.column_stack([10 ** U[:, 0], U[:, 1]])
    assert np.abs(model(X) - f(X.T)).mean() < 3 * np.abs(by_hand(U) - f(X.T)).mean() + 1e-6


def test_a_fixed_axis_changes_nothing_else():
    def f(x):
        return np.sin(5 * x[0]) * x[-1]

    with_it = annr.approximate(f, [(0, 1), 0.25, (0, 2)], 50, seed=3)
    without = annr.approximate(f, [(0, 1), (0, 2)], 50, seed=3)
    np.testing.assert_array_equal(with_it.points[:, [0, 2]], without.points)
    assert with_it.domain.dimension == 3
    with pytest.raises(ValueError, match=r"fixed at 0\.25"):
        with_it.predict([0.5, 0.3, 1])


@pytest.mark.parametrize("strategy", ["auto", "paper", "uniform"])
def test_a_grid_is_used_up_without_a_repeat(strategy):
    calls = []

    def f(x):
        calls.append(tuple(x))
        return x[0] * x[1]

    domain = [annr.Integer(-3, 4), annr.Integer(1, 9), annr.Integer(7, 7)]
    model = annr.approximate(f, domain, 100, strategy=strategy, seed=0)
    assert sorted(calls) == list(itertools.product(range(-3, 5), range(1, 10), [7]))
    assert model.stop_reason == "exhausted"


def test_the_last_point_of_a_large_grid_is_found():
    model = annr.ANNR([annr.Integer(0, 99_999)], strategy="uniform", seed=0)
    model.reserve(np.delete(np.arange(100_000), 31_415))
    assert model.ask().tolist() == [[31_415]]
    with pytest.raises(annr.DomainExhausted):
        model.ask()


def test_periodic_coordinates_are_one_place():
    model = annr.ANNR([annr.Periodic(-180, 180)])
    model.tell([180, 370, -90], [1, 2, 3])
    model.tell([-180], [4])
    assert (model.points.ravel().tolist(), model.values.tolist()) == ([-180, 10, -90], [4, 2, 3])
    assert model([730, 270]).tolist() == [2, 3]


def test_samples_and_volume():
    domain = annr.ANNR(MIXED).domain
    X = domain.sample(20_000, seed=0)
    assert domain.contains(X).all()
    assert np.histogram(np.log10(X[:, 1]), [5, 6, 7, 8])[0] == pytest.approx(20_000 / 3, rel=0.05)
    assert np.bincount(X[:, 3].astype(int))[1:] == pytest.approx([1000] * 20, rel=0.15)
    assert domain.volume == pytest.approx(600 * (1e8 - 1e5) * 360 * 20)


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ([400, 1e6, 0, 2.5, 64], "axis 3 takes the integers from 1 to 20"),
        ([400, 1e6, 0, 2, 65], "axis 4 is fixed at 64"),
        ([400, -1, 0, 2, 64], "axis 1 runs from"),
    ],
)
def test_a_point_off_its_axis_is_refused(point, message):
    with pytest.raises(ValueError, match=message):
        annr.ANNR(MIXED).tell(point, 1.0)


@pytest.mark.parametrize("axis", [(1e-6, 1, "log-uniform"), (0, 1, 2), ("a", "b"), "rk4", [], None])
def test_a_malformed_axis_is_named_with_the_right_forms(axis):
    with pytest.raises((ValueError, TypeError), match=r"axis 'rate'.*annr\.Log\(low, high\)"):
        annr.ANNR({"x": (0, 1), "rate": axis})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: annr.Log(-6, 0), "positive"),
        (lambda: annr.Log(2, 1), "reversed"),
        (lambda: annr.Periodic(0, np.inf), "finite"),
        (lambda: annr.Integer(0, 2.5), "whole"),
        (lambda: annr.ANNR([annr.Integer(3, 3), 2]), "every axis"),
        (lambda: annr.Box([0], [9]) & [annr.Log(1, 2)], "where="),
        (lambda: annr.approximate(np.sum, [annr.Log(1, 2)], 3)(0), "not positive"),
    ],
)
def test_senseless_axes(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_files_and_pickles_keep_the_axes(tmp_path):
    model = annr.approximate(mixed, MIXED, 30, seed=0, checkpoint=tmp_path / "run")
    X = model.domain.sample(20, seed=0)
    for copy in (annr.ANNR.load(tmp_path / "run"), pickle.loads(pickle.dumps(model))):
        assert repr(copy.domain) == repr(model.domain)
        assert "Integer(1, 20), 'mesh': 64}" in repr(copy.domain)
        np.testing.assert_array_equal(copy(X), model(X))
    with pytest.raises(ValueError, match="another domain"):
        annr.approximate(mixed, MIXED | {"p": (1e5, 1e8)}, 40, checkpoint=tmp_path / "run")


def test_calls_by_name_broadcast():
    model = annr.approximate(mixed, MIXED, 40, seed=0)
    values = model(T=[[400], [500], [800]], p=[1e5, 1e7], angle=0, layers=3)
    expected = [[model([T, p, 0, 3, 64]) for p in (1e5, 1e7)] for T in (400, 500, 800)]
    np.testing.assert_array_equal(values, expected)
    with pytest.raises(TypeError, match="no axis is named 'pressure'"):
        model(T=400, pressure=1e5, angle=0, layers=3)
    with pytest.raises(TypeError, match="lacks layers"):
        model(T=400, p=1e5, angle=0)


@pytest.mark.parametrize("form", [list, tuple, np.array, np.ma.array, lambda x: np.array(x, ">f8")])
def test_one_point_is_predicted_as_one_of_many(form):
    model = annr.approximate(mixed, MIXED, 40, predictor="linear", seed=0)
    point = [400.0, 1e6, 370.0, 3.0, 64.0]
    (expected,) = model([point])
    assert (type(model(form(point))), model(form(point))) == (np.float64, expected)
    assert model(np.repeat(point, 2)[::2]) == model(T=400, p=1e6, angle=370, layers=3) == expected
    with pytest.raises(ValueError, match="NaN"):
        model(np.ma.masked_equal(point, 400))


def test_an_axis_may_be_named_X():
    model = annr.approximate(np.prod, {"X": (0, 1), "T": (0, 2)}, 20, seed=0)
    assert model(X=0.3, T=1.5) == model(X=[0.3, 1.5]) == model([0.3, 1.5])


@pytest.mark.parametrize(
    ("bounds", "fault"), [((1, 0), "reversed"), ((1, 1), "equal"), ((0, np.inf), "finite")]
)
def test_senseless_bounds_are_named(bounds, fault):
    with pytest.raises(ValueError, match=f"axis 'rate'.*{fault}"):
        annr.ANNR({"x": (0, 1), "rate": bounds})


def test_a_lone_axis_is_shown_the_list_that_it_needs():
    with pytest.raises(ValueError, match=r"for each axis, as in \[.*not Log"):
        annr.ANNR(annr.Log(1, 2))


def test_coordinates_as_separate_arguments_are_refused():
    with pytest.raises(TypeError, match="one list or array, or its axes by name"):
        annr.approximate(sum, [(0, 1), (0, 1)], 5)(0.1, 0.2)
