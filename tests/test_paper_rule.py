"""strategy="paper" against brute force on Qhull's triangulation and exact arithmetic."""

import itertools
import math
from fractions import Fraction

import annr
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import Delaunay, KDTree


def bumpy(x):
    return np.sin(3 * x[..., 0]) * np.exp(x.sum(axis=-1) / 2) + (x[..., -1] > 0.6)


def two_outputs(x):
    return np.stack([bumpy(x), np.cos(4 * x[..., 0] * x[..., -1])], axis=-1)


def volumes(simplices):
    edges = simplices[:, 1:] - simplices[:, :1]
    singular = np.linalg.svd(edges, compute_uv=False)
    return singular.prod(axis=1) / math.factorial(edges.shape[1])


def circumcentres(simplices):
    edges = simplices[:, 1:] - simplices[:, :1]
    return simplices[:, 0] + np.linalg.solve(edges, (edges**2).sum(axis=2)[..., None] / 2)[..., 0]


def query_of(simplex, domain):
    """The circumcentre, or where the way to it from the barycentre leaves the domain."""
    centre = circumcentres(simplex[None])[0]
    if domain.contains(centre):
        return centre
    inside, outside = simplex.mean(axis=0), centre
    for _ in range(55):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if domain.contains(middle) else (inside, middle)
    return inside


def algorithm_1(model, max_angle=None):
    """The largest lifted volume, the queries of the simplices that have it, and whether any
    simplex was left out because cospherical points leave the triangulation open there."""
    points = model.points
    indices = Delaunay(points).simplices
    indices = indices[volumes(points[indices]) > 1e-13]
    distances = KDTree(points).query(circumcentres(points[indices]), points.shape[1] + 2)[0]
    settled = distances[:, -1] - distances[:, 0] > 1e-11
    indices = indices[settled]
    scores = volumes(np.column_stack([points, model.lam * model.values])[indices])
    if max_angle is not None:
        scores = np.minimum(scores, volumes(points[indices]) / math.cos(math.radians(max_angle)))
    best = indices[scores > scores.max() * (1 - 1e-9)]
    queries = np.array([query_of(points[simplex], model.domain) for simplex in best])
    return scores.max(), queries, not settled.all()


def exact_model(domain, **options):
    return annr.ANNR(domain, strategy="paper", search="exact", rescale=False, seed=1, **options)


def assert_follows_algorithm_1(model, f, steps, max_angle=None):
    ties = 0
    for _ in range(steps):
        score, queries, has_ties = algorithm_1(model, max_angle)
        reported = model.max_score
        x = model.ask()
        if has_ties and reported > score * (1 + 1e-8):
            ties += 1
        else:
            assert reported == pytest.approx(score, rel=1e-8)
            assert np.abs(queries - x).max(axis=1).min() < 1e-7
        model.tell(x, f(x))
    assert ties <= steps / 4


@pytest.mark.parametrize(("dimension", "steps"), [(2, 400), (3, 300), (4, 200)])
def test_every_query_is_that_of_algorithm_1(dimension, steps):
    model = exact_model([(-1, 1.5)] * dimension, lam=2.0, n_initial=10)
    model.run(bumpy, 2**dimension + 10)
    assert_follows_algorithm_1(model, bumpy, steps)


@pytest.mark.parametrize(
    ("domain", "f", "options"),
    [
        ([(0, 1), (0, 3)], bumpy, {"lam": 50.0, "max_angle": 80}),
        ([(0, 1)] * 3, two_outputs, {"lam": 3.0}),
        ([(0, 1)] * 3, bumpy, {"corners": False}),
        (annr.Ball([0, 0.5], 1) & annr.Box([-2, -2], [0.7, 2]), bumpy, {}),
    ],
    ids=["clipped", "two outputs", "no corners", "cut disc"],
)
def test_variants_follow_algorithm_1(domain, f, options):
    model = exact_model(domain, n_initial=12, **options).run(f, 20)
    assert_follows_algorithm_1(model, f, 120, options.get("max_angle"))


def test_batches_withdrawals_and_corrections_leave_the_search_exact():
    model = exact_model([(0, 1)] * 2, lam=1.0, n_initial=10).run(bumpy, 30)
    rng = np.random.default_rng(0)
    for _ in range(15):
        batch = rng.permutation(model.ask(12))
        model.tell(batch[:4], bumpy(batch[:4]))
        model.withdraw(batch[4:8])
        model.withdraw(np.vstack([model.ask(2), batch[8:]]))
        model.tell(model.points[rng.integers(20)], rng.normal())
        assert_follows_algorithm_1(model, bumpy, 4)


