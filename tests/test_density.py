"""Integrals, samples, moments and marginals against closed forms."""

import pickle

import annr
import numpy as np
import pytest
from annr._density.mixture import Mixture, stretch, unstretch
from annr._density.proposal import _patch
from annr._surrogate import Surrogate
from scipy import special, stats

MEAN = np.array([0.3, -0.2])
COVARIANCE = np.array([[0.04, 0.018], [0.018, 0.0225]])
NORMAL = stats.multivariate_normal(MEAN, COVARIANCE)
OFFSET = -8000.0


def learn(f, domain, budget, **options):
    model = annr.ANNR(domain, seed=0, threads=1, **options)
    return model.run(f, budget, vectorized=True, batch_size=8)


def told(f, domain, points, **options):
    """A model on given points, so that a test does not depend on the search."""
    model = annr.ANNR(domain, strategy="uniform", seed=0, threads=1, **options)
    points = points[model.domain.contains(points)]
    model.tell(points, f(points))
    return model


def around(centers, widths, count):
    """Points around each centre, and as many across the unit cube."""
    rng = np.random.default_rng(0)
    shape = (count, len(centers[0]))
    clouds = [c + 2 * w * rng.normal(size=shape) for c, w in zip(centers, widths, strict=True)]
    return np.concatenate([*clouds, rng.random(shape)])


def log_normal(x, center, width):
    return stats.norm(center, width).logpdf(x).sum(axis=1)


@pytest.fixture(scope="module")
def normal():
    return learn(lambda x: NORMAL.logpdf(x) + OFFSET, {"a": (-2, 2), "b": (-2, 2)}, 500, log=True)


def test_log_integral_far_outside_the_range_of_a_float(normal):
    value, error = result = normal.integrate()
    assert value == pytest.approx(OFFSET, abs=0.01)
    assert abs(value - OFFSET) < 4 * error < 0.1
    assert (result, result.value, result.error) == (value, value, error)
    assert pickle.loads(pickle.dumps(result)).error == error


def test_an_integral_prints_the_digits_that_its_error_supports():
    assert str(annr.Integral(-8030.123456, 0.03, 0.04)) == "-8030.123 ± 0.05"
    assert str(annr.Integral(2.0, np.inf)) == "2 ± inf"


def test_moments_mode_and_quantiles(normal):
    np.testing.assert_allclose(normal.mean(), MEAN, atol=0.004)
    np.testing.assert_allclose(normal.covariance(), COVARIANCE, rtol=0.03)
    np.testing.assert_allclose(normal.mode(), MEAN, atol=0.01)
    expected = stats.norm(MEAN, [0.2, 0.15]).ppf([[0.05], [0.5]])
    np.testing.assert_allclose(normal.density().quantile([0.05, 0.5]), expected, atol=0.008)


def test_expectations(normal):
    expected = np.exp(MEAN + np.diag(COVARIANCE) / 2)
    np.testing.assert_allclose(normal.expectation(np.exp, vectorized=True), expected, rtol=0.005)
    assert normal.expectation(lambda x: x[0] > 0.5) == pytest.approx(stats.norm.sf(1), abs=0.01)


def test_samples_follow_the_density(normal):
    samples = normal.sample(4000, seed=1)
    white = (samples - MEAN) @ np.linalg.inv(np.linalg.cholesky(COVARIANCE)).T
    assert stats.kstest(white[:, 0], "norm").pvalue > 1e-3
    assert stats.kstest((white**2).sum(axis=1), "chi2", args=(2,)).pvalue > 1e-3
    assert abs(np.corrcoef(white[1:, 0], white[:-1, 0])[0, 1]) < 0.06
    assert len(np.unique(samples, axis=0)) > 0.99 * len(samples)
    assert normal.sample(0).shape == (0, 2)


