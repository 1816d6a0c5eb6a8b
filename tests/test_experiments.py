"""Points that come back rounded, lists of candidates, and points told between asks."""

import pickle

import annr
import numpy as np
import pytest

DOMAIN = [(0, 1), (300, 900)]


def f(X):
    return np.tanh(30 * (X[..., 0] - (X[..., 1] - 300) / 900 - 0.2))


def error(model, X):
    return np.abs(model(X) - f(X)).mean()


ROUNDINGS = {
    "six decimals": lambda X: X.round(6),
    "five digits": np.vectorize(lambda x: float(f"{x:.5g}")),
    "cut off": lambda X: np.trunc(X * 1e4) / 1e4,
    "single precision": lambda X: X.astype(np.float32),
}


@pytest.mark.parametrize("rounded", ROUNDINGS.values(), ids=ROUNDINGS)
def test_rounded_points_settle_their_originals(rounded):
    exact = annr.approximate(f, DOMAIN, 200, vectorized=True, batch_size=4, seed=0)
    model = annr.ANNR(DOMAIN, seed=0)
    for _ in range(50):
        asked = model.ask(4)
        model.tell(rounded(asked), f(rounded(asked)))
        assert len(model.pending) == 0
    np.testing.assert_array_equal(model.points[-4:], rounded(asked))
    model.withdraw(asked)
    X = model.domain.sample(4000, seed=0)
    assert error(model, X) < 1.4 * error(exact, X)


@pytest.mark.parametrize(
    ("axis", "rounding"),
    [((1000, 1010), "five digits"), ((1550, 1551), "five digits"), ((0, 1e-4), "six decimals")],
)
def test_rounded_points_settle_their_originals_on_a_narrow_axis(axis, rounding):
    model = annr.ANNR([axis, (0, 1)], seed=0)
    for _ in range(10):
        told = ROUNDINGS[rounding](model.ask(8))
        model.tell(told, told[:, 1])
        assert len(model.pending) == 0


def test_a_copy_lets_the_originals_be_withdrawn():
    model = annr.ANNR(DOMAIN)
    asked = model.ask(4)
    model.tell(asked.round(6), f(asked))
    copy = pickle.loads(pickle.dumps(model))
    copy.withdraw(asked)
    assert (copy.n_points, len(copy.pending)) == (4, 0)


def test_a_bound_that_is_rounded_outwards_needs_no_pending_point():
    model = annr.ANNR([(1 / 3, np.pi), (0, 1)])
    model.tell([[3.141593, 0.1], [0.33333, 0.2], [float(np.float32(np.pi)), 0.3]], [1, 2, 3])
    assert model.points.tolist() == [[np.pi, 0.1], [1 / 3, 0.2], [np.pi, 0.3]]
    for outside in ([3.1417, 0.5], [0.333, 0.5], [1, 1.00001], [1, 1 + 1e-9], [1, -1e-6]):
        with pytest.raises(ValueError, match="outside"):
            model.tell(outside, 1.0)


def test_corners_that_are_rounded_outwards_or_inwards_are_asked_once():
    model = annr.ANNR([(1 / 3, 2 / 3), (2 / 3, 4 / 3), np.pi], corners=True, seed=0)
    for _ in range(20):
        model.tell(model.ask().round(4), np.nan if model.n_points == 2 else 1.0)
    assert (model.n_points + len(model.failed), len(model.pending)) == (20, 0)


@pytest.mark.parametrize("own", [[0.5, 500], [0.52341234, 512.3412345], [0.5235, 512.9]])
def test_other_points_settle_nothing(own):
    model = annr.ANNR(DOMAIN)
    model.reserve([0.52345678, 512.3456789])
    model.tell(own, 1.0)
    assert len(model.pending) == 1


def test_the_nearest_pending_point_is_the_one_settled():
    model = annr.ANNR([(0, 1)])
    model.reserve([0.12349, 0.12301])
    model.tell(0.123, 1.0)
    assert model.pending.tolist() == [[0.12349]]


def on_a_line(rng, count):
    t = rng.random(count)
    return np.column_stack([t, 600 + 200 * np.sin(3 * t)])


POOLS = {
    "dense": lambda rng, count: rng.uniform([0, 300], [1, 900], (count, 2)),
    "part": lambda rng, count: rng.uniform([0.1, 300], [0.9, 450], (count, 2)),
    "curve": on_a_line,
}


@pytest.mark.parametrize("make", POOLS.values(), ids=POOLS)
def test_choosing_among_candidates_beats_picking_at_random(make):
    pool = make(np.random.default_rng(0), 3000)
    model, blind = annr.ANNR(DOMAIN, seed=0), annr.ANNR(DOMAIN)
    for _ in range(50):
        X = model.ask(3, among=pool)
        model.tell(X, f(X))
    blind.tell(pool[:150], f(pool[:150]))
    assert model.n_points == 150
    assert set(map(tuple, model.points)) <= set(map(tuple, pool))
    assert error(model, pool) < 0.7 * error(blind, pool)


@pytest.mark.parametrize("strategy", ["auto", "paper", "uniform"])
def test_candidates_run_out(strategy):
    pool = POOLS["dense"](np.random.default_rng(0), 100)
    given = np.concatenate([pool, pool[:20], [[2, 500]]])
    model = annr.ANNR(DOMAIN, strategy=strategy, seed=0)
    model.tell(pool[:10], f(pool[:10]))
    with pytest.raises(annr.DomainExhausted, match="among"):
        model.ask(91, among=given)
    assert len(model.pending) == 0
    assert sorted(model.ask(90, among=given).tolist()) == sorted(pool[10:].tolist())


@pytest.mark.parametrize(
    ("among", "message"), [([[0.5, np.nan]], "NaN"), ([[5, 5]], "none of"), ([[1, 2, 3]], "shape")]
)
def test_bad_candidates(among, message):
    with pytest.raises(ValueError, match=message):
        annr.ANNR(DOMAIN).ask(among=among)


@pytest.mark.parametrize(("offset", "told_per_ask"), [(0, 1), (1, 1), (0, 9), (1, 9)])
def test_points_told_between_asks_do_not_stop_or_force_exploration(offset, told_per_ask):
    # A point that explores is the one that uniform sampling draws at the same count.
    model, rng = annr.ANNR([(0, 1)] * 5, seed=0), np.random.default_rng(0)
    twin = annr.ANNR([(0, 1)] * 5, strategy="uniform", seed=0)
    own, blind = rng.random((offset, 5)), 0
    for turn in range(100):
        for learner in (model, twin):
            learner.tell(own, own[:, 0] ** 2)
        x, uniform = model.ask(), twin.ask()
        blind += turn >= 25 and np.array_equal(x, uniform)
        twin.withdraw(uniform)
        own = np.concatenate([x, rng.random((told_per_ask, 5))])
    assert 3 <= blind <= 15


def test_a_logarithmic_axis_is_not_settled_from_another_decade():
    model = annr.ANNR([annr.Log(1e-9, 1)])
    model.reserve([[2.5e-8], [3.4e-6]])
    model.tell([1e-3], 1.0)
    with pytest.raises(ValueError, match="outside the domain"):
        model.tell([0.000000], 2.0)  # Six decimals do not say which point this was.
    model.tell([0.000003], 3.0)
    assert model.pending.tolist() == [[2.5e-8]]
