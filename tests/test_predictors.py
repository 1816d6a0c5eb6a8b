"""The predictors and their error estimate, on points that do not depend on the search."""

import itertools

import annr
import numpy as np
import pytest
from scipy.interpolate import LinearNDInterpolator
from scipy.optimize import nnls
from scipy.spatial.distance import cdist

PREDICTORS = ["nearest", "linear", "smooth"]
every_predictor = pytest.mark.parametrize("predictor", PREDICTORS)


def uniform(count, dimension, seed=0):
    return np.random.default_rng(seed).random((count, dimension))


def lattice(side, dimension):
    return np.array(list(itertools.product(np.linspace(0, 1, side), repeat=dimension)))


def told(points, values, **options):
    options = {"strategy": "uniform", "seed": 0, "threads": 1} | options
    model = annr.ANNR([(0, 1)] * points.shape[1], **options)
    model.tell(points, values)
    return model


def fitted(f, count, dimension, **options):
    points = uniform(count, dimension)
    return told(points, f(points), **options)


def errors(model, f, predictor, count=2000):
    queries = uniform(count, model.points.shape[1], seed=1)
    return np.abs(model.predict(queries, predictor) - f(queries))


def waves(x):
    return np.sin(4 * x[:, 0] + 1) * np.cos(3 * x[:, -1]) + x.sum(axis=1)


def disc(x):
    return (np.linalg.norm(x - 0.45, axis=1) < 0.35).astype(float)


def cliff(x):
    return np.sin(2 * x[:, 0]) * x[:, 1] + 3 * disc(x)


def peak(x):
    """The logarithm of a narrow, bent density. It spans more than 1e4."""
    u, v = (x[:, 0] - 0.5) / 0.004, (x[:, 1] - 0.4) / 0.01
    return -8000 - (u**2 + (v - np.sin(u / 2)) ** 2) / 2 - 5000 * (x[:, 1] - 0.4) ** 2


def near_peak(count, width, seed):
    normal = np.random.default_rng(seed).standard_normal((count, 2))
    return [0.5, 0.4] + width * normal * [0.004, 0.01]


@pytest.mark.parametrize("dimension", [1, 2, 3, 6, 13, 64])
def test_nearest_agrees_with_brute_force(dimension):
    model = fitted(waves, 500, dimension)
    queries = 1.4 * uniform(300, dimension, seed=1) - 0.2
    expected = model.values[cdist(queries, model.points).argmin(axis=1)]
    np.testing.assert_array_equal(model.predict(queries), expected)


def test_linear_in_one_dimension_is_np_interp():
    model = fitted(waves, 50, 1)
    order = np.argsort(model.points[:, 0])
    queries = np.linspace(-1, 2, 601)
    expected = np.interp(queries, model.points[order, 0], model.values[order])
    np.testing.assert_allclose(model.predict(queries[:, None], "linear"), expected, atol=1e-12)


@pytest.mark.parametrize(("dimension", "count"), [(2, 1000), (3, 500), (4, 200), (5, 100), (6, 60)])
def test_linear_agrees_with_scipy_inside_the_hull(dimension, count):
    points, values = uniform(count, dimension), uniform(count, 2, seed=2)
    queries = 0.1 + 0.8 * uniform(600, dimension, seed=1)
    expected = LinearNDInterpolator(points, values)(queries)
    inside = ~np.isnan(expected[:, 0])
    assert inside.sum() > 50
    predicted = told(points, values).predict(queries[inside], "linear")
    np.testing.assert_allclose(predicted, expected[inside], atol=1e-9)


@pytest.mark.parametrize("dimension", [2, 3, 5, 10])
def test_linear_outside_the_hull_takes_the_hulls_nearest_point(dimension):
    points = uniform(80, dimension)
    slope = np.arange(1.0, dimension + 1)
    queries = 3 * uniform(40, dimension, seed=1) - 1
    system = np.vstack([points.T, np.full(len(points), 1e4)])  # Makes the weights sum to 1.
    nearest = np.array([nnls(system, np.append(query, 1e4))[0] @ points for query in queries])
    predicted = told(points, points @ slope).predict(queries, "linear")
    np.testing.assert_allclose(predicted, nearest @ slope, atol=5e-3)


