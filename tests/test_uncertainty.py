"""statistics(), sensitivity() and validate(), against closed forms and brute force."""

import math
import warnings
from statistics import NormalDist

import annr
import numpy as np
import pytest

NORMAL = NormalDist()
CUBE = dict.fromkeys("abc", (-math.pi, math.pi))
ISHIGAMI_FIRST, ISHIGAMI_TOTAL = [0.3139, 0.4424, 0], [0.5576, 0.4424, 0.2437]
pytestmark = pytest.mark.filterwarnings("error::annr.ConvergenceWarning")


def ishigami(X):
    return np.sin(X[:, 0]) * (1 + 0.1 * X[:, 2] ** 4) + 7 * np.sin(X[:, 1]) ** 2


def told(f, domain, count, seed=0, **settings):
    model = annr.ANNR(domain, seed=seed, threads=1, **{"predictor": "smooth"} | settings)
    X = model.domain.sample(count, seed)
    model.tell(X, f(X))
    return model


def gentle(X):
    return np.sin(3 * X[:, 0]) + X[:, 1] ** 2 * X[:, 0]


def test_the_statistics_of_a_lognormal_output():
    found = told(lambda X: np.exp(X.sum(axis=1)), [NORMAL] * 2, 30, relative=True).statistics()
    assert found.mean == pytest.approx(math.e, rel=1e-3)
    assert found.std == pytest.approx(math.sqrt(math.e**4 - math.e**2), rel=0.02)
    q = [0.001, 0.5, 0.99]
    truth = np.exp([math.sqrt(2) * NORMAL.inv_cdf(x) for x in q])
    assert found.quantile(q) == pytest.approx(truth, rel=0.01)
    assert isinstance(found.quantile(0.5), float)
    with pytest.raises(ValueError, match="between 0 and 1"):
        found.quantile(50)


@pytest.mark.parametrize(
    ("domain", "where", "mean"),
    [
        ([annr.Log(1, 100), (0, 1)], None, 99 / math.log(100)),
        ([annr.Integer(1, 4), (0, 1), 5], None, 2.5),
        (annr.Ball([3] * 8, 1), None, 3),
        ([NORMAL, (0, 1)], lambda X: X[:, 0] > 0, math.sqrt(2 / math.pi)),
    ],
)
def test_the_mean_is_over_the_inputs_distribution_in_the_domain(domain, where, mean):
    found = told(lambda X: X[:, 0], domain, 40, where=where).statistics()
    assert abs(found.mean - mean) < 4 * found.mean_error < 0.01 * mean


def test_moments_that_rest_on_the_far_tails_warn():
    model = told(lambda X: np.exp(3 * X[:, 0]), [NORMAL], 30, relative=True)
    with pytest.warns(annr.ConvergenceWarning, match="rarest 0.1%"):
        assert model.statistics().quantile(0.5) == pytest.approx(1, rel=0.01)


def test_ishigamis_indices():
    found = annr.emulate(ishigami, CUBE, 120, vectorized=True, seed=0).sensitivity()
    assert found.names == ("a", "b", "c")
    assert found.first == pytest.approx(ISHIGAMI_FIRST, abs=0.01)
    assert found.total == pytest.approx(ISHIGAMI_TOTAL, abs=0.01)
    assert [line[0] for line in str(found).splitlines()[1:]] == ["a", "b", "c"]


def test_rough_indices_warn():
    with pytest.warns(annr.ConvergenceWarning, match="so rough"):
        annr.emulate(ishigami, CUBE, 16, vectorized=True, seed=0).sensitivity()


@pytest.mark.slow
def test_errors_hold_the_truth_of_a_rough_model_and_are_not_vacuous():
    damping = np.array([0, 1, 4])

    def kinked(X):  # Sobol's g
        return ((np.abs(4 * X - 2) + damping) / (1 + damping)).prod(axis=1)

    parts = 1 / (3 * (1 + damping) ** 2)
    variance = np.prod(1 + parts) - 1
    first, total = parts / variance, parts * (1 + 1 / variance) / (1 + parts)
    median = np.median(kinked(np.random.default_rng(0).random((200_000, 3))))
    scores, sizes = [], []
    for seed in range(8):
        model = told(kinked, [(0, 1)] * 3, 30, seed)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the model is so rough")
            s, moments = model.sensitivity(), model.statistics()
        misses = [*(s.first - first), *(s.total - total), moments.mean - 1]
        misses += [moments.std - math.sqrt(variance), moments.quantile(0.5) - median]
        errors = [*s.first_error, *s.total_error, moments.mean_error, moments.std_error]
        scores.append(np.abs(misses) / [*errors, moments.quantile_error(0.5)])
        sizes.append(s.total_error.max())
    assert np.mean(np.array(scores) < 2) > 0.85
    assert np.median(scores) > 0.2
    assert min(sizes) > 0.01  # Sampling alone gives 0.001.


