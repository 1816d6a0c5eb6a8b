"""Regions that are forbidden by a test, by failures or by a penalty."""

import copy
import warnings

import annr
import numpy as np
import pytest

BOX = [(1, 32), (1, 32)]


def under_curve(X):
    return X[:, 0] * X[:, 1] <= 32


def f(x):
    return np.sin(x[0] / 5) + x[1] / 10


@pytest.mark.parametrize("strategy", ["auto", "paper", "uniform"])
@pytest.mark.parametrize(
    "domain", [BOX, [annr.Log(1, 32), annr.Integer(1, 32)], annr.Ball([8, 8], 7)], ids=repr
)
def test_no_evaluation_is_spent_outside(domain, strategy):
    model = annr.approximate(f, domain, 60, where=under_curve, strategy=strategy, seed=0)
    assert model.n_points == 60
    assert under_curve(model.points).all()


@pytest.mark.parametrize("axis", [(1, 32), annr.Log(1, 32)], ids=repr)
def test_the_domain_is_where_the_test_holds(axis):
    model = annr.ANNR([axis, axis], where=under_curve)
    assert model.domain.volume == pytest.approx(32 * np.log(32) - 31, rel=0.05)
    assert under_curve(model.domain.sample(1000)).all()
    assert model.domain.contains([[2, 2], [20, 20], [0.5, 2]]).tolist() == [True, False, False]
    with pytest.raises(ValueError, match="where restricts"):
        model.tell([20, 20], 1.0)


def test_islands_are_all_found():
    def islands(X):
        return (np.abs(np.sin(np.pi * X / 10)) > 0.9).all(axis=1)

    model = annr.approximate(f, [(0, 30), (0, 30)], 120, where=islands, seed=0)
    assert len(np.unique(model.points // 10, axis=0)) == 9


def test_a_restricted_grid_is_used_up():
    model = annr.approximate(f, [annr.Integer(1, 32)] * 2, 200, where=under_curve, seed=0)
    assert (model.stop_reason, model.n_points) == ("exhausted", sum(32 // i for i in range(1, 33)))


def test_a_file_asks_for_its_test_again(tmp_path):
    path = tmp_path / "run"
    model = annr.approximate(f, BOX, 30, where=under_curve, checkpoint=path)
    with pytest.raises(ValueError, match="where=test"):
        annr.ANNR.load(path)
    with pytest.raises(ValueError, match="another test"):
        annr.ANNR.load(path, where=lambda X: X[:, 0] > 30)
    with pytest.raises(ValueError, match="with a where test"):
        annr.approximate(f, BOX, 40, checkpoint=path)
    for other in (annr.ANNR.load(path, where=under_curve), copy.deepcopy(model)):
        assert other.domain == model.domain
        assert under_curve(other.ask(10)).all()


@pytest.mark.parametrize(
    ("where", "message"),
    [
        (lambda x: x[0] * x[1] <= 32, "n booleans"),
        (lambda X: 32 - X[:, 0] * X[:, 1], "n booleans"),
        (lambda X: X[:, 0] > 40, "holds at 0 of"),
        (True, "callable"),
    ],
)
def test_bad_tests(where, message):
    with pytest.raises((ValueError, TypeError), match=message):
        annr.ANNR(BOX, where=where)


def test_a_test_that_raises_or_changes_its_mind_loses_nothing():
    mood = ["steady"]

    def where(X):
        if mood == ["raises"]:
            raise KeyError("table")
        return under_curve(X) & (mood == ["steady"])

    model = annr.approximate(f, BOX, 30, where=where, seed=0)
    X = model.ask()
    mood[:] = ["raises"]
    model.tell(X, 1.0)
    with pytest.raises(KeyError, match="table"):
        model.ask(5)
    mood[:] = ["refuses"]
    with pytest.raises(ValueError, match="no longer holds"):
        model.ask(5)
    mood[:] = ["steady"]
    assert (len(model.pending), model.run(f, 50).n_points) == (0, 50)


@pytest.mark.parametrize("offset", [0, 300])
def test_a_penalty_that_eats_the_budget_warns_once(offset):
    def penalized(x):
        return -999 if x[0] + x[1] > 1.7 else offset + np.sin(3 * x[0]) * x[1]

    with pytest.warns(RuntimeWarning, match="f is -999 at .* return NaN") as caught:
        annr.approximate(penalized, [(0, 1)] * 2, 150, seed=0).run(penalized, 300)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "honest",
    [
        lambda x: 1000.0 * (x[0] > 0.5),
        lambda x: (x[0] > 0.5) * (100 + x[1]),
        lambda x: min(np.exp(9 * x[0] + x[1]), 1000),
    ],
)
def test_steps_and_plateaus_are_no_penalties(honest):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        annr.approximate(honest, [(0, 1)] * 2, 150, seed=0)
    assert not caught


@pytest.mark.parametrize("predictor", ["nearest", "smooth"])
def test_feasible_learns_where_f_fails(predictor):
    def f(x):
        return 1 + x[0] / 100 if x[0] * x[1] <= 32 else np.nan

    model = annr.approximate(f, [(1, 32), annr.Log(1, 32), 5], 150, predictor=predictor, seed=0)
    X = model.domain.sample(2000, seed=1)
    chance, truth = model.feasible(X), X[:, 0] * X[:, 1] <= 32
    assert np.mean((chance > 0.5) != truth) < 0.05
    assert truth[chance > 0.95].mean() > 0.95 > 0.05 > truth[chance < 0.05].mean()
    assert (model.feasible(model.points) == 1).all()
    assert (model.feasible(model.failed) == 0).all()


def test_feasible_follows_every_tell_and_is_zero_outside_the_domain():
    model = annr.ANNR({"a": annr.Log(1, 9), "b": (0, 1)}, where=lambda X: X[:, 1] < 0.5)
    with pytest.raises(ValueError, match="no data"):
        model.feasible([2, 0.2])
    model.tell([2, 0.2], np.nan)
    assert model.feasible([2, 0.2]) == 0
    model.tell([2, 0.2], 1.0)
    assert model.feasible({"a": [[3], [-1]], "b": [0.1, 0.9]}).tolist() == [[1, 0], [0, 0]]
    assert model.feasible(np.empty((0, 2))).shape == (0,)
    with pytest.raises(ValueError, match="NaN"):
        model.feasible([np.nan, 0.2])


def test_a_test_written_for_one_point_is_shown_the_right_form():
    with pytest.raises(ValueError, match="ambiguous") as caught:
        annr.ANNR(BOX, where=lambda x: x[0] < 5 and x[1] < 5)
    assert "lambda X: X[:, 0] < 1" in caught.value.__notes__[0]


def test_a_file_without_a_test_takes_none(tmp_path):
    annr.ANNR(BOX).save(tmp_path / "run")
    with pytest.raises(ValueError, match="without a where test"):
        annr.ANNR.load(tmp_path / "run", where=under_curve)