@pytest.mark.parametrize("dimension", [2, 3, 4])
def test_linear_on_a_grid_is_exact_for_planes_and_continuous(dimension):
    points, slope = lattice(4, dimension), np.arange(1.0, dimension + 1)
    model = told(points, np.column_stack([points @ slope, uniform(len(points), 1)]))
    line = np.linspace(*uniform(2, dimension, seed=1), 2000)
    queries = np.vstack([line, lattice(7, dimension)])
    predicted = model.predict(queries, "linear")
    np.testing.assert_allclose(predicted[:, 0], queries @ slope, atol=1e-6)
    assert np.abs(np.diff(predicted[: len(line), 1])).max() < 0.005


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize(("dimension", "count"), [(1, 40), (2, 200), (3, 400)])
def test_smooth_reproduces_polynomials_closely(dimension, count, degree):
    def polynomial(x):
        return (x @ np.linspace(1, -0.5, dimension)) ** degree + x[:, 0] * x[:, -1] ** (degree - 1)

    model = fitted(polynomial, count, dimension)
    assert errors(model, polynomial, "smooth").mean() < 2e-5


def test_smooth_converges_at_a_high_order():
    coarse, fine = (errors(fitted(waves, n, 2), waves, "smooth").mean() for n in (40, 160))
    assert fine < coarse / 2**4


def test_smooth_finds_the_direction_that_matters():
    def ridge(x):
        return np.sin(12 * (x[:, 0] - 0.5 * x[:, 3])) + 0.05 * x.sum(axis=1)

    model = fitted(ridge, 400, 6)
    assert errors(model, ridge, "smooth", 200).mean() < errors(model, ridge, "linear").mean() / 20


def test_smooth_keeps_to_the_levels_of_a_phase_diagram():
    def phases(x):
        return np.select([disc(x) > 0, x[:, 0] > x[:, 1] ** 2], [2.5, -0.1], 1.0)

    model = fitted(phases, 500, 2)
    predicted = model.predict(uniform(5000, 2, seed=1), "smooth")
    assert (np.abs(predicted[:, None] - [-0.1, 1.0, 2.5]).min(axis=1) < 0.01).mean() > 0.995
    assert errors(model, phases, "smooth").mean() < 0.7 * errors(model, phases, "nearest").mean()


def test_smooth_does_not_ring_beside_a_jump():
    missed = errors(fitted(cliff, 600, 2), cliff, "smooth", 5000)
    on_the_right_side = missed < 1.5
    assert on_the_right_side.mean() > 0.98
    assert np.quantile(missed[on_the_right_side], 0.99) < 0.01
    assert np.abs(missed[~on_the_right_side] - 3).max() < 0.2


def test_smooth_finds_a_jump_between_overlapping_values():
    def fault(x):
        return 4 * x[:, 0] + np.sin(2 * x[:, 1]) + 0.3 * disc(x)

    assert (errors(fitted(fault, 400, 2), fault, "smooth") < 1e-3).mean() > 0.95


@pytest.mark.parametrize("seed", range(4))
def test_smooth_invents_no_islands(seed):
    def distance(x):
        return np.abs((x - 0.5) @ [[0.9, -0.4], [0.4, 0.9]]).max(axis=1)

    points = uniform(5000, 2, seed)
    points = np.vstack([points[:60], points[60:][np.abs(distance(points[60:]) - 0.27) < 0.012]])
    queries = lattice(80, 2)
    model = told(points, 1.0 * (distance(points) < 0.27))
    assert not model.predict(queries[distance(queries) > 0.38], "smooth").any()


@pytest.mark.parametrize("dimension", [2, 3])
def test_smooth_places_a_boundary_better_than_nearest(dimension):
    model = fitted(disc, 800, dimension)
    smooth, nearest = (errors(model, disc, name, 10_000).mean() for name in ("smooth", "nearest"))
    assert smooth < 0.6 * nearest


def test_smooth_does_not_amplify_noise():
    points = uniform(500, 2)
    noise = 0.01 * np.random.default_rng(2).standard_normal(len(points))
    assert errors(told(points, waves(points) + noise), waves, "smooth").mean() < 0.01