def test_in_one_dimension_the_longest_chord_is_halved():
    model = exact_model([(0, 2)], lam=3.0, n_initial=2).run(lambda x: np.exp(x[0]), 4)
    for _ in range(100):
        order = np.argsort(model.points[:, 0])
        x, y = model.points[order, 0], model.values[order]
        longest = np.argmax(np.hypot(np.diff(x), 3 * np.diff(y)))
        query = model.ask()
        assert query[0, 0] == pytest.approx(x[longest : longest + 2].mean())
        model.tell(query, np.exp(query[0]))


def test_the_heuristic_takes_lam_from_the_initial_design():
    model = exact_model([(0, 2), (0, 3)], n_initial=10).run(bumpy, 14)
    expected = 6 / np.ptp(model.values)
    assert model.lam == pytest.approx(expected)
    assert model.run(lambda x: 100 * bumpy(x), 50).lam == pytest.approx(expected)


def test_a_run_halts_at_epsilon():
    model = exact_model([(0, 1)] * 2, lam=1.0).run(lambda x: x @ x, tol=2e-3)
    assert model.stop_reason == "tol"
    assert algorithm_1(model)[0] < 2e-3
    shorter = exact_model([(0, 1)] * 2, lam=1.0).run(lambda x: x @ x, len(model.points) - 1)
    assert algorithm_1(shorter)[0] >= 2e-3


def exact_determinant(matrix):
    matrix, determinant = [row[:] for row in matrix], Fraction(1)
    for k in range(len(matrix)):
        pivot = next(i for i in range(k, len(matrix)) if matrix[i][k] != 0)
        matrix[k], matrix[pivot] = matrix[pivot], matrix[k]
        determinant *= matrix[k][k] if pivot == k else -matrix[k][k]
        for row in matrix[k + 1 :]:
            factor = row[k] / matrix[k][k]
            row[:] = [a - factor * b for a, b in zip(row, matrix[k], strict=True)]
    return determinant


def cayley_menger_volume(vertices):
    vertices = [[Fraction(x) for x in vertex] for vertex in vertices]
    k = len(vertices) - 1
    matrix = [[Fraction(0)] + [Fraction(1)] * (k + 1)]
    for u in vertices:
        distances = [sum((a - b) ** 2 for a, b in zip(u, v, strict=True)) for v in vertices]
        matrix.append([Fraction(1), *distances])
    return math.sqrt((-1) ** (k + 1) * exact_determinant(matrix) / 2**k / math.factorial(k) ** 2)


@settings(max_examples=80, deadline=None, derandomize=True)
@given(
    dimension=st.integers(2, 7),
    outputs=st.integers(1, 3),
    thinness=st.sampled_from([1, 1e-3, 1e-6, 1e-8]),  # Near 1e-10 they count as flat.
    lam=st.sampled_from([0.0, 2.0**-20, 1.0, 2.0**20]),
    seed=st.integers(0, 1000),
)
def test_lifted_volumes_are_those_of_cayley_and_menger(dimension, outputs, thinness, lam, seed):
    rng = np.random.default_rng(seed)
    points = rng.random((dimension + 1, dimension))
    points[:, 0] *= thinness
    values = rng.normal(size=(dimension + 1, outputs))
    model = exact_model([(0, 1)] * dimension, lam=lam, n_initial=0, corners=False)
    model.tell(points, values)
    expected = cayley_menger_volume(np.column_stack([points, lam * values]))
    assert model.max_score == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("dimension", [2, 3, 5, 8, 12])
def test_the_walk_queries_only_simplices_with_an_empty_circumsphere(dimension):
    # The points keep to the middle of a wide box, so that most circumcentres are queried unclipped.
    model = annr.ANNR(
        [(-1e4, 1e4)] * dimension, strategy="paper", search="walk", corners=False, seed=0
    )
    cloud = np.random.default_rng(0).random((600, dimension))
    model.tell(cloud, bumpy(cloud))
    unclipped = 0
    for _ in range(60):
        x = model.ask()
        if np.abs(x).max() < 9999:
            nearest = np.sort(np.linalg.norm(model.points - x, axis=1))
            assert nearest[dimension] == pytest.approx(nearest[0], rel=1e-9)
            unclipped += 1
        model.withdraw(x)
        fresh = np.random.default_rng(len(model.points)).random((5, dimension))
        model.tell(fresh, bumpy(fresh))
    assert unclipped > 40


def test_the_corners_come_first():
    corners = set(itertools.product((0.1, 0.7), repeat=3))
    assert set(map(tuple, annr.ANNR([(0.1, 0.7)] * 3, strategy="paper").ask(8))) == corners