def test_outputs_keep_their_form():
    def f(X):
        return {"u": X[:, 0], "z": X[:, 0] + 2j * X[:, 2], "v": X[:, ::2] * [0, 1]}

    model = told(f, [(0, 1), 3, (0, 1)], 20)
    moments, indices, scores = model.statistics(), model.sensitivity(), model.validate()
    assert moments.mean["z"] == pytest.approx(0.5 + 1j, abs=1e-3)
    assert moments.std["z"] == pytest.approx(math.sqrt(5 / 12), abs=1e-3)
    assert moments.quantile([0.1, 0.2, 0.3])["v"].shape == (3, 2)
    assert indices.first["z"] == pytest.approx([0.2, 0, 0.8], abs=0.003)
    assert indices.total["v"] == pytest.approx(np.array([[0, 0, 0], [0, 0, 1]]), abs=0.003)
    assert scores.q2["z"] == pytest.approx(1)
    assert scores.predicted["v"].shape == (20, 2)
    assert model.statistics(output="u").mean == pytest.approx(0.5, abs=1e-3)
    assert model.sensitivity(output="v").first.shape == (2, 3)
    assert model.validate(output="v[1]").observed.tolist() == model.points[:, 2].tolist()


@pytest.mark.parametrize("value", [0.0, 0.1, -3e300])
def test_a_constant_has_a_clear_answer(value):
    model = told(lambda X: np.full(len(X), value), [(0, 1), NORMAL], 20)
    moments, indices = model.statistics(), model.sensitivity()
    assert (moments.mean, moments.std, moments.quantile(0.9)) == (value, 0, value)
    assert not np.any([indices.first, indices.total, indices.first_error, indices.total_error])
    assert "constant" in str(indices)
    assert model.validate().q2 == 1


def test_units_change_nothing():
    plain, huge = (
        told(lambda X, unit=unit: unit * gentle(X), [(0, 1)] * 2, 25) for unit in (1, 2.0**700)
    )
    assert huge.statistics().std / 2.0**700 == pytest.approx(plain.statistics().std)
    assert huge.sensitivity().total == pytest.approx(plain.sensitivity().total)
    assert huge.validate().q2 == pytest.approx(plain.validate().q2)


def test_dependent_inputs_are_refused_and_independent_ones_are_not():
    for domain, where in (
        (annr.Ball([0, 0], 1), None),
        ([(0, 1)] * 2, lambda X: X[:, 0] < X[:, 1]),
    ):
        with pytest.raises(ValueError, match="independent inputs"):
            told(gentle, domain, 20, where=where).sensitivity()
    model = told(lambda X: X.sum(axis=1), [(0, 1)] * 2, 20, where=lambda X: X[:, 0] < 0.5)
    assert model.sensitivity().total == pytest.approx([0.2, 0.8], abs=0.02)


@pytest.mark.parametrize("call", ["statistics", "sensitivity"])
def test_few_values_failures_and_labels(call):
    with pytest.warns(annr.ConvergenceWarning, match="too few"):
        assert "nan" not in str(getattr(told(gentle, [(0, 1)] * 2, 1), call)())
    model = told(lambda X: np.where(X[:, 0] < 0.7, X[:, 1], np.nan), [(0, 1)] * 2, 80)
    with pytest.warns(
        annr.ConvergenceWarning, match=r"no value in a region of probability 0\.[23]"
    ):
        getattr(model, call)()
    with pytest.raises(ValueError, match="labels"):
        getattr(told(lambda X: X[:, 0] < 0.5, [(0, 1)], 9, labels=True), call)()


def test_ten_points_are_each_predicted_from_the_other_nine():
    model = told(gentle, [(0, 1)] * 2, 10, predictor="nearest")
    X, y = model.points, model.values
    distances = np.linalg.norm(X[:, None] - X, axis=-1) + 9 * np.eye(10)
    found, others = model.validate(), y[distances.argmin(axis=1)]
    assert found.observed.tolist() == y.tolist()
    assert found.predicted.tolist() == others.tolist()
    assert found.q2 == pytest.approx(1 - np.mean((y - others) ** 2) / y.var())
    assert found.coverage == np.mean(np.abs(y - others) <= 2 * found.std)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("noise", [None, 0.02])
