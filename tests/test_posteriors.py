"""Runs with log=True: right in few evaluations, or else saying that they are not."""

import warnings

import annr
import numpy as np
import pytest
from scipy import special, stats

from benchmarks import store
from benchmarks.posteriors import experiment, honesty, report
from benchmarks.posteriors.families import SHAPES
from benchmarks.posteriors.problems import gaussian
from benchmarks.posteriors.reference import Reference

DRAWS = 4096

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::annr.ConvergenceWarning")]


def start(dimension, seed=0, **settings):
    cube = [(0, 1)] * dimension
    return annr.ANNR(cube, log=True, predictor="smooth", seed=seed, threads=1, **settings)


def peak(x, centre=0.45, width=0.04):
    """Its log Z is 0."""
    return stats.norm.logpdf(x, centre, width).sum(axis=-1)


def banana(x):
    """Its log Z is 0."""
    bend = 0.3 + 4 * (x[0] - 0.5) ** 2
    return stats.norm.logpdf(x, [0.5, bend], [0.07, 0.02]).sum()


@pytest.mark.parametrize(
    ("problem", "method"),
    [
        ("modes3", "annr"),
        ("banana4", "annr"),
        ("gauss8", "annr"),
        ("gauss8", "annr-8"),
        ("ring2", "annr"),
    ],
)
def test_a_turned_posterior_takes_about_a_hundred_evaluations(problem, method):
    results = [next(experiment.measure(problem, method, seed)) for seed in (11, 13, 15)]
    assert sum(report.is_good(result) and not result["warned"] for result in results) >= 2
    assert not any(map(report.is_silently_wrong, results))


def test_a_heavy_tail_keeps_its_mass():
    student = stats.multivariate_t(np.full(3, 0.45), 1e-4 * (np.eye(3) + 0.5), df=4)
    model = start(3).run(student.logpdf, 150)
    assert model.integrate(n_samples=DRAWS) == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_heavy_tail_gives_its_peak_at_every_budget(seed):
    student = stats.multivariate_t(np.full(4, 0.55), 1e-4 * (np.eye(4) + 0.5), df=6)
    model = start(4, seed)
    for budget in (25, 30, 45, 68, 100):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", annr.ConvergenceWarning)
            log_z = model.run(student.logpdf, budget).integrate(n_samples=DRAWS)
        assert abs(log_z) < 0.03 or (caught and budget < 45)


def test_ridges_that_twist_through_the_box_get_no_mass_between_them():
    def ridges(x):
        """Its log Z is 0."""
        phase = 2 * np.pi * (2 * x[:, 0] + x[:, 1] + 2 * x[:, 2] ** 2)
        across = 30 * (np.cos(phase) - 1) - np.log(special.i0e(30))
        bend = 0.5 + 0.25 * np.sin(6 * x[:, 1] + 4 * x[:, 2])
        return across + stats.norm.logpdf(x[:, 3], bend, 0.04)

    model = start(4).run(ridges, 2000, vectorized=True)
    test = np.random.default_rng(0).random((5000, 4))
    truth, predicted = np.exp(ridges(test)), np.exp(model.predict(test))
    assert np.abs(predicted - truth).mean() < 0.1
    assert predicted.max() < 1.3 * truth.max()

    heavy, steps = test[truth > 1][:20], 1e-7 * np.eye(4)
    slopes = [(model.predict(x + steps) - model.predict(x - steps)) / 2e-7 for x in heavy]
    np.testing.assert_allclose(model.gradient(heavy), slopes, rtol=1e-3, atol=0.01)


@pytest.mark.parametrize("predictor", ["nearest", "smooth"])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_short_run_is_within_its_error_or_warns(predictor, seed):
    model = annr.ANNR([(0, 1)] * 2, log=True, predictor=predictor, seed=seed, threads=1)
    for budget in (15, 30, 60, 120):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", annr.ConvergenceWarning)
            value, error = model.run(banana, budget).integrate(n_samples=DRAWS)
        warned = any("has not converged" in str(w.message) for w in caught)
        assert warned or abs(value) < 3 * error
    assert not warned
    assert error < 0.5


def test_every_method_warns_before_the_peak_is_found():
    model = start(6).run(peak, 30)
    for method in (model.integrate, model.mean, model.density):
        with pytest.warns(annr.ConvergenceWarning) as caught:
            method(n_samples=1024)
        assert any("too few evaluations lie near a peak" in str(w.message) for w in caught)
        assert {w.filename for w in caught} == {__file__}


