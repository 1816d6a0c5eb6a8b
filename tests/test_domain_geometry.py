"""Bounding boxes, volumes and samples against linear programming, Qhull and closed forms."""

import math

import numpy as np
import pytest
from annr import Ball, Box, Polytope
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, spatial, stats


def simplex(d):
    return Polytope(np.vstack([-np.eye(d), np.ones(d)]), [0] * d + [1])


def random_walls(d, seed):
    rng = np.random.default_rng(seed)
    closing = rng.normal(size=(d, d))
    A = np.vstack([closing, -closing.sum(axis=0), rng.normal(size=(rng.integers(3 * d), d))])
    return A, rng.uniform(0.1, 2, len(A)) + A @ rng.normal(scale=5, size=d)


def linprog_box(A, b):
    def least(cost):
        return optimize.linprog(cost, A, b, bounds=(None, None)).fun

    axes = np.eye(A.shape[1])
    return np.array([least(e) for e in axes]), np.array([-least(-e) for e in axes])


def ball_volume(d):
    return math.pi ** (d / 2) / math.gamma(d / 2 + 1)


def assert_uniform(numbers):
    assert stats.kstest(numbers, "uniform").pvalue > 1e-4


@pytest.mark.parametrize("d", [1, 2, 3, 6, 12])
@pytest.mark.parametrize("seed", range(4))
def test_bounding_box_matches_linprog_in_any_units(d, seed):
    A, b = random_walls(d, seed)
    lower, upper = linprog_box(A, b)
    rng = np.random.default_rng(seed)
    for spread in (0, 6, 100):
        units = 10.0 ** rng.uniform(-spread, spread, d)
        weights = 10.0 ** rng.uniform(-spread, spread, len(b))
        domain = Polytope(weights[:, None] * A / units, weights * b)
        assert_allclose((domain.lower / units - lower) / (upper - lower), 0, atol=1e-8)
        assert_allclose((domain.upper / units - upper) / (upper - lower), 0, atol=1e-8)
        assert (domain.sample(50, seed) / units @ A.T <= b).all()


@pytest.mark.parametrize("d", [2, 3, 4, 5])
def test_convex_hull_has_qhulls_volume_and_contains_its_vertices(d):
    points = np.random.default_rng(d).normal(size=(12, d))
    hull = spatial.ConvexHull(points)
    domain = Polytope(hull.equations[:, :-1], -hull.equations[:, -1])
    assert domain.volume == pytest.approx(hull.volume, rel=1e-3 if d <= 3 else 1e-2)
    assert domain.contains(points).all()
    assert not domain.contains(points[hull.vertices] * (1 + 1e-9) - 1e-9 * points.mean(0)).any()


@pytest.mark.parametrize("d", [2, 5, 20])
def test_simplex(d):
    domain = simplex(d)
    assert_array_equal(domain.lower, 0)
    assert_array_equal(domain.upper, 1)
    assert domain.contains(np.eye(d)).all()
    assert domain.volume == pytest.approx(1 / math.factorial(d), rel=0.1 if d > 6 else 0.01, abs=0)
    points = domain.sample(4000, seed=0)
    for weight in (points[:, 0], points[:, -1], 1 - points.sum(axis=1)):
        assert_uniform(stats.beta(1, d).cdf(weight))


@pytest.mark.parametrize("d", [1, 2, 3, 20, 64])
def test_ball(d):
    domain = Ball(np.full(d, 3), 2)
    assert_array_equal([domain.lower, domain.upper], [[1] * d, [5] * d])
    assert domain.volume == pytest.approx(ball_volume(d) * 2**d, rel=1e-12)
    offsets = (domain.sample(4000, seed=0) - 3) / 2
    radii = np.linalg.norm(offsets, axis=1, keepdims=True)
    assert_uniform(radii[:, 0] ** d)
    assert_uniform(stats.beta((d + 1) / 2, (d + 1) / 2).cdf((offsets[:, 0] + 1) / 2))
    assert domain.contains(3 + 2 * offsets / radii).all()
    assert not domain.contains(3 + 2.000000001 * offsets / radii).any()


@pytest.mark.parametrize("d", [2, 10])
def test_half_ball(d):
    domain = Ball(np.zeros(d), 1) & Polytope([np.ones(d)], [0])
    assert_allclose(domain.lower, -1)
    assert_allclose(domain.upper, math.sqrt(1 - 1 / d), rtol=1e-10)
    assert domain.volume == pytest.approx(ball_volume(d) / 2, rel=0.05 if d > 6 else 1e-3)
    assert_uniform(np.linalg.norm(domain.sample(4000, seed=0), axis=1) ** d)


