"""What the default strategy promises, on functions from outside the benchmark suite."""

import annr
import numpy as np
import pytest
from scipy.spatial import cKDTree


def ridge(x):
    return np.tanh(15 * (x[:, 0] - 0.3 - 0.5 * x[:, -1] ** 2))


def blob(x):
    return 1.0 * (np.abs(x - 0.45) ** 3 @ np.ones(x.shape[1]) < 0.04)


def learn(f, d, budget, seed=0, batch_size=1, **settings):
    model = annr.ANNR([(0, 1)] * d, seed=seed, **settings)
    return model.run(f, budget, vectorized=True, batch_size=batch_size)


def error(predict, f, d, size=5000):
    points = np.random.default_rng(99).random((size, d))
    return np.abs(predict(points) - f(points)).mean()


@pytest.mark.parametrize(
    ("f", "d", "predictor", "share"),
    [
        (ridge, 1, "nearest", 0.5),
        (ridge, 2, "nearest", 0.6),
        (ridge, 5, "nearest", 1),
        (blob, 2, "nearest", 0.4),
        (blob, 3, "nearest", 0.6),
        (ridge, 2, "linear", 0.3),
        (ridge, 2, "smooth", 0.6),
        (blob, 2, "smooth", 0.3),
    ],
)
@pytest.mark.slow
def test_beats_uniform_points_with_the_same_predictor(f, d, predictor, share):
    ours, uniform = (
        error(learn(f, d, 200 * d, predictor=predictor, strategy=strategy), f, d, 20_000)
        for strategy in ("auto", "uniform")
    )
    assert ours < share * uniform


@pytest.mark.parametrize(
    ("origin", "side", "offset", "scale"),
    [
        ((0, 0), (1e-6, 1e6), 0, 1),
        ((1126259642, -5), (0.2, 1), 0, 1),
        ((0, 0), (1, 1), 0, 1e-30),
        ((0, 0), (1, 1), 1e15, -1e9),
    ],
)
def test_units_and_origins_do_not_matter(origin, side, offset, scale):
    origin, side = np.array(origin, float), np.array(side, float)

    def converted_error(seed):
        model = annr.ANNR(np.stack([origin, origin + side], axis=1), seed=seed)
        model.run(lambda x: offset + scale * ridge((x - origin) / side), 400, vectorized=True)
        return error(lambda x: (model(origin + side * x) - offset) / scale, ridge, 2)

    plain = np.mean([error(learn(ridge, 2, 400, seed), ridge, 2) for seed in range(4)])
    assert np.mean([converted_error(seed) for seed in range(4)]) == pytest.approx(plain, rel=0.05)


def test_outputs_count_alike_whatever_their_units():
    model = learn(lambda x: np.stack([1e9 * ridge(x), 1e-9 * blob(x)], axis=1), 2, 800)
    uniform = error(learn(blob, 2, 800, strategy="uniform"), blob, 2)
    assert error(lambda x: 1e9 * model(x)[:, 1], blob, 2) < 0.4 * uniform


@pytest.mark.parametrize("predictor", ["nearest", "linear"])
@pytest.mark.parametrize("d", [1, 2, 4])
def test_an_output_that_is_only_round_off_does_not_steer(d, predictor):
    def with_round_off(x):
        return (ridge(x) * np.exp(7j * x[:, 0])) * np.exp(-7j * x[:, 0])

    model = learn(with_round_off, d, 400, predictor=predictor)
    assert 0 < np.abs(model.values.imag).max() < 1e-15
    alone = error(learn(ridge, d, 400, predictor=predictor), ridge, d)
    assert error(lambda x: model(x).real, ridge, d) < 1.2 * alone


@pytest.mark.parametrize("strategy", ["auto", "paper"])
@pytest.mark.parametrize("mistake", [1e30, -1e300])
@pytest.mark.parametrize("d", [2, 3])
def test_a_wrong_value_that_is_put_right_leaves_no_trace(d, mistake, strategy):
    def final_error(seed, mistaken):
        model = learn(blob, d, 60, seed, strategy=strategy)
        point = model.points[7:8]
        if mistaken:
            model.tell(point, [mistake])
            model.run(blob, 70, vectorized=True)
            model.tell(point, blob(point))
        return error(model.run(blob, 600, vectorized=True), blob, d, 20000)

    mistaken, clean = (sum(final_error(seed, m) for seed in range(3)) for m in (True, False))
    assert mistaken < 1.2 * clean


@pytest.mark.parametrize("predictor", ["nearest", "linear"])
@pytest.mark.parametrize("noise", [0.05, "auto"])
def test_the_search_does_not_chase_noise(noise, predictor):
    def off_the_jump(**settings):
        rng = np.random.default_rng(0)

        def noisy_step(x):
            return (x[:, 0] > 0.3) + 0.05 * rng.standard_normal(len(x))

        points = learn(noisy_step, 2, 1000, predictor=predictor, **settings).points
        flat = points[points[:, 0] > 0.4]
        spacing = cKDTree(flat).query(flat, 2)[0][:, 1]
        return len(flat), spacing.std() / spacing.mean()

    count, unevenness = off_the_jump(noise=noise)
    assert count < 500
    assert unevenness < 0.8 * off_the_jump()[1]