def test_a_mode_that_was_found_lately_is_a_reason_to_go_on():
    def modes(x):
        return special.logsumexp([peak(x, 0.25), peak(x, 0.75)], axis=0, b=0.5)

    rng = np.random.default_rng(0)
    clouds = [rng.normal(centre, 0.05, (30, 2)) for centre in (0.25, 0.25, 0.75, 0.75, 0.25)]
    model, early, late = start(2), np.vstack(clouds[:3]), np.vstack(clouds[3:])
    model.tell(early, modes(early))
    with pytest.warns(annr.ConvergenceWarning, match="found so lately"):
        model.integrate(n_samples=DRAWS)
    model.tell(late, modes(late))
    assert model.integrate(n_samples=DRAWS) == pytest.approx(0, abs=0.01)


def test_target_error_stops_once_the_posterior_is_that_good():
    model = start(2).run(banana, 2000, target_error=0.05)
    assert model.stop_reason == "target_error"
    assert model.n_points < 200
    rng = np.random.default_rng(0)
    draws = rng.normal([0.5, 0.3], [0.07, 0.02], (300, 2))
    draws[:, 1] += 4 * (draws[:, 0] - 0.5) ** 2
    assert np.abs(model.predict(draws) - list(map(banana, draws))).clip(max=1).mean() < 0.05
    assert model.integrate(n_samples=DRAWS) == pytest.approx(0, abs=0.05)


@pytest.mark.filterwarnings("ignore:f is -1e")
@pytest.mark.parametrize(
    ("predictor", "floor"), [("nearest", -1e300), ("smooth", -1e30), ("smooth", -1e10)]
)
def test_a_peak_cut_by_impossible_values(predictor, floor):
    model = annr.ANNR([(-1, 1)] * 3, log=True, predictor=predictor, seed=0, threads=1)
    model.run(lambda x: -50 * (x @ x) if x[0] < x[1] else floor, 300)
    value, error = model.integrate(n_samples=DRAWS)
    assert abs(value - np.log((np.pi / 50) ** 1.5 / 2)) < 3 * error < 0.1
    assert model.values.min() == floor


@pytest.mark.parametrize("noise", [0.5, "auto"])
def test_noise_averages_out(noise):
    rng = np.random.default_rng(0)
    model = start(2, noise=noise).run(lambda x: peak(x) + rng.normal(0, 0.5), 200)
    value, error = model.integrate(n_samples=DRAWS)
    assert abs(value) < 3 * error < 0.4
    np.testing.assert_allclose(np.diag(model.covariance(n_samples=DRAWS)), 0.04**2, rtol=0.2)


def test_the_reference_of_a_gaussian_is_its_closed_form():
    reference = Reference(gaussian(8).turned(1))
    exact = np.log(np.sqrt(2 * np.pi) * np.geomspace(0.01, 0.06, 8)).sum()
    assert reference.log_z == pytest.approx(exact, abs=0.01)
    assert reference.marginal_error(np.zeros((5, 8))) == pytest.approx(0.9)


@pytest.mark.parametrize("name", SHAPES)
def test_a_random_shape_is_the_density_of_its_draws(name):
    """The mean of g / p over draws of p is 1 for any density g."""
    rng = np.random.default_rng(0)
    shape = SHAPES[name](2, rng)
    draws = shape.draw(200_000, rng)
    centre = draws[np.argmax(shape.log_density(draws))]
    bump = stats.norm.logpdf(draws, centre, 0.04).sum(axis=1)
    assert np.exp(bump - shape.log_density(draws)).mean() == pytest.approx(1, abs=0.1)


def test_the_gate_fails_a_loss_of_a_half_and_new_confident_errors():
    stored = [r for r in store.read(honesty.STORED) if r["seed"] in honesty.QUICK_SEEDS]
    assert honesty.regressions(stored, stored) == []
    floor = honesty.LEAST_ERROR
    worse = [r | {"density_error": 1.5 * max(r["density_error"], floor)} for r in stored]
    assert "1.50 times" in honesty.regressions(worse, stored)[0]
    wrong = [r | {"log_z": 9, "stated_error": 1, "warned": 0, "hidden_mode": 0} for r in stored]
    assert "confidently wrong" in honesty.regressions(wrong[:9] + stored[9:], stored)[0]
