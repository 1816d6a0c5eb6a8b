"""probability() and the Threshold goal, against closed forms."""

import math
import pickle
import warnings
from statistics import NormalDist

import annr
import numpy as np
import pytest

NORMAL = NormalDist()
pytestmark = pytest.mark.filterwarnings("error::annr.ConvergenceWarning")


def tail(score):
    return math.erfc(score / math.sqrt(2)) / 2


def steered(f, domain, budget, level=0.0, seed=0, output=None, batch_size=1, **settings):
    model = annr.ANNR(domain, goal=annr.Threshold(level, output), seed=seed, threads=1, **settings)
    return model.run(f, budget, vectorized=True, batch_size=batch_size)


def quietly(call, **arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", annr.ConvergenceWarning)
        return call(**arguments)


def check(found, truth, within):
    assert found == pytest.approx(truth, rel=within, abs=0)
    assert found.interval[0] - found.sampling_error <= truth
    assert truth <= found.interval[1] + found.sampling_error


def four_branches(X):
    a, b = X[:, 0] - X[:, 1], (X[:, 0] + X[:, 1]) / math.sqrt(2)
    return np.stack([3 + a**2 / 10 - b, 3 + a**2 / 10 + b, a + 6 / 2**0.5, 6 / 2**0.5 - a])


@pytest.mark.parametrize(("dimension", "distance"), [(1, 3), (2, 6), (5, 6), (20, 4)])
def test_a_plane_down_to_1e_9(dimension, distance):
    def f(X):
        return distance - X.sum(axis=1) / math.sqrt(dimension)

    found = steered(f, [NORMAL] * dimension, 2 * dimension + 16).probability(below=0)
    check(found, tail(distance), 0.05)
    assert found.error < 0.1 * found


def test_a_sphere_that_surrounds_the_inputs():
    model = steered(lambda X: (X**2).sum(axis=1), [NORMAL] * 4, 60, level=30.0)
    check(model.probability(above=30), 16 * math.exp(-15), 0.05)  # The tail of chi-squared.


@pytest.mark.parametrize("seed", range(3))
def test_all_four_branches_are_found_from_60_evaluations(seed):
    model = steered(lambda X: four_branches(X).min(axis=0), [NORMAL] * 2, 60, seed=seed)
    margins = four_branches(model.points)
    assert set(margins.argmin(axis=0)[margins.min(axis=0) < 0.1]) == {0, 1, 2, 3}
    check(model.probability(below=0), 4.457e-3, 0.1)


def test_a_second_mode_is_found_behind_the_first():
    def f(X):
        return np.minimum(0.4 * (4 - X[:, 0]), 3 * (4 + X[:, 1]))

    check(steered(f, [NORMAL] * 3, 80).probability(below=0), 2 * tail(4), 0.1)


def test_either_side_and_a_band_on_any_model():
    model = annr.approximate(lambda x: x[0] + x[1], [(0, 1), (0, 1)], 40, seed=0)
    assert model.probability(below=0.5) == pytest.approx(1 / 8, rel=0.01)
    assert model.probability(above=0.5) == pytest.approx(7 / 8, rel=0.002)
    assert model.probability(above=0.5, below=1) == pytest.approx(3 / 8, rel=0.01)
    # No value lies in this band, but some lie to either side of it.
    assert model.probability(above=0.5, below=0.501) == pytest.approx(5.005e-4, rel=0.15)
    assert model.probability(below=0.5) == model.probability(below=0.5)
    rough = model.probability(below=0.5, predictor="nearest")
    assert rough.interval[0] < 1 / 8 < rough.interval[1]
    assert rough.error > 10 * model.probability(below=0.5).error


@pytest.mark.parametrize(
    ("domain", "where", "level", "truth"),
    [
        ([annr.Log(1, 1e4), (0, 1)], None, 10, 1 / 4),
        ([annr.Integer(1, 10), (0, 1)], None, 3.5, 3 / 10),
        ([(0, 1), 7, annr.Periodic(0, 1)], None, 0.2, 1 / 5),
        (annr.Ball([0, 0], 1), None, -0.5, 1 / 3 - 3**0.5 / 4 / math.pi),
        ([NORMAL, NORMAL], lambda X: X[:, 0] > -2, -1, 1 - tail(-1) / tail(-2)),
    ],
)
def test_it_is_over_the_inputs_distribution_in_the_domain(domain, where, level, truth):
    model = steered(lambda X: X[:, 0], domain, 25, level=level, where=where)
    assert model.probability(below=level) == pytest.approx(truth, rel=0.02)


@pytest.mark.parametrize("f", [lambda X: 20 - X[:, 0], lambda X: np.ones(len(X))])
def test_without_a_crossing_it_is_a_bound_and_warns(f):
    model = steered(f, [NORMAL] * 2, 30)
    with pytest.warns(annr.ConvergenceWarning, match="no evaluation has met"):
        found = model.probability(below=0)
    assert found.interval == (0, pytest.approx(1 - 0.05 ** (1 / 30)))
    assert found.error > 0
    with pytest.warns(annr.ConvergenceWarning, match="every evaluation has met"):
        assert model.probability(above=0).interval == (pytest.approx(0.05 ** (1 / 30)), 1)


def test_the_probability_of_no_value_is_stated_and_allowed_for():
    def f(X):
        return np.where(X[:, 1] > 2, np.nan, 3 - X[:, 0])

    model = steered(f, [NORMAL] * 2, 80)
    with pytest.warns(annr.ConvergenceWarning, match="no value in a region of probability"):
        found = model.probability(below=0)
    assert found == pytest.approx(tail(3), rel=0.03)
    assert tail(2) / 2 < found.unknown < 2 * tail(2)
    assert found.interval[1] > found.unknown
    assert len(model.failed) < 30


def test_noise_batches_and_one_output_of_several():
    rng = np.random.default_rng(0)

    def f(X):
        margin = 3 - X[:, 0] + 0.05 * rng.normal(size=len(X))
        return {"other": np.sin(5 * X[:, 1]), "margin": margin}

    model = steered(f, [NORMAL] * 2, 80, output="margin", batch_size=8, noise={"margin": "auto"})
    check(model.probability(below=0), tail(3), 0.15)
    assert np.mean(np.abs(model.points[:, 0] - 3) < 1) > 0.4


def test_a_relative_output():
    model = steered(
        lambda X: np.exp(3 * X[:, 0] + 4 * X[:, 1]), [NORMAL] * 2, 20, 1e8, relative=True
    )
    check(model.probability(above=1e8), tail(math.log(1e8) / 5), 0.02)
    assert quietly(model.probability, below=-1) == 0


def test_a_jump_across_the_level():
    def f(X):
        return np.where(X[:, 0] + 0.5 * X[:, 1] > 3, -1.0, 1.0)

    check(steered(f, [NORMAL] * 2, 100).probability(below=0), tail(3 / math.sqrt(1.25)), 0.1)


def test_on_a_box_it_maps_a_contour_better_than_the_default_goal():
    def f(X):
        return np.sin(7 * X[:, 0]) * np.cos(6 * X[:, 1]) + np.sin(9 * X[:, 0] * X[:, 1])

    box = [(0, 1), (0, 1)]
    models = steered(f, box, 60, 1.2), annr.emulate(f, box, 60, vectorized=True, seed=0)
    X = models[0].domain.sample(40_000, seed=0)
    aimed, plain = (np.mean((model.predict(X) > 1.2) != (f(X) > 1.2)) for model in models)
    assert aimed < plain / 2


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_target_error_is_the_probabilitys_relative_error(unit):
    model = annr.ANNR([NORMAL] * 2, goal=annr.Threshold(0.0), seed=0, threads=1)
    model.run(lambda x: unit * (3 - x[0] + np.sin(2 * x[1])), 300, target_error=0.03)
    assert model.stop_reason == "target_error"
    assert model.n_points < 100
    z = np.linspace(-8, 8, 1601)
    truth = np.average([tail(3 + math.sin(2 * x)) for x in z], weights=np.exp(-(z**2) / 2))
    found = model.probability(below=0)
    assert found == pytest.approx(truth, rel=0.03)
    assert found.model_error < 0.04 * found


def test_the_smooth_model_steers_whatever_predicts_and_threads_change_nothing():
    def points(**settings):
        model = annr.ANNR([NORMAL] * 2, goal=annr.Threshold(2.0), seed=0, **settings)
        return model.run(lambda x: x[0] + np.sin(x[1]), 25).points.tolist()

    assert points(predictor="nearest", threads=1) == points(threads=2)


@pytest.mark.slow
def test_the_interval_holds_the_truth_at_small_budgets():
    z = np.linspace(-8, 8, 1601)
    held = []
    for seed in range(12):
        rate, depth = np.random.default_rng(seed).uniform([0.5, 0.3], [2, 1])
        margins = 3.2 + depth * np.sin(rate * z + seed)
        truth = np.average([tail(x) for x in margins], weights=np.exp(-(z**2) / 2))

        def f(X, rate=rate, depth=depth, seed=seed):
            margin = 3.2 + depth * np.sin(rate * X[:, 1] + seed) - X[:, 0]
            return margin * np.exp(0.2 * X[:, 2])

        model = steered(f, [NORMAL] * 3, 6, seed=seed)
        for budget in (14, 22, 36):
            found = quietly(model.run(f, budget, vectorized=True).probability, below=0)
            if not found.notes:
                held.append(found.interval[0] <= truth <= found.interval[1])
    assert len(held) >= 24
    assert np.mean(held) >= 0.9


def test_it_is_a_float_that_prints_and_pickles():
    found = steered(lambda X: X[:, 0], [(0, 1)], 15, 0.25).probability(below=0.25)
    copy = pickle.loads(pickle.dumps(found))
    assert (copy, copy.interval, copy.error) == (found, found.interval, found.error)
    assert str(copy).startswith("P(f < 0.25)")
    assert f"{found:.2f}" == "0.25"


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({}, ValueError, "2 outputs: choose one"),
        ({"output": "a"}, ValueError, "give a level"),
        ({"output": "c", "below": 0}, ValueError, "no output named 'c'"),
        ({"output": "a", "below": math.nan}, ValueError, "below must be a number"),
        ({"output": "a", "above": [0, 1]}, TypeError, "above must be one number"),
        ({"output": "a", "below": 0, "above": 1}, ValueError, "add those of two calls"),
    ],
)
def test_a_bad_question_names_its_fault(arguments, error, message):
    model = annr.approximate(lambda x: {"a": x[0], "b": 1.0}, [(0, 1)], 5)
    with pytest.raises(error, match=message):
        model.probability(**arguments)


def test_no_data_labels_and_one_value():
    model = annr.ANNR([NORMAL] * 2)
    with pytest.raises(ValueError, match="no data"):
        model.probability(below=0)
    model.tell([0, 0], -1.0)
    low, high = quietly(model.probability, below=0).interval
    assert low < 0.1 < 0.9 < high
    with pytest.raises(ValueError, match="labels"):
        annr.approximate(lambda x: x[0] > 0.5, [(0, 1)], 5, labels=True).probability(below=1)
