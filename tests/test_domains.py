"""The domain classes as Python objects, and what they refuse."""

import copy
import json
import pickle

import numpy as np
import pytest
from annr import Ball, Box, Polytope
from annr._domains import as_domain, from_spec, to_spec
from numpy.testing import assert_array_equal

SQUARE = Box([0, 0], [1, 1])
TRIANGLE = Polytope([[-1, 0], [0, -1], [1, 1]], [0, 0, 1])
DOMAINS = [
    Box([0.1, 1126259642], [1 / 3, 1126259642.2], names=["mass", "time"]),
    Ball([0.1, 0.2], 0.7),
    TRIANGLE,
    SQUARE & Polytope([[1, 3]], [2]) & Ball([0, 0], 1, names=["u", "v"]),
]


@pytest.mark.parametrize("domain", DOMAINS, ids=repr)
def test_copies_are_equal_and_draw_the_same_points(domain):
    for twin in (
        from_spec(json.loads(json.dumps(to_spec(domain)))),
        pickle.loads(pickle.dumps(domain)),
        copy.deepcopy(domain),
        eval(repr(domain)),
    ):
        assert twin == domain
        assert hash(twin) == hash(domain)
        assert twin.names == domain.names
        assert_array_equal(twin.sample(5, seed=1), domain.sample(5, seed=1))
    assert DOMAINS.count(domain) == 1


@pytest.mark.parametrize("domain", DOMAINS, ids=repr)
def test_samples_are_inside_distinct_and_seeded(domain):
    points = domain.sample(20_000, seed=0)
    assert domain.contains(points).all()
    assert len(np.unique(points, axis=0)) == 20_000
    assert not np.array_equal(domain.sample(3, seed=1), points[:3])
    assert not np.array_equal(domain.sample(3), domain.sample(3))
    assert domain.sample(0).shape == (0, 2)


def test_lists_and_dicts_are_boxes():
    assert as_domain([(0, 1), (0, 1)]) == as_domain(np.float32([[0, 1], [0, 1]])) == SQUARE
    assert SQUARE.names == ("x0", "x1")
    named = as_domain({"b": (0, 1), "a": (2, 5)})
    assert (named.names, named.dimension, named.volume) == (("b", "a"), 2, 3)
    assert (TRIANGLE & {"b": (0, 1), "a": (0, 0.5)}).names == ("b", "a")
    assert_array_equal(([(0, 1), (0, 0.5)] & TRIANGLE).upper, [1, 0.5])


def test_unbounded_polytopes_can_close_each_other():
    domain = Polytope([[-1, 0]], [0]) & Polytope([[0, -1]], [0]) & Polytope([[1, 1]], [1])
    assert_array_equal(domain.upper, [1, 1])


def test_contains_keeps_the_shape_of_its_argument():
    assert TRIANGLE.contains([0.5, 0.5]) is np.True_
    assert_array_equal(TRIANGLE.contains([[0, 0], [1, 1], [np.nan, 0], [0, np.inf]]), [1, 0, 0, 0])
    assert TRIANGLE.contains(np.zeros((3, 4, 2))).shape == (3, 4)
    assert_array_equal(Box(0, 1).contains([-1, 0, 1, 2]), [0, 1, 1, 0])


def test_a_domain_cannot_be_changed():
    center = np.zeros(2)
    ball = Ball(center, 1)
    center += 1
    assert ball == Ball([0, 0], 1)
    for array in (ball.center, ball.lower, TRIANGLE.A):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (list, "one .low, high. for each axis"),
        (lambda: (0, 1), "one .low, high. for each axis"),
        (lambda: [(0, 1), (0,)], "domain is not a regular array"),
        (lambda: [(0, 1), (2, 1)], "axis 1 are reversed"),
        (lambda: [(1, 1)], "equal"),
        (lambda: [(0, np.nan)], "NaN"),
        (lambda: [(-np.inf, 0)], "finite"),
        (lambda: [(-1e308, 1e308)], "overflows"),
        (lambda: [(0, 1)] * 65, "1 to 64 dimensions, not 65"),
        (lambda: Box([], []), "1 to 64"),
        (lambda: Box([0, 0], [1]), "lower has 2 entries"),
        (lambda: Box([0, 0], [1, 1], names=["a", "a"]), "2 different strings"),
        (lambda: Ball([0, 0], 0), "radius must be positive"),
        (lambda: Ball([0, 0], np.nan), "radius must be positive"),
        (lambda: Ball([0, 0], [1, 2]), "radius must be one number"),
        (lambda: Ball([0, np.inf], 1), "center must be finite"),
        (lambda: Ball([1e308, 0], 1e308), "overflows"),
        (lambda: Ball([1e9, 0], 3e-7), "too thin"),
        (lambda: Ball(np.zeros(65), 1), "1 to 64"),
        (lambda: Polytope([[1, 1]], [1, 2]), "a row for each entry of b"),
        (lambda: Polytope(np.empty((0, 2)), []), "b is empty"),
        (lambda: Polytope([[1, np.nan]], [1]), "A must be finite"),
        (lambda: Polytope([[1, 0]], [1]), "unbounded"),
        (lambda: Polytope([[1, 1], [-1, -1]], [1, 1]), "unbounded"),
        (lambda: Polytope([[1, 1], [-1, -1], [1, -1]], [1, 1, 1]), "unbounded"),
        (lambda: Polytope([[-1, 0], [0, -1], [1, 1]], [0, 0, -1]), "empty"),
        (lambda: Polytope([[-1, 0], [0, -1], [1, 1]], [0, 0, 0]), "flat"),
        (lambda: SQUARE & Polytope([[0, 0]], [-1]), "empty"),
        (lambda: SQUARE & Polytope([[1, 1], [-1, -1]], [1, -1]), "flat"),
        (lambda: SQUARE & Box([1, 0], [2, 1]), "flat"),
        (lambda: SQUARE & Box([2, 0], [3, 1]), "empty"),
        (lambda: Ball([0, 0], 1) & Ball([1.5, 1.5], 1), "empty"),
        (lambda: Ball([0, 0], 2) & Ball([3, 4], 3), "flat"),
        (lambda: SQUARE & Box(0, 1), "2 and 1 dimensions"),
        (lambda: DOMAINS[0] & DOMAINS[3], "different names"),
        (lambda: SQUARE.contains([1, 2, 3]), "X must have shape"),
        (lambda: SQUARE.sample(-1), "n must be at least 0"),
        (lambda: from_spec({"kind": "torus"}), "not the description of a domain"),
    ],
)
def test_bad_values_are_refused(make, message):
    with pytest.raises(ValueError, match=message):
        as_domain(make())


@pytest.mark.parametrize("spec", [None, "square", [("0", "1")], [(0, 1j)], {1: (0, 1)}])
def test_bad_types_are_refused(spec):
    with pytest.raises(TypeError, match="domain"):
        as_domain(spec)