def test_a_sample_costs_a_few_predictions_however_many_modes_there_are(monkeypatch):
    centers = np.random.default_rng(0).uniform(0.1, 0.9, (8, 2))

    def f(x):
        return special.logsumexp([log_normal(x, c, 0.003) for c in centers], axis=0)

    model = told(f, [(0, 1)] * 2, around(centers, [0.003] * 8, 100), log=True)
    density, sizes, predict = model.density(n_samples=2**13), [], Surrogate.predict
    monkeypatch.setattr(
        Surrogate, "predict", lambda self, X, *rest: sizes.append(len(X)) or predict(self, X, *rest)
    )
    samples = density.sample(2000, seed=0)
    assert 2000 <= sum(sizes) < 8 * 2000
    modes = np.linalg.norm(samples[:, None] - centers, axis=2).argmin(axis=1)
    assert stats.chisquare(np.bincount(modes)).pvalue > 1e-3


def test_results_repeat_with_the_seed(normal):
    one, other = (pickle.loads(pickle.dumps(normal)) for _ in range(2))
    assert one.integrate() == other.integrate()
    np.testing.assert_array_equal(one.sample(5), other.sample(5))
    assert not np.array_equal(one.sample(5), one.sample(5))
    np.testing.assert_array_equal(one.sample(5, seed=3), other.sample(5, seed=3))
    assert one.integrate(seed=1, n_samples=1024) != one.integrate(seed=2, n_samples=1024)


def test_marginals(normal):
    density, edges = normal.marginal("b", 40)
    masses = np.diff(stats.norm(MEAN[1], 0.15).cdf(edges))
    np.testing.assert_array_equal(edges, np.linspace(-2, 2, 41))
    np.testing.assert_allclose(density * 0.1, masses, atol=0.006)

    joint = normal.marginal([1, "a"], (8, 10), range=[(-0.4, 0), (0.05, 0.55)])
    b, a = np.meshgrid(*joint.centers, indexing="ij")
    np.testing.assert_allclose(joint.density, NORMAL.pdf(np.dstack([a, b])), atol=0.8)

    uneven = normal.marginal(0, [-2, 0.3, 0.5]).density * [2.3, 0.2]
    np.testing.assert_allclose(uneven, [0.5, stats.norm.cdf(1) - 0.5], atol=0.01)


def test_conditional(normal):
    sliced = normal.conditional({"a": 0.5})
    exact = stats.norm(MEAN[1] + 0.45 * 0.2, np.sqrt(0.0225 - 0.018 * 0.45))
    assert sliced.names == ("b",)
    assert sliced.mean() == pytest.approx([exact.mean()], abs=0.003)
    assert sliced.pdf([-0.1, 0.0, 5.0]) == pytest.approx(exact.pdf([-0.1, 0.0, 5.0]), rel=0.02)
    assert sliced.integrate() == pytest.approx(OFFSET + stats.norm(0.3, 0.2).logpdf(0.5), abs=0.01)


def test_a_peak_that_fills_a_millionth_of_a_6d_box():
    center, width = np.linspace(0.3, 0.7, 6), 0.1 / np.sqrt(2 * np.pi)
    model = learn(lambda x: log_normal(x, center, width), [(0, 1)] * 6, 2000, log=True)
    density = model.density(n_samples=2**14)
    value, error = density.integrate()
    assert abs(value) < min(0.05, 4 * error)
    np.testing.assert_allclose(density.mean(), center, atol=0.1 * width)
    np.testing.assert_allclose(density.covariance() / width**2, np.eye(6), atol=0.1)
    np.testing.assert_allclose(density.mode(), center, atol=0.2 * width)
    np.testing.assert_allclose(density.sample(2000).std(axis=0), width, rtol=0.1)


def test_modes_of_very_different_widths_keep_their_weights():
    centers, widths = np.array([[0.3] * 3, [0.8] * 3, [0.2, 0.8, 0.8]]), [0.05, 1e-4, 0.004]
    shares = np.array([0.5, 0.3, 0.2])

    def f(x):
        parts = [log_normal(x, c, w) for c, w in zip(centers, widths, strict=True)]
        return special.logsumexp(parts, b=shares[:, None], axis=0)

    model = told(f, [(0, 1)] * 3, around(centers, widths, 500), log=True)
    density = model.density(n_samples=2**14)
    nearest = np.linalg.norm(density.sample(4000)[:, None] - centers, axis=2).argmin(axis=1)
    np.testing.assert_allclose(np.bincount(nearest) / 4000, shares, atol=0.03)
    assert density.integrate() == pytest.approx(0, abs=0.03)
    np.testing.assert_allclose(density.mode(), centers[1], atol=5e-5)


