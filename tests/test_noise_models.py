"""Values of unequal precision, outliers, noise that varies, and large noisy tables."""

import annr
import numpy as np
import pytest

QUERIES = np.random.default_rng(99).random((1500, 2))


def wave(x):
    return np.sin(3 * x[:, 0]) * np.cos(2 * x[:, -1]) + x[:, 0] ** 2


def measured(count, deviation, seed=0, f=wave):
    rng = np.random.default_rng(seed)
    x = rng.random((count, 2))
    return x, f(x) + (deviation(x) if callable(deviation) else deviation) * rng.normal(size=count)


def told(x, y, own=None, predictor="smooth", **options):
    model = annr.ANNR([(0, 1)] * x.shape[1], predictor=predictor, threads=1, **options)
    model.tell(x, y, noise=own)
    return model


def error(model, f=wave):
    return np.abs(model.predict(QUERIES) - f(QUERIES)).mean()


@pytest.mark.parametrize("predictor", ["smooth", "linear", "nearest"])
@pytest.mark.parametrize("precise", [0, 0.002])
def test_rough_values_do_not_spoil_precise_ones(predictor, precise):
    own = np.repeat([precise, 0.5], [60, 200])
    x, y = measured(260, own)
    mixed = told(x, y, own, predictor)
    assert error(mixed) < 1.05 * error(told(x[:60], y[:60], own[:60], predictor))
    assert precise or np.array_equal(mixed.predict(x[:60]), y[:60])


@pytest.mark.parametrize("predictor", ["smooth", "linear", "nearest"])
def test_rough_values_fill_what_precise_ones_leave_open(predictor):
    own = np.repeat([0, 0.03], [20, 200])
    x, y = measured(220, own)
    x[:20] *= 0.3
    y[:20] = wave(x[:20])
    assert error(told(x, y, own, predictor)) < 0.3 * error(told(x[:20], y[:20], None, predictor))


def test_own_deviations_weigh_the_values_and_size_the_bars():
    own = np.geomspace(0.003, 1, 200)[np.random.default_rng(1).permutation(200)]
    x, y = measured(200, own)
    model = told(x, y, own)
    assert error(model) < 0.2 * error(told(x, y, noise=float(np.sqrt(np.mean(own**2)))))
    mean, std = model.predict(QUERIES, return_std=True)
    assert 0.25 < np.mean(np.abs(mean - wave(QUERIES)) / std) < 1.2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("sizes", [5, [-1e30, 9999, -40, 3, -1, 0.5, 0.4]])
def test_gross_errors_are_discarded(seed, sizes):
    x, y = measured(150, 0.02, seed)
    spoilt = y.copy()
    spoilt[[3, 20, 41, 77, 90, 130, 148]] += sizes  # The last comes after the settings' fit.
    model = told(x, spoilt, noise="auto")
    assert error(model) < 1.5 * error(told(x, y, noise="auto"))
    assert model.noise == pytest.approx(0.02, rel=0.25)


def test_a_peak_that_its_neighbours_confirm_stays():
    def peaked(x):
        return wave(x) + 5 * np.exp(-np.sum((x - 0.5) ** 2, axis=1) / 0.02**2)

    x, y = measured(150, 0.02, f=peaked)
    near = 0.5 + 0.008 * np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1], [2, 2]])
    y[[3, 41, 90]] += 5
    model = told(np.vstack([near, x]), np.r_[peaked(near), y], noise="auto")
    assert model([0.5, 0.5]) - wave(near)[0] == pytest.approx(5, rel=0.15)
    assert np.abs(model.predict(x[[3, 41, 90]]) - wave(x[[3, 41, 90]])).max() < 0.2


def test_a_lone_outlier_is_in_doubt_until_a_second_value_confirms_it():
    x, y = measured(129, 0.02)
    y[7] += 5
    model = told(x, y, noise="auto")
    mean, std = model.predict(x[7:8], return_std=True)
    assert mean == pytest.approx(wave(x[7:8]), abs=0.05)
    assert std > 0.5
    model.tell(x[7] + 0.002, y[7])
    assert model(x[7]) > y[7] - 1


