"""Distributions as axes, against SciPy's own functions and closed forms."""

import pickle
import subprocess
import sys
from statistics import NormalDist

import annr
import numpy as np
import pytest

stats = pytest.importorskip("scipy.stats")
newer = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs SciPy's newer classes")

FROZEN = {
    "normal": stats.norm(1e6, 3),
    "lognormal": stats.lognorm(0.1, scale=210e9),
    "wide lognormal": stats.lognorm(3),
    "uniform": stats.uniform(70, 10),
    "gumbel": stats.gumbel_r(1342, 273),
    "exponential": stats.expon(),
    "cauchy": stats.cauchy(),
    "arcsine": stats.beta(0.5, 0.5),
    "triangular": stats.triang(0.3),
    "laplace": stats.laplace(),
    "histogram": stats.rv_histogram(([1, 3, 2], [0, 1, 2, 3])),
}
SCORES = np.linspace(-4, 4, 41) + 0.0123


def axis_of(distribution):
    return annr.ANNR([distribution]).domain.axes[0]


@pytest.mark.parametrize("distribution", FROZEN.values(), ids=FROZEN)
def test_the_table_has_the_distributions_quantiles_and_density(distribution):
    axis = axis_of(distribution)
    x = axis.quantile(stats.norm.cdf(SCORES))
    assert stats.norm.ppf(distribution.cdf(x)) == pytest.approx(SCORES, abs=1e-6)
    assert axis.log_density(x) == pytest.approx(distribution.logpdf(x), abs=1e-3)
    assert axis.from_unit(axis.to_unit(x)) == pytest.approx(x, rel=1e-9)
    unit = (np.arange(20_000) + 0.5) / 20_000
    assert np.exp(axis.log_jacobian(axis.from_unit(unit))).mean() == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("name", ["normal", "lognormal", "gumbel", "cauchy"])
def test_an_unbounded_axis_leaves_1e_12_in_each_tail(name):
    axis = axis_of(FROZEN[name])
    tails = [FROZEN[name].cdf(axis.low), FROZEN[name].sf(axis.high)]
    assert tails == pytest.approx([1.28e-12] * 2, rel=0.01, abs=0)
    assert axis.is_cut == (True, True)


def test_the_ends_of_a_support_can_be_told():
    model = annr.ANNR([stats.uniform(70, 10), stats.expon()])
    model.tell([[70, 0], [80, 1]], [1, 2])
    assert model.predict([70, 0]) == 1
    assert [axis.is_cut for axis in model.domain.axes] == [(False, False), (False, True)]
    with pytest.raises(ValueError, match="outside the domain: axis 1 runs from 0 to"):
        model.tell([75, -0.1], 3)


@newer
def test_the_newer_classes_and_the_standard_librarys_are_the_same_axes():
    assert axis_of(stats.Normal(mu=1, sigma=2)) == axis_of(stats.norm(1, 2))
    assert axis_of(NormalDist(1, 2)) == axis_of(stats.norm(1, 2))
    assert axis_of(stats.exp(stats.Normal())) == axis_of(stats.lognorm(1))
    assert axis_of(stats.norm(1, 2.001)) != axis_of(stats.norm(1, 2))
    mixture = stats.Mixture([stats.Normal(), stats.Normal(mu=8, sigma=1)], weights=[0.3, 0.7])
    assert mixture.cdf(axis_of(mixture).quantile([0.1, 0.29, 0.8])) == pytest.approx(
        [0.1, 0.29, 0.8]
    )


@pytest.mark.parametrize(
    ("make", "advice"),
    [
        (lambda: stats.poisson(3), "discrete.*annr.Integer"),
        (lambda: stats.multivariate_normal([0, 0]), "multivariate.*inside f"),
        (lambda: stats.norm([0, 1]), "arrays.*one variable"),
        (lambda: stats.norm(0, -1), "parameters are invalid"),
        (lambda: stats.norm(0, 0), "parameters are invalid"),
        (lambda: stats.gamma, "with its parameters"),
        pytest.param(lambda: stats.Binomial(n=3, p=0.4), "discrete", marks=newer),
        pytest.param(lambda: stats.Normal(mu=0, sigma=-1), "invalid", marks=newer),
    ],
)
def test_an_unusable_distribution_names_its_axis_and_the_remedy(make, advice):
    with pytest.raises(ValueError, match=f"axis 'load'.*{advice}"):
        annr.ANNR({"t": (0, 1), "load": make()})


def test_a_distribution_alone_is_no_domain():
    with pytest.raises(ValueError, match="one distribution for each axis"):
        annr.ANNR(stats.multivariate_normal([0, 0]))


