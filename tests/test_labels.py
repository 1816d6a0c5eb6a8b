"""Phase diagrams: how labels=True samples and predicts."""

import annr
import numpy as np
import pytest
from scipy import ndimage

PREDICTORS = ["nearest", "linear", "smooth"]
TRIPLE_POINT = np.array([0.45, 0.55])


def sectors(x):
    """Three phases with curved borders, which meet in one point."""
    u, v = (x[:, :2] - TRIPLE_POINT).T
    angle = np.arctan2(v, u) + 1.2 * np.hypot(u, v) + 0.5 * (x[:, 2:] - 0.5).sum(axis=1)
    return (angle % (2 * np.pi) // (2 * np.pi / 3)).astype(int)


def learn(f, d, budget, seed=0, batch_size=1, **settings):
    model = annr.ANNR([(0, 1)] * d, labels=True, seed=seed, **settings)
    return model.run(f, budget, vectorized=True, batch_size=batch_size)


def uniform(n, d):
    return np.random.default_rng(7).random((n, d))


def wrong(model, f, d):
    X = uniform(6000, d)
    return np.mean(model(X) != f(X))


@pytest.mark.parametrize("predictor", PREDICTORS)
@pytest.mark.parametrize("coding", [[229, 1, 225], ["liquid", "fcc", "bcc"]])
def test_the_coding_changes_nothing(predictor, coding):
    coding, X = np.array(coding), uniform(300, 2)
    plain = learn(sectors, 2, 50, predictor=predictor)
    coded = learn(lambda x: coding[sectors(x)], 2, 50, predictor=predictor)
    np.testing.assert_array_equal(coded.points, plain.points)
    np.testing.assert_array_equal(coded(X), coding[plain(X)])
    np.testing.assert_array_equal(coded(coded.points), coded.values)


@pytest.mark.parametrize("predictor", PREDICTORS)
@pytest.mark.parametrize("d", [2, 3, 5])
@pytest.mark.slow
def test_beats_uniform_points_and_knows_its_error(d, predictor):
    budget, share = (150, 0.35) if predictor == "smooth" else (1000, 0.9)
    model = learn(sectors, d, budget, predictor=predictor)
    error = wrong(model, sectors, d)
    blind = wrong(learn(sectors, d, budget, strategy="uniform"), sectors, d)
    assert error < share * blind
    assert 0.5 < model.estimate_error() / error < 2


def test_smooth_borders_leave_no_islands_and_meet_in_one_point():
    axis = np.linspace(0, 1, 120)
    grid = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)
    picture = learn(sectors, 2, 120, predictor="smooth")(grid)
    assert [ndimage.label(picture == phase, np.ones((3, 3)))[1] for phase in range(3)] == [1] * 3
    touches_all = np.all([ndimage.maximum_filter(picture == p, 3) for p in range(3)], axis=0)
    assert touches_all.any()
    assert np.abs(grid[touches_all] - TRIPLE_POINT).max() < 0.03


def test_a_small_phase_away_from_all_borders_is_found():
    def with_island(x):
        return np.where(np.linalg.norm(x - [0.8, 0.25], axis=1) < 0.07, 2, x[:, 0] > 0.3)

    for seed in range(3):
        assert learn(with_island, 2, 150, seed, predictor="smooth")([0.8, 0.25]) == 2


def test_batches_spread_along_the_borders():
    batched = learn(sectors, 2, 160, batch_size=16, predictor="smooth")
    assert wrong(batched, sectors, 2) < 0.01


def test_a_failing_region_does_not_swallow_the_budget():
    def f(x):
        return None if x[0] > 0.7 else int(sectors(x[None])[0])

    model = annr.approximate(f, [(0, 1)] * 2, 150, labels=True, predictor="smooth", seed=0)
    assert 0 < len(model.failed) < 45


def test_borders_cross_the_seam_of_a_periodic_axis():
    def disc(x):
        return np.hypot((x[:, 0] + 0.5) % 1 - 0.5, x[:, 1] - 0.5) < 0.3

    model = annr.ANNR([annr.Periodic(0, 1), (0, 1)], labels=True, predictor="smooth", seed=0)
    assert wrong(model.run(disc, 80, vectorized=True), disc, 2) < 0.01


def test_many_points_are_fitted_part_by_part():
    model, X = annr.ANNR([(0, 1)] * 2, labels=True), np.random.default_rng(0).random((5000, 2))
    model.tell(X, sectors(X))
    assert wrong(lambda x: model.predict(x, "smooth"), sectors, 2) < 0.6 * wrong(model, sectors, 2)


def test_points_do_not_depend_on_threads():
    one, three = (learn(sectors, 3, 60, predictor="smooth", threads=n).points for n in (1, 3))
    np.testing.assert_array_equal(one, three)


def test_a_winding_border_is_not_taken_for_noise():
    def spiral(x):
        u, v = (x - 0.5).T
        return (np.hypot(u, v) / 0.17 - np.arctan2(v, u) / (2 * np.pi)) % 1 < 0.4

    model = learn(spiral, 2, 500)
    assert wrong(lambda x: model.predict(x, "smooth"), spiral, 2) < 0.8 * wrong(model, spiral, 2)


@pytest.mark.slow
def test_failures_at_random_leave_an_even_chance_of_success():
    model, X = annr.ANNR([(0, 1)] * 2), np.random.default_rng(0).random((1500, 2))
    model.tell(X, np.where(np.arange(1500) < 1350, 1.0, np.nan))
    chances = model.feasible(uniform(100, 2))
    assert chances.min() > 0.85
    assert chances.mean() == pytest.approx(0.9, abs=0.03)