@every_predictor
def test_known_points_get_their_values(predictor):
    model = fitted(cliff, 200, 3)
    np.testing.assert_array_equal(model.predict(model.points, predictor), model.values)


@every_predictor
def test_a_few_outputs_are_predicted_as_each_alone(predictor):
    points, queries = uniform(200, 2), uniform(300, 2, seed=1)
    columns = [1e-9 * waves(points), disc(points), 1e9 * cliff(points)]
    together = told(points, np.column_stack(columns))
    alone = [told(points, column) for column in columns]
    np.testing.assert_array_equal(
        together.predict(queries, predictor).T, [one.predict(queries, predictor) for one in alone]
    )
    expected = [one.estimate_error(predictor) for one in alone]
    np.testing.assert_allclose(together.estimate_error(predictor), expected, rtol=0.35)


def test_smooth_fits_many_outputs_of_any_scale():
    scales = np.logspace(-20, 20, 12)

    def spectrum(x):
        return scales * np.sin(x[:, :1] * np.linspace(1, 4, len(scales)) + x[:, 1:])

    missed = errors(fitted(spectrum, 200, 2), spectrum, "smooth").mean(axis=0)
    assert (missed < 1e-4 * scales).all()


def test_smooth_logarithms_are_accurate_near_the_peak():
    points = np.vstack([uniform(200, 2), near_peak(100, 8, seed=2), near_peak(200, 2, seed=3)])
    model = told(points, peak(points), log=True)
    assert np.ptp(model.values) > 5e3
    queries = near_peak(1000, 1, seed=1)
    assert np.abs(model.predict(queries, "smooth") - peak(queries)).mean() < 0.005
    assert model.predict(lattice(100, 2), "smooth").max() < -8000 + 1


def test_smooth_invents_no_mass_around_a_tight_cluster():
    def modes(x):
        squares = (((x - 0.3) / 0.05) ** 2).sum(axis=1), (((x - 0.8) / 1e-4) ** 2).sum(axis=1)
        return np.logaddexp(-squares[0] / 2, 15 - squares[1] / 2)

    normal = np.random.default_rng(2).standard_normal((200, 3))
    points = np.vstack([uniform(300, 3), 0.8 + 2e-4 * normal])
    queries = 0.6 + 0.4 * uniform(3000, 3, seed=1)
    assert told(points, modes(points), log=True).predict(queries, "smooth").max() < -5


@every_predictor
def test_zero_densities_stay_where_they_are(predictor):
    def truncated(x):
        return np.where(x[:, 0] < 0.4, -np.inf, -1e4 * (x[:, 1] - 0.5) ** 2)

    queries = uniform(2000, 2, seed=1)
    model = fitted(truncated, 600, 2, log=True)
    predicted = model.predict(queries, predictor)
    assert (predicted < 10).all()
    assert np.isneginf(predicted[queries[:, 0] < 0.3]).all()
    assert np.isfinite(predicted[queries[:, 0] > 0.6]).all()
    assert 0 < model.estimate_error(predictor) <= 1


@every_predictor
def test_a_density_that_is_zero_everywhere(predictor):
    model = told(uniform(30, 2), np.full(30, -np.inf), log=True)
    assert np.isneginf(model.predict(uniform(20, 2, seed=1), predictor)).all()
    assert model.estimate_error(predictor) == (predictor == "smooth")


AWKWARD_POINTS = {
    "one": uniform(1, 3),
    "two": uniform(2, 3),
    "collinear": np.linspace([0, 0.2, 1], [1, 0.7, 0], 60),
    "coplanar": uniform(80, 3) * [1, 1, 0],
    "grid": lattice(5, 3),
    "corners": lattice(2, 6),
    "cocircular": 0.5 + 0.5 * np.sin(np.arange(48)[:, None] * np.pi / 24 + [0, np.pi / 2]),
    "twins": np.vstack([uniform(40, 2), uniform(40, 2) + 1e-15]),
    "speck": 0.5 + 1e-15 * np.arange(60)[:, None] * [1, -1],
    "underflowing": np.vstack([uniform(20, 2), 1e-200 * uniform(50, 2)]),
    "64-D": uniform(70, 64),
}