@pytest.mark.parametrize("d", [2, 3, 4])
def test_small_features_are_found_sooner_than_by_uniform_points(d):
    centres = np.random.default_rng(1).random((4000, d))
    ours, uniform = (
        cKDTree(learn(lambda x: 0 * x[:, 0], d, 500, strategy=strategy).points).query(centres)[0]
        for strategy in ("auto", "uniform")
    )
    assert (np.percentile(ours, [25, 50, 90]) < np.percentile(uniform, [25, 50, 90])).all()


@pytest.mark.parametrize("predictor", ["nearest", "linear", "smooth"])
@pytest.mark.parametrize("d", [4, 6, 10])
def test_the_search_for_a_feature_does_not_neglect_the_middle(d, predictor):
    points = learn(lambda x: 0 * x[:, 0], d, 2000, predictor=predictor).points
    in_central_tenth = (np.abs(2 * points - 1) < 0.1 ** (1 / d)).all(axis=1)
    assert in_central_tenth.mean() > 0.08


@pytest.mark.parametrize("seed", range(3))
def test_a_region_touched_late_and_at_its_edge_is_traced_all_round(seed):
    centre = np.array([0.57, 0.45, 0.5, 0.52, 0.55, 0.47])

    def inside(x):
        return 1.0 * (np.linalg.norm(x - centre, axis=1) < 0.25)

    model = annr.ANNR([(0, 1)] * 6, seed=seed)
    misses = np.random.default_rng(seed).random((2000, 6))
    misses = misses[inside(misses) == 0]
    model.tell(misses, inside(misses))
    model.tell(centre + 0.24 * np.eye(6)[0], 1.0)
    model.run(inside, 5000, vectorized=True)
    assert np.linalg.norm(model.points[model.values > 0].mean(axis=0) - centre) < 0.025


def test_exploration_goes_on_beside_a_jump():
    model = learn(lambda x: 1.0 * (x[:, 0] > 0.1), 2, 1000)
    assert np.sum(model.points[500:, 0] > 0.3) >= 30


@pytest.mark.parametrize("head_start", [0, 1])
@pytest.mark.parametrize("images", [1, 4, 9])
def test_exploration_goes_on_when_images_of_each_point_are_told_too(images, head_start):
    model, rng, asked = annr.ANNR([(0, 1)] * 2, seed=0), np.random.default_rng(0), []
    model.tell(np.full((head_start, 2), 0.5), np.ones(head_start))
    for _ in range(600):
        (point,) = model.ask()
        points = np.vstack([point, np.c_[np.full(images, point[0]), rng.random(images)]])
        model.tell(points, 1.0 * (points[:, 0] > 0.1))
        asked.append(point[0])
    assert np.sum(np.array(asked[300:]) > 0.3) >= 15


def test_a_large_first_batch_stands_for_the_first_exploration():
    model = annr.ANNR([(0, 1)] * 2, seed=0)
    first = model.ask(60)
    model.tell(first, 1.0 * (first[:, 0] > 0.1))
    model.run(lambda x: 1.0 * (x[0] > 0.1), 1000)
    away = model.points[:, 0] > 0.4
    assert away[60:250].sum() < 5
    assert away[500:].sum() >= 25


def test_queries_keep_off_the_walls():
    points = learn(ridge, 10, 1000).points
    assert np.mean((np.abs(points - 0.5) > 0.499).any(axis=1)) < 0.05


@pytest.mark.parametrize("strategy", ["auto", "paper"])
@pytest.mark.parametrize("d", [2, 4])
def test_a_failing_half_does_not_swallow_the_budget(d, strategy):
    model = learn(lambda x: np.where(x[:, 0] > 0.5, np.nan, ridge(x)), d, 1000, strategy=strategy)
    assert 0 < len(model.failed) < 350


@pytest.mark.parametrize("d", [2, 4])
def test_batches_spread_out(d):
    serial, batched = (error(learn(ridge, d, 1000, batch_size=n), ridge, d) for n in (1, 32))
    assert batched < 1.15 * serial


@pytest.mark.parametrize("seed", [0, 1])
def test_log_follows_a_thin_ridge_to_both_ends(seed):
    along = np.full(4, 0.5)

    def log_density(x):
        position = (x - 0.5) @ along
        across = np.linalg.norm(x - 0.5 - position[:, None] * along, axis=1)
        return -3e4 - 0.5 * (across / 0.005) ** 2 - 0.5 * (position / 0.3) ** 2

    model = learn(log_density, 4, 3000, seed, log=True, predictor="smooth")
    near = model.points[model.values > -3e4 - 15]
    assert len(near) > 450
    assert np.histogram((near - 0.5) @ along, 6, (-0.6, 0.6))[0].min() > 10


@pytest.mark.parametrize(
    ("settings", "budget"),
    [
        ({}, 2000),
        ({"strategy": "paper"}, 2000),
        ({"predictor": "linear", "log": True}, 2000),
        ({"predictor": "smooth", "log": True}, 200),
    ],
    ids=str,
)
def test_points_depend_on_the_seed_and_not_on_threads(settings, budget):
    one, three, other = (
        learn(ridge, 5, budget, seed, batch_size=50, threads=threads, **settings).points
        for seed, threads in ((0, 1), (0, 3), (1, 1))
    )
    np.testing.assert_array_equal(one, three)
    assert not np.array_equal(one, other)