def test_wrong_rows_and_only_they_are_suspect(seed, noise):
    def f(X, wrong):
        values = gentle(X) + (noise or 0) * np.random.default_rng(seed).normal(size=len(X))
        values[[7, 30]] += wrong
        return values

    clean = told(lambda X: f(X, 0), [(0, 1)] * 2, 80, seed, noise=noise).validate()
    assert clean.suspects.tolist() == []
    assert clean.coverage > 0.8
    spoilt = told(lambda X: f(X, [0.4, -30]), [(0, 1)] * 2, 80, seed, noise=noise).validate()
    assert spoilt.suspects.tolist() == [7, 30]


def test_other_data_are_scored_and_not_told():
    model = told(gentle, {"a": (0, 1), "b": (0, 1)}, 30)
    X = model.domain.sample(50, seed=1)
    y = gentle(X)
    y[3], y[4] = np.nan, 9
    found = model.validate(X, y)
    assert found.predicted.tolist() == model.predict(X).tolist()
    assert found.suspects.tolist() == [4]
    assert found.q2 == pytest.approx(1 - np.nanmean((y - found.predicted) ** 2) / np.nanvar(y))
    assert model.validate({"a": X[:, 0], "b": X[:, 1], "f": y}, "f").q2 == found.q2
    assert model.n_points == 30
    with pytest.warns(annr.ConvergenceWarning, match="was told 30 of these points"):
        model.validate(model.points, model.values)
    with pytest.raises(ValueError, match="2 values for a point"):
        model.validate(X, X)


@pytest.mark.parametrize("design", ["cluster", "sweeps", "half of one axis"])
def test_it_says_when_the_data_cover_little(design):
    rng = np.random.default_rng(0)
    X = {
        "cluster": rng.normal(0.5, 0.06, (60, 3)),
        "sweeps": np.array([[x, y] for x in np.linspace(0, 1, 30) for y in (0, 0.3, 0.6, 1)]),
        "half of one axis": rng.random((80, 8)) * [0.5, *[1] * 7],
    }[design]
    model = annr.ANNR([(0, 1)] * X.shape[1], seed=0)
    model.tell(X, gentle(X))
    with pytest.warns(annr.ConvergenceWarning, match="cover only"):
        assert "cover only" in str(model.validate())
    assert told(gentle, model.domain, len(X), predictor="nearest").validate().covered > 0.8


def test_labels_give_a_confusion_matrix():
    def phase(X):
        return np.where(X[:, 0] < 0.5, "ice", "water")

    model = told(phase, [(0, 1)], 40, labels=True)
    held_out = model.validate()
    assert held_out.confusion.sum() == 40
    assert held_out.accuracy > 0.9
    found = model.validate([[0.1], [0.2], [0.6], [0.9]], ["ice", "water", "water", "steam"])
    counts = {
        (found.labels[row], found.labels[column]): found.confusion[row, column]
        for row, column in zip(*np.nonzero(found.confusion), strict=True)
    }
    pairs = ("ice", "ice"), ("water", "ice"), ("water", "water"), ("steam", "water")
    assert counts == dict.fromkeys(pairs, 1)
    assert found.suspects.tolist() == [1, 3]
    assert set(model.values) == {"ice", "water"}


@pytest.mark.parametrize("outputs", [1, 2, 12])
@pytest.mark.slow
def test_results_plot_what_they_hold(outputs):
    plt = pytest.importorskip("matplotlib.pyplot")
    model = told(lambda X: X[:, :1] + X[:, 1:] * np.arange(2, 2 + outputs), [(0, 1)] * 2, 15)
    results = model.statistics(), model.sensitivity(), model.validate()
    histogram, bars, parity = (np.ravel(result.plot())[0] for result in results)
    if outputs < 12:
        assert histogram.lines[0].get_xdata()[0] == pytest.approx(1.5, abs=1e-3)
        assert [bar.get_width() for bar in bars.patches] == pytest.approx([0.8, 0.2] * 2, abs=0.01)
    else:
        assert histogram.lines[0].get_ydata() == pytest.approx(results[0].mean)
        assert bars.lines[0].get_ydata() == pytest.approx(results[1].total[:, 1])
    assert parity.lines[0].get_xdata() == pytest.approx(model.values.reshape(15, -1)[:, 0])
    assert all("nan" not in str(result) for result in results)
    plt.close("all")