@every_predictor
@pytest.mark.parametrize("name", AWKWARD_POINTS)
def test_awkward_points_give_bounded_predictions(name, predictor):
    points = AWKWARD_POINTS[name]
    count, dimension = points.shape
    rough = uniform(count, 1, seed=2)[:, 0]
    model = told(points, np.column_stack([rough, rough.round()]))
    inside = uniform(10, dimension, seed=1)
    far = [scale * (inside[:3] - 0.5) for scale in (10, 1e9, 1e300)]
    predicted = model.predict(np.vstack([inside, points[:10] + 1e-16, *far]), predictor)
    slack = 0.5 if predictor == "smooth" else 0
    assert ((predicted >= -slack) & (predicted <= 1 + slack)).all()
    estimate = model.estimate_error(predictor)
    assert np.isposinf(estimate).all() if count == 1 else ((estimate >= 0) & (estimate < 3)).all()


@every_predictor
@pytest.mark.parametrize("scale", [2.0**-1000, 2.0**1022])
def test_the_units_of_f_do_not_matter(scale, predictor):
    points, queries = uniform(150, 2), uniform(200, 2, seed=1)
    plain, scaled = (told(points, factor * (cliff(points) - 1)) for factor in (1, scale))
    expected = plain.predict(queries, predictor)
    np.testing.assert_allclose(scaled.predict(queries, predictor) / scale, expected, atol=1e-6)
    expected = plain.estimate_error(predictor)
    assert scaled.estimate_error(predictor) / scale == pytest.approx(expected, rel=0.01)


@every_predictor
def test_a_constant_is_exact(predictor):
    model = told(uniform(100, 3), np.full(100, 0.1))
    assert (model.predict(4 * uniform(200, 3, seed=1) - 2, predictor) == 0.1).all()
    assert model.estimate_error(predictor) == 0


@every_predictor
def test_threads_and_the_order_of_queries_change_nothing(predictor):
    one, many = (fitted(cliff, 400, 3, threads=threads) for threads in (1, 3))
    queries = uniform(3000, 3, seed=1)
    expected = one.predict(queries, predictor)
    singly = [many.predict(query, predictor) for query in queries[:20]]
    np.testing.assert_array_equal(singly, expected[:20])
    np.testing.assert_array_equal(many.predict(queries[::-1], predictor)[::-1], expected)
    assert many.estimate_error(predictor) == one.estimate_error(predictor)


@every_predictor
def test_predictions_follow_new_and_replaced_values(predictor):
    points, queries = uniform(260, 2), uniform(300, 2, seed=1)
    values = waves(points)
    model = told(points[:100], values[:100] + (np.arange(100) == 7))
    for rows in (slice(100, 257), slice(7, 8), slice(257, 260)):
        model.predict(queries, predictor)
        model.tell(points[rows], values[rows])
    expected = told(points, values).predict(queries, predictor)
    np.testing.assert_array_equal(model.predict(queries, predictor), expected)


@every_predictor
@pytest.mark.parametrize("strategy", ["uniform", "auto"])
@pytest.mark.parametrize(("f", "dimension"), [(waves, 1), (waves, 4), (disc, 2), (cliff, 3)])
@pytest.mark.slow
def test_the_estimate_is_near_the_true_error(f, dimension, strategy, predictor):
    box = [(0, 1)] * dimension
    model = annr.ANNR(box, strategy=strategy, predictor=predictor, seed=0, threads=1)
    model.run(f, 12 if dimension == 1 else 400, vectorized=True)
    true_error = errors(model, f, predictor, 200_000 if f is disc else 4000).mean()
    assert true_error / 3 < model.estimate_error() < true_error * 3


@every_predictor
def test_the_estimate_for_a_density_is_its_relative_error(predictor):
    points = np.vstack([uniform(100, 2), near_peak(150, 2.5, seed=2)])
    model = told(points, peak(points), log=True)
    queries = [0.5, 0.4] + (lattice(120, 2) - 0.5) * [0.04, 0.1]
    true, predicted = (np.exp(f + 8000) for f in (peak(queries), model(queries, predictor)))
    true_error = np.abs(predicted - true).sum() / true.sum()
    assert true_error / 3 < model.estimate_error(predictor) < true_error * 3
