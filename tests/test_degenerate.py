"""Awkward functions, domains and told points: every run reaches its budget with sound queries."""

import itertools

import annr
import numpy as np
import pytest

SETTINGS = {
    "auto": {},
    "linear": {"predictor": "linear"},
    "smooth": pytest.param({"predictor": "smooth"}, marks=pytest.mark.slow),
    "log": pytest.param({"predictor": "smooth", "log": True}, marks=pytest.mark.slow),
    "paper": {"strategy": "paper"},
    "paper-walk": {"strategy": "paper", "search": "walk"},
}
everywhere = pytest.mark.parametrize("settings", SETTINGS.values(), ids=SETTINGS)


def ripple(x):
    return np.sin(4 * x.sum(axis=1))


def pole(x):
    with np.errstate(divide="ignore"):
        return 1 / np.linalg.norm(x - 0.3, axis=1)


FUNCTIONS = {
    "constant": lambda x: np.full(len(x), 7.0),
    "step": lambda x: 1.0 * (x[:, 0] > 0.5),
    "pole": pole,
    "huge": lambda x: 1.7e308 * ripple(x),
    "tiny": lambda x: 1e-310 * ripple(x),
    "two-outputs": lambda x: np.stack([ripple(x), np.zeros(len(x))], axis=1),
}


def told(kind, d):
    line = np.linspace(0, 1, 12)[:, None] * np.ones(d)
    scattered = np.random.default_rng(0).random((20, d))
    return {
        "grid": np.array(list(itertools.product(np.linspace(0, 1, 4), repeat=d))),
        "collinear": line,
        "boundary": np.where(np.arange(d) == 0, 0, scattered),
        "close": np.vstack(
            [scattered, scattered + 1e-15, 0.5 + 1e-15 * np.arange(9)[:, None] + 0 * line[0]]
        ),
    }[kind]


def check_run(model, f, budget):
    model.run(f, budget, vectorized=True)
    points = np.vstack([model.points, model.failed])
    assert model.stop_reason == "budget"
    assert len(np.unique(points, axis=0)) == len(points) == budget
    assert model.domain.contains(points).all()
    between = model.predict(0.5 * (points[:10] + points[-10:]))
    has_zeros = model.log and model.values.min() <= -1e20
    assert (np.isfinite(between) | (has_zeros & np.isneginf(between))).all()


@everywhere
@pytest.mark.parametrize("d", [1, 2, 4])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_awkward_functions(name, d, settings):
    check_run(annr.ANNR([(0, 1)] * d, seed=0, **settings), FUNCTIONS[name], 300)


@everywhere
@pytest.mark.parametrize("d", [2, 4])
@pytest.mark.parametrize("kind", ["grid", "collinear", "boundary", "close"])
def test_degenerate_told_points_stay_put_and_the_run_spreads_out(kind, d, settings):
    points = told(kind, d)
    model = annr.ANNR([(0, 1)] * d, seed=0, **settings)
    model.tell(points, ripple(points))
    check_run(model, ripple, len(points) + 200)
    np.testing.assert_array_equal(model.points[: len(points)], points)
    assert model.points[len(points) :].std(axis=0).min() > 0.15


@everywhere
@pytest.mark.parametrize("d", [2, 3])
@pytest.mark.parametrize("rescale", [True, False])
def test_thin_tilted_lens(d, rescale, settings):
    offset = np.full(d, 0.9999 / np.sqrt(d))
    lens = annr.Ball(offset, 1) & annr.Ball(-offset, 1)
    check_run(annr.ANNR(lens, seed=0, rescale=rescale, **settings), ripple, 200)


@everywhere
@pytest.mark.parametrize("d", [1, 2, 5])
def test_a_thousand_asks_before_any_tell(d, settings):
    model = annr.ANNR([(0, 1)] * d, seed=0, **settings)
    points = model.ask(1000)
    assert np.histogram(points[:, 0], 4, (0, 1))[0].min() > 100
    model.tell(points, ripple(points))
    check_run(model, ripple, 1050)


@everywhere
@pytest.mark.parametrize(("d", "budget"), [(20, 150), (64, 80)])
def test_many_dimensions_need_no_corners(d, budget, settings):
    model = annr.ANNR([(0, 1)] * d, seed=0, n_initial=d + 5, **settings)
    check_run(model, ripple, budget)
    assert not np.isin(model.points[: d + 5], (0, 1)).any()


@pytest.mark.parametrize("strategy", ["auto", "paper"])
def test_a_pole_is_refined_only_down_to_the_resolution_floor(strategy):
    model = annr.ANNR([(0, 1)], seed=0, strategy=strategy).run(pole, 3000, vectorized=True)
    assert np.diff(np.sort(model.points[:, 0])).min() > 1e-11
