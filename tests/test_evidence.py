"""log Z and other integrals where they are hard: right, or else with a warning or a wide error."""

import itertools
import warnings

import annr
import numpy as np
import pytest
from scipy import integrate, special, stats

DRAWS = 4096

pytestmark = pytest.mark.filterwarnings("error::annr.ConvergenceWarning")


def start(domain, seed=0, **settings):
    domain = [(0, 1)] * domain if isinstance(domain, int) else domain
    return annr.ANNR(domain, predictor="smooth", seed=seed, threads=1, **{"log": True} | settings)


def told(model, points, values, **noise):
    model.tell(points, values, **noise)
    return model


def integral_and_warning(model):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", annr.ConvergenceWarning)
        value, error = model.integrate(n_samples=DRAWS)
    return value, error, any("has not converged" in str(w.message) for w in caught)


@pytest.mark.parametrize(
    ("seed", "widths"),
    [(0, [1e-4] * 4), (3, [1e-4] * 4), (1, [1e-6, 1e-5, 1e-4]), (2, [1e-5, 0.05])],
)
def test_a_narrow_gaussian_is_solved_outright(seed, widths):
    rotation = stats.special_ortho_group.rvs(len(widths), random_state=seed)
    model = start(len(widths), seed)
    model.run(lambda x: -(((x - 0.43) @ rotation / widths) ** 2).sum() / 2, 20 * len(widths))
    exact = np.log(np.sqrt(2 * np.pi) * np.array(widths)).sum()
    assert model.integrate(n_samples=DRAWS) == pytest.approx(exact, abs=0.02)


def test_a_peak_that_no_evaluation_has_confirmed_is_predicted_but_not_trusted():
    points = np.random.default_rng(0).random((60, 3))
    model = told(start(3), points, -((points - 0.43) ** 2).sum(axis=1) / 2e-6)
    assert model.predict([0.43] * 3) == pytest.approx(0, abs=0.01)
    assert model.estimate_error() == 1


def test_a_narrow_peak_with_a_heavy_tail_is_climbed_to_its_top():
    student = stats.multivariate_t(np.full(3, 0.37), 1e-12 * np.eye(3), df=2)
    model = start(3).run(student.logpdf, 90)
    assert model.integrate(n_samples=DRAWS) == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize("seed", [0, 3])
def test_a_spike_on_a_wide_peak_does_not_overshoot(seed):
    def f(x):
        squares = ((x - 0.5) ** 2).sum()
        return np.logaddexp(-squares / 0.02, 4.6 - squares / 2e-4)

    model = start(2, seed).run(f, 200)
    assert model.predict(np.random.default_rng(0).normal(0.5, 0.03, (5000, 2))).max() < 4.61 + 2
    value, error, warned = integral_and_warning(model)
    miss = abs(value - np.log(np.pi * (0.02 + np.exp(4.6) * 2e-4)))
    assert miss < 0.5
    assert warned or miss < 3 * error


@pytest.mark.parametrize("seed", [0, 1])
def test_a_thin_support_that_is_partly_found_is_not_trusted(seed):
    model = start(2, seed)
    model.run(lambda x: -x[0] if abs(np.hypot(*(x - 0.5)) - 0.3) < 0.005 else -np.inf, 300)
    value, error, warned = integral_and_warning(model)
    assert warned or abs(value + 4.449) < 3 * error


def test_a_narrow_peak_that_is_pressed_against_a_border_converges():
    def f(x):
        return stats.norm.logpdf(x, 0.4, 1e-3).sum() if x.sum() > 0.8 + 2e-3 else -np.inf

    value, error = start(2).run(f, 200).integrate(n_samples=DRAWS)
    assert abs(value - stats.norm.logsf(np.sqrt(2))) < 3 * error < 0.3


@pytest.mark.parametrize("predictor", ["nearest", "smooth"])
def test_no_finite_value_meets_no_target(predictor):
    model = annr.ANNR([(0, 1)] * 2, log=True, predictor=predictor, seed=0, threads=1)
    assert model.run(lambda x: -np.inf, 1300, target_error=0.1).stop_reason == "budget"


def test_the_error_is_no_less_than_the_latest_predictions_showed():
    """The same values in two orders: a shelf that comes last has not been confirmed."""
    points = np.random.default_rng(0).normal(0.5, 0.09, (140, 2)).clip(0, 1)
    shelf = 1.5 * special.expit((points[:, 0] - 0.62) / 0.01)
    values = stats.norm.logpdf(points, 0.5, 0.1).sum(axis=1) + shelf
    order = np.argsort(points[:, 0])
    assert told(start(2), points, values).estimate_error() < 0.1
    assert told(start(2), points[order], values[order]).estimate_error() > 0.3


def test_a_finished_run_needs_no_evaluation_to_confirm_it_again(tmp_path):
    def f(x):
        return stats.norm.logpdf(x, [0.5, 0.3 + 4 * (x[0] - 0.5) ** 2], [0.07, 0.02]).sum()

    first, again = (
        annr.emulate(
            f, [(0, 1)] * 2, 500, log=True, seed=0, target_error=0.05, checkpoint=tmp_path / "run"
        ).n_points
        for _ in range(2)
    )
    assert first == again < 150


def test_the_prediction_is_continuous_between_modes():
    centres = np.array([[0.25, 0.3], [0.75, 0.6], [0.3, 0.8]])

    def f(x):
        return special.logsumexp(stats.t.logpdf(x[..., None, :], 30, centres, 0.04).sum(-1), -1)

    rng = np.random.default_rng(0)
    points = (np.repeat(centres, 40, axis=0) + rng.normal(0, 0.06, (120, 2))).clip(0, 1)
    model = told(start(2), points, f(points))
    for one, other in itertools.combinations(centres, 2):
        line = np.linspace(one, other, 20_001)
        assert np.abs(np.diff(model.predict(line))).max() < 0.03