def test_samples_follow_the_product_restricted_to_the_domain():
    axes = {"a": stats.lognorm(0.5), "b": annr.Log(1, 100), "c": 3, "d": stats.norm()}
    domain = annr.ANNR(axes, where=lambda X: X[:, 3] > 0).domain
    X = domain.sample(5000, seed=0)
    for column, law in (
        (0, stats.lognorm(0.5)),
        (1, stats.loguniform(1, 100)),
        (3, stats.halfnorm),
    ):
        assert stats.kstest(X[:, column], law.cdf).pvalue > 1e-3
    assert domain.volume == pytest.approx(99 / 2, rel=0.03)


def test_the_first_design_is_even_in_probability():
    laws = [stats.lognorm(1), stats.norm(5, 2)]
    X = annr.ANNR(laws, predictor="smooth", seed=0).ask(64)
    for x, law in zip(X.T, laws, strict=True):
        assert stats.kstest(x, law.cdf).statistic < 0.05  # Random points give about 0.11.


def wavy(X):
    return np.sin(2 * np.log(X[..., 0])) + np.cos(X[..., 1]) * np.tanh(X[..., 0])


@pytest.mark.parametrize("predictor", ["nearest", "linear", "smooth"])
def test_the_estimated_error_is_the_mean_over_the_inputs(predictor):
    model = annr.ANNR([stats.lognorm(0.8), stats.norm()], predictor=predictor, seed=0)
    X = model.domain.sample(150, seed=1)
    model.tell(X, wavy(X))
    X = model.domain.sample(20_000, seed=2)
    assert 1 / 3 < model.estimate_error() / np.abs(model.predict(X) - wavy(X)).mean() < 3


@pytest.mark.parametrize(
    "settings", [{}, {"predictor": "linear"}, {"predictor": "smooth", "labels": True}]
)
def test_points_go_where_the_probability_is_and_beat_random_ones(settings):
    def f(X):
        return (X[:, 0] + np.log(X[:, 1]) ** 2 / 3 > 0.7).astype(int)

    errors = []
    for strategy in ("uniform", "auto"):
        model = annr.ANNR([stats.norm(), stats.lognorm(1)], strategy=strategy, seed=0, **settings)
        X = model.run(f, 150, vectorized=True).domain.sample(5000, seed=0)
        errors.append(np.abs(model.predict(X) - f(X)).mean())
    assert errors[1] < errors[0] / 2
    assert np.abs(model.points[:, 0]).max() < 5


def test_a_posterior_far_in_the_priors_tail_has_its_evidence():
    model = annr.emulate(
        lambda x: stats.norm(6, 0.1).logpdf(x[0]), [stats.norm()], 40, log=True, seed=0
    )
    assert model.integrate() == pytest.approx(stats.norm(0, 1.01**0.5).logpdf(6), abs=0.01)


def test_the_gradient_is_in_the_users_units():
    model = annr.ANNR([stats.lognorm(0.8), stats.gumbel_r()], predictor="smooth", seed=0)
    model.run(wavy, 40)
    X, step = model.domain.sample(5, seed=0), 1e-5 * np.eye(2)
    slopes = [(model.predict(X + h) - model.predict(X - h)) / 2e-5 for h in step]
    assert model.gradient(X) == pytest.approx(np.transpose(slopes), abs=1e-4)


def test_an_integral_weighs_by_the_density():
    model = annr.ANNR([stats.lognorm(0.5), (0, 2)], predictor="smooth", seed=0)
    model.run(lambda x: x[0] * x[1], 40)
    assert model.integrate() == pytest.approx(2 * np.exp(0.125), rel=2e-3)


def test_a_run_is_saved_resumed_and_opened_without_scipy(tmp_path):
    path, axes = tmp_path / "run.annr", {"E": stats.lognorm(0.1, scale=2e11), "t": (2, 4)}
    annr.ANNR(axes, seed=0).run(np.prod, 10, checkpoint=path)
    model = annr.ANNR(axes, seed=0).run(np.prod, 12, checkpoint=path)
    assert model.n_points == 12
    assert pickle.loads(pickle.dumps(model)).domain == model.domain
    with pytest.raises(ValueError, match="another domain"):
        annr.ANNR(axes | {"E": stats.lognorm(0.11, scale=2e11)}).run(np.prod, 14, checkpoint=path)
    script = (
        "import sys; sys.modules['scipy'] = None; import annr; m = annr.ANNR.load(sys.argv[1]); "
        "print(m.domain, m.predict([2e11, 3]))"
    )
    shown = subprocess.check_output([sys.executable, "-c", script, path], text=True).strip()
    assert shown == f"{model.domain} {model.predict([2e11, 3])}"
    assert "lognorm(0.1, scale=200000000000)" in shown