@pytest.mark.parametrize("radius", [5, 3.5 * math.sqrt(2) + 1e-9], ids=["paper", "thin"])
def test_lens(radius):
    domain = Ball([-3, -3], radius) & Ball([4, 4], radius)
    depth = radius - 3.5 * math.sqrt(2)
    half_chord = math.sqrt(depth * (2 * radius - depth))
    angle = 2 * math.asin(half_chord / radius)
    assert_allclose(domain.upper - 0.5, half_chord / math.sqrt(2), rtol=1e-4)
    assert_allclose(0.5 - domain.lower, half_chord / math.sqrt(2), rtol=1e-4)
    assert domain.volume == pytest.approx(radius**2 * (angle - math.sin(angle)), rel=1e-3, abs=0)
    along = (domain.sample(4000, seed=0) @ [1, -1]) / math.sqrt(2) / half_chord
    assert_uniform(stats.beta(2, 2).cdf((along + 1) / 2))  # Its width is nearly a parabola.


@pytest.mark.parametrize("thickness", [1e-3, 1e-11])
def test_thin_diagonal_slab(thickness):
    domain = Box([0] * 3, [1] * 3) & Polytope([[1, -1, 0], [-1, 1, 0]], [thickness] * 2)
    assert_array_equal([domain.lower, domain.upper], [[0] * 3, [1] * 3])
    assert domain.volume == pytest.approx(2 * thickness - thickness**2, rel=2e-3, abs=0)
    points = domain.sample(4000, seed=0)
    assert_uniform(points[:, 0])
    assert_uniform((points[:, 0] - points[:, 1]) / (2 * thickness) + 0.5)


@pytest.mark.parametrize(("origin", "side"), [(1126259642, 0.2), (0, 1e-150), (-1e150, 1e149)])
def test_diamond_far_from_unit_scale(origin, side):
    A = np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]]) / [side, 1e-6]
    domain = Polytope(A, 1 + A @ [origin, 0])
    assert_allclose((domain.lower - [origin, 0]) / [side, 1e-6], -1, rtol=1e-4)
    assert_allclose((domain.upper - [origin, 0]) / [side, 1e-6], 1, rtol=1e-4)
    assert domain.volume == pytest.approx(2e-6 * side, rel=1e-3, abs=0)
    points = domain.sample(4000, seed=0)
    assert domain.contains(points).all()
    assert_uniform(np.abs((points - [origin, 0]) / [side, 1e-6]).sum(axis=1) ** 2)


def test_repeated_and_distant_walls_change_nothing():
    A = [[-1, 0], [0, -1], [1, 2], [0, 0]] + [[1, 1]] * 500
    domain = Polytope(A, [0, 0, 1e300, 1] + [1] * 500)
    assert_allclose(domain.upper, 1, rtol=1e-9)
    assert domain.volume == pytest.approx(0.5, rel=1e-3)
    assert_uniform(domain.sample(1000, seed=0).sum(axis=1) ** 2)


def test_a_part_inside_the_others_keeps_its_exact_volume():
    box, ball = Box([-1, -1], [1, 1]), Ball([0, 0], 1)
    assert (box & ball).volume == (ball & Ball([0.5, 0], 2)).volume == ball.volume
    assert (box & Ball([0, 0], 2)).volume == (box & Polytope([[1, 1]], [2])).volume == 4
    assert (box & Polytope([[2, 0]], [1])).volume == (box & Box([-2, -2], [0.5, 2])).volume == 3


@pytest.mark.parametrize("d", [2, 3, 8])
def test_verdict_on_random_walls_matches_linprog(d):
    rng = np.random.default_rng(d)
    seen = set()
    for _ in range(40):
        A = rng.normal(size=(rng.integers(d, 4 * d), d))
        b = rng.normal(0.5, 1, len(A))
        # Bounded exactly if the normals span the space and a positive combination of them is zero.
        if not optimize.linprog(b * 0, A_eq=A.T, b_eq=np.zeros(d), bounds=(1, None)).success:
            verdict = "unbounded"
        else:
            feasible = optimize.linprog(np.zeros(d), A, b, bounds=(None, None)).success
            verdict = None if feasible else "empty"
        seen.add(verdict)
        if verdict is None:
            assert (Polytope(A, b).sample(5, seed=0) @ A.T <= b).all()
        else:
            with pytest.raises(ValueError, match=verdict):
                Polytope(A, b).sample(5)
    assert len(seen) == 3