def test_the_most_periodic_axes_that_fit_work_and_more_are_refused():
    def on_circles(count, predictor):
        model = annr.ANNR([annr.Periodic(0, 1)] * count, log=True, predictor=predictor, threads=1)
        points = np.random.default_rng(0).random((60, count))
        logs = np.where(points[:, 0] < 0.4, -np.inf, np.cos(2 * np.pi * points).sum(axis=1))
        return told(model, points, logs)

    model = on_circles(32, "smooth")
    assert not np.isnan(model.predict(model.ask(1))).any()
    with pytest.raises(ValueError, match="periodic"):
        on_circles(40, "smooth")
    with pytest.raises(ValueError, match="periodic"):
        on_circles(40, "nearest").integrate(n_samples=256)


def test_the_integral_is_that_of_the_prediction_with_repeats():
    points = np.repeat(np.linspace(0, 1, 7), 30)[:, None]
    values = 2 + np.sin(14 * points[:, 0]) + np.random.default_rng(0).normal(0, 0.05, 210)
    model = told(start(1, log=False, noise="auto"), points, values)
    mean = model.predict((np.arange(2000)[:, None] + 0.5) / 2000).mean()
    assert model.integrate(n_samples=DRAWS) == pytest.approx(mean, abs=1e-3)


@pytest.mark.parametrize("sigmas", [0.5, 5.5])
def test_a_distribution_is_a_prior_even_far_in_its_tail(sigmas):
    observed, width = np.array([3 + 2 * sigmas, -1.0]), 0.1
    model = start({"a": stats.norm(3, 2), "b": stats.norm(0, 1)})
    model.run(lambda x: stats.norm.logpdf(list(x), observed, width).sum(), 50)
    exact = stats.norm.logpdf(observed, [3, 0], np.hypot([2, 1], width)).sum()
    assert model.integrate(n_samples=DRAWS) == pytest.approx(exact, abs=0.01)
    assert model.predict(observed) == pytest.approx(2 * stats.norm.logpdf(0, 0, width), abs=1e-3)

    variance = 1 / (1 / 4 + 1 / width**2)
    posterior = stats.norm(variance * (3 / 4 + observed[0] / width**2), np.sqrt(variance))
    density = model.density(n_samples=DRAWS)
    assert density.mode()[0] == pytest.approx(posterior.mean(), abs=1e-3)
    heights, edges = density.marginal("a")
    assert heights @ np.diff(edges) > 0.98
    sliced = density.conditional({"b": -1.0})
    assert sliced.pdf([observed[0]]) == pytest.approx(posterior.pdf(observed[0]), rel=0.02)
    joint = stats.norm.logpdf([observed[0], -1, 0], [3, 0, 0], [np.hypot(2, width), 1, width])
    assert sliced.integrate() == pytest.approx(joint.sum(), abs=0.01)


@pytest.mark.parametrize("prior", [stats.beta(0.6, 5), stats.lognorm(1, scale=0.1)])
def test_the_evidence_under_a_skewed_prior(prior):
    def f(x):
        return stats.norm.logpdf(x, 0.3, 0.1)

    exact = integrate.quad(lambda p: np.exp(f(prior.ppf(p))), 0, 1)[0]
    model = start([prior]).run(lambda x: f(x[0]), 40)
    assert model.integrate(n_samples=DRAWS) == pytest.approx(np.log(exact), abs=0.01)
    np.testing.assert_allclose(model.gradient([[0.25]]), [[5]], rtol=0.02)


def test_mass_beyond_the_cut_of_a_prior_is_reported():
    model = start([stats.norm()]).run(lambda x: stats.norm.logpdf(x[0], 9, 0.2), 40)
    with pytest.warns(annr.ConvergenceWarning, match="is cut off"):
        model.integrate(n_samples=DRAWS)


def test_a_plain_integral_weighs_by_the_density():
    model = start([stats.norm(1, 2), (0, 3)], log=False).run(lambda x: x[0] ** 2 + x[1], 40)
    assert model.integrate(n_samples=DRAWS) == pytest.approx(3 * 5 + 4.5, rel=0.005)


def test_rough_values_do_not_spoil_precise_ones():
    rng = np.random.default_rng(0)
    points = rng.normal(0.5, 0.08, (130, 2)).clip(0, 1)
    noise = np.where(rng.random(130) < 0.3, 0.01, 20)
    values = stats.norm.logpdf(points, 0.5, 0.05).sum(axis=1) + rng.normal(0, noise)
    value, error = told(start(2), points, values, noise=noise).integrate(n_samples=DRAWS)
    assert abs(value) < 3 * error < 0.1


def on_factorial(levels, dimension):
    points = np.array(list(itertools.product(np.linspace(0, 1, levels), repeat=dimension)))
    return told(start(dimension, log=False), points, ((2 * points - 0.8) ** 2).sum(axis=1))


def test_the_error_of_an_integral_includes_what_a_factorial_cannot_show():
    value, error = on_factorial(3, 4).integrate(n_samples=DRAWS)
    assert abs(value - 4 * (4 / 3 - 0.96)) < 3 * error
    with pytest.warns(annr.DesignWarning, match="2 levels"):
        assert on_factorial(2, 6).integrate(n_samples=DRAWS).error > 0.1