def test_the_proposal_patches_peaks_that_its_gaussians_missed():
    rng = np.random.default_rng(0)
    centers, width = rng.uniform(0.1, 0.9, (20, 3)), 1e-3

    def log_f(x):
        return special.logsumexp([log_normal(x, c, width) for c in centers], axis=0, b=1 / 20)

    known = np.repeat(centers, 50, axis=0) + width * rng.normal(size=(1000, 3))
    proposal = _patch(Mixture(3, [], np.empty(0)), stretch(known), log_f(known))
    draws, log_proposal = proposal.draw(2**16, 1, rng)
    assert np.exp(log_f(unstretch(draws)) - log_proposal).mean() == pytest.approx(1, abs=0.1)


def test_a_curved_ridge():
    def f(x):
        return stats.norm.logpdf(x[:, 0]) + stats.norm(x[:, 0] ** 2, 0.1).logpdf(x[:, 1])

    density = learn(f, [(-5, 5), (-2, 26)], 2000, log=True).density(n_samples=2**14)
    assert density.integrate() == pytest.approx(0, abs=0.03)
    np.testing.assert_allclose(density.mean(), [0, 1], atol=0.05)
    np.testing.assert_allclose(np.diag(density.covariance()), [1, 2.01], rtol=0.1)


def test_zero_density_beyond_an_edge():
    def f(x):
        return np.where(x[:, 0] > 0.5, log_normal(x, 0.5, 0.1), -np.inf)

    model = learn(f, [(0, 1)] * 2, 1000, log=True)
    assert model.integrate() == pytest.approx(np.log(0.5), abs=0.03)
    assert np.mean(model.sample(1000)[:, 0] > 0.49) > 0.99


@pytest.mark.parametrize("predictor", ["nearest", "linear", "smooth"])
def test_signed_outputs_and_an_error_that_covers_the_truth(predictor):
    def f(x):
        return np.column_stack([np.sin(3 * x[:, 0]) - x[:, 1], 1e-9 * np.exp(x.sum(axis=1))])

    exact = np.array([2 * (1 - np.cos(3)) / 3 - 2, 1e-9 * (np.e - 1) * (np.e**2 - 1)])
    result = learn(f, [(0, 1), (0, 2)], 300).integrate(predictor=predictor, n_samples=2**14)
    value, error = result
    assert (np.abs(value - exact) < 4 * error).all()
    assert (error < 0.03 * np.abs(exact)).all()
    np.testing.assert_array_equal(np.asarray(result), value)


def test_the_error_is_the_models_when_points_are_few():
    model = learn(lambda x: np.sin(40 * x[:, 0]) ** 2, [(0, 1)], 12, strategy="uniform")
    result = model.integrate()
    assert result.model_error > 10 * result.sampling_error
    assert abs(result - (0.5 - np.sin(80) / 160)) < 4 * result.error


@pytest.mark.parametrize(
    ("domain", "volume"),
    [
        (annr.Box([1126259642.3, 0], [1126259642.5, 1e-6]), 2e-7),
        (annr.Ball([1, 2, 3], 2), 32 * np.pi / 3),
        (annr.Ball(np.zeros(12), 1), np.pi**6 / 720),
        (annr.Polytope([[1, -1], [-1, 1], [1, 1], [-1, -1]], [1e-3, 1e-3, 1, 1]), 2e-3),
        (annr.Ball([0, 0], 1) & annr.Box([0, 0], [2, 2]), np.pi / 4),
    ],
)
def test_a_constant_integrates_to_the_volume(domain, volume):
    model = told(lambda x: np.full(len(x), 3.0), domain, domain.sample(60, seed=0))
    density = model.density(predictor="nearest", n_samples=2**14)
    assert density.integrate() == pytest.approx(3 * volume, rel=0.03)
    assert domain.contains(density.sample(200)).all()