@pytest.mark.parametrize("noise", [None, "auto"])
def test_an_exact_value_is_never_discarded(noise):
    x, y = measured(150, 0.02 if noise else 0)
    model = told(x, y, noise=noise)
    model.tell([0.5, 0.5], 7.0, noise=0.0)
    assert model([0.5, 0.5]) == 7
    assert model([0.501, 0.5]) > 4


@pytest.mark.parametrize(
    "deviation", [lambda x: 0.01 * 30 ** x[:, 0], lambda x: 0.01 + 0.3 * wave(x) ** 2]
)
def test_bars_follow_noise_that_varies(deviation):
    low, high = np.quantile(deviation(QUERIES), [0.25, 0.75])
    quiet, loud = deviation(QUERIES) < low, deviation(QUERIES) > high
    found = []
    for seed in range(4):
        mean, std = told(*measured(256, deviation, seed), noise="auto").predict(
            QUERIES, return_std=True
        )
        covered = np.abs(mean - wave(QUERIES)) < 2 * std
        found.append(
            [covered[quiet].mean(), covered[loud].mean(), std[loud].mean() / std[quiet].mean()]
        )
    assert (np.mean(found, axis=0) > [0.8, 0.8, 2.5]).all()


@pytest.mark.parametrize("kind", ["auto", "own", "both"])
def test_a_fit_does_not_depend_on_when_it_was_used(kind):
    x, y = measured(110, lambda x: 0.005 * 30 ** x[:, 0])
    y[[5, 50, 98, 106]] += 4
    own = [
        None if kind == "auto" or (kind == "both" and i % 3) else 0.1 * (i % 2) for i in range(110)
    ]
    used, fresh = (annr.ANNR([(0, 1)] * 2, predictor="smooth", noise="auto") for _ in range(2))
    for row in range(110):
        for model in (used, fresh):
            model.tell(x[row], y[row], noise=own[row])
        if row > 90:
            used.predict(QUERIES[:3], return_std=True)
    a, b = (model.predict(QUERIES[:100], return_std=True) for model in (used, fresh))
    assert np.array_equal(a, b)


def test_repeats_and_close_points_agree_on_relative_values():
    x = np.repeat(np.linspace(0.02, 0.98, 20), 40)[:, None]
    y = np.exp(np.random.default_rng(0).normal(size=800))
    apart = x + 1e-4 * np.tile(np.arange(40), 20)[:, None]
    repeated, close = (told(p, y, relative=True, noise=1.0).predict(x[::40]) for p in (x, apart))
    assert repeated == pytest.approx(close, rel=0.05)
    assert repeated.mean() == pytest.approx(np.exp(np.log(y).mean()), rel=0.02)


@pytest.mark.slow
def test_more_noisy_data_keeps_helping():
    x, y = measured(60_000, 0.05)
    y[::50] += 5
    model = told(x, y, noise="auto")
    assert error(model) < 0.3 / np.sqrt(len(x))
    assert model.noise == pytest.approx(0.05, rel=0.1)


@pytest.mark.slow
def test_the_prediction_is_calm_far_from_a_cliff():
    from benchmarks import gradients

    model = annr.emulate(gradients.cliff, [(0, 1)] * 6, 200, vectorized=True, seed=0, threads=1)
    scores = gradients.far_from_the_cliff().scores(model.predict)
    assert scores["slopes"] < 0.35
    assert scores["extrema"] < 2


def test_a_curve_follows_its_tangent_beyond_the_box():
    model = annr.ANNR([(0, 9)], predictor="smooth")
    x = np.arange(10.0)
    model.tell(x[:, None], np.column_stack([2 * x, x**2]))
    mean, std = model.predict([[-0.4], [9.2], [9.4]], return_std=True)
    assert mean[:, 0] == pytest.approx([-0.8, 18.4, 18.8])
    assert (np.abs(mean[:, 1] - np.square([-0.4, 9.2, 9.4])) < 2 * std[:, 1]).all()
    assert std[2, 1] > std[1, 1]