def test_the_sum_over_a_small_grid_is_exact():
    def f(x):
        return np.exp(-3 * (x[:, 0] - 2.2) ** 2) * x[:, 2] + x[:, 1]

    grid = np.array([(a, 0.5, b) for a in range(1, 8) for b in range(2, 7)])
    model = told(f, [annr.Integer(1, 7), 0.5, annr.Integer(2, 6)], grid)
    value, error = model.integrate()
    assert (value, error) == pytest.approx((f(grid).sum(), 0), abs=1e-10)
    shares = f(grid) / f(grid).sum()
    np.testing.assert_allclose(model.mean(), shares @ grid)
    median = np.quantile(grid, 0.5, axis=0, weights=shares, method="inverted_cdf")
    np.testing.assert_array_equal(model.density().quantile(0.5), median)
    np.testing.assert_allclose(model.sample(4000).mean(axis=0), shares @ grid, atol=0.1)


def test_the_error_from_many_points_covers_the_bias_at_a_jump():
    points = np.random.default_rng(0).random((4500, 2))
    model = told(lambda x: 1.0 * (np.hypot(*(x - 0.5).T) < 0.3), [(0, 1)] * 2, points)
    value, error = result = model.integrate(n_samples=2**13)
    assert abs(value - 0.09 * np.pi) < 3 * error < 0.05
    assert result.model_error > result.sampling_error


def test_a_density_is_a_snapshot_and_the_model_moves_on():
    points = np.linspace(0, 1, 9)[:, None]
    model = told(lambda x: np.ones(len(x)), [(0, 1)], points)
    before = model.density()
    model.tell(points, np.full(9, 2.0))
    assert model.integrate() == pytest.approx(2)
    assert before.integrate() == pytest.approx(1)


def test_one_of_several_outputs_as_the_density():
    model = learn(lambda x: np.column_stack([x - 1, x]), [(0, 1)], 30)
    assert model.mean(output=1) == pytest.approx([2 / 3], abs=1e-3)
    assert model.integrate(output=0) == pytest.approx(-0.5, abs=1e-3)
    with pytest.raises(ValueError, match="output="):
        model.mean()
    with pytest.raises(ValueError, match=r"negative.*log=True"):
        model.sample(1, output=0)


@pytest.mark.filterwarnings("ignore:the run has not converged. f was zero")
@pytest.mark.parametrize(("zero", "log"), [(0.0, False), (-np.inf, True)])
def test_no_mass(zero, log):
    model = learn(lambda x: np.full(len(x), zero), [(0, 1)] * 2, 30, log=log)
    assert model.integrate(n_samples=1024) == zero
    with pytest.raises(ValueError, match="zero"):
        model.sample(1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: annr.ANNR([(0, 1)]).integrate(), "no values"),
        (lambda m: m.integrate(predictor="cubic"), "predictor"),
        (lambda m: m.integrate(n_samples=3), "n_samples"),
        (lambda m: m.integrate(output=1), "output"),
        (lambda m: m.sample(-1), "n must"),
        (lambda m: m.sample(1, seed=-1), "seed"),
        (lambda m: m.marginal("c"), "no axis is named 'c'"),
        (lambda m: m.marginal(2), "axes"),
        (lambda m: m.marginal([0, "a"]), "twice"),
        (lambda m: m.marginal(0, 0), "bins"),
        (lambda m: m.marginal([0, 1], 10**5), "cells"),
        (lambda m: m.marginal([0, 1], [3, 3, 3]), "bins"),
        (lambda m: m.marginal(0, range=(1, 0)), "increasing"),
        (lambda m: m.conditional({"a": 7}), "outside"),
        (lambda m: m.conditional({"a": 0, "b": 0}), "free"),
        (lambda m: m.conditional([0.5]), "must map"),
        (lambda m: m.expectation(np.sum, vectorized=True), "a row for each"),
        (lambda m: m.density().quantile(95), "between"),
    ],
)
def test_bad_arguments(normal, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(normal)
