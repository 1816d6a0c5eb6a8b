"""Taking evaluations back."""

import copy
import pickle
import tempfile
from pathlib import Path

import annr
import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule
from numpy.testing import assert_array_equal, assert_equal

SQUARE = [(0, 1), (0, 1)]


def wave(X):
    return np.sin(3 * X[..., 0]) * np.cos(2 * X[..., 1]) + 2


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"strategy": "paper", "predictor": "linear"},
        {"predictor": "smooth"},
        {"predictor": "smooth", "noise": "auto", "relative": True},
        {"predictor": "smooth", "log": True},
        {"predictor": "smooth", "labels": True},
    ],
    ids=str,
)
def test_it_is_as_if_the_points_had_never_been_evaluated(options):
    rng = np.random.default_rng(0)
    X, wrong, grid = rng.random((30, 2)), rng.random((3, 2)), rng.random((50, 2))
    y = wave(X).round() if options.get("labels") else wave(X)
    model, clean = (annr.ANNR(SQUARE, seed=0, **options) for _ in range(2))
    model.tell(wrong[[0, 1, 1, 2]], [500, 70, 80, np.nan])
    model.tell(X, y)
    model.predict(grid)
    model.withdraw(model.ask())
    model.forget(wrong[[0, 1, 2, 0]])
    clean.tell(X, y)
    for name in ("points", "values", "failed", "noise"):
        assert_equal(getattr(model, name), getattr(clean, name))
    assert_array_equal(model.predict(grid), clean.predict(grid))
    assert_array_equal(model.feasible(grid), 1)
    assert model.estimate_error() == clean.estimate_error()
    assert model.run(lambda x: wave(x).round(), 36).n_points == 36


def test_an_unknown_or_pending_point_is_an_error_that_changes_nothing():
    model = annr.approximate(wave, SQUARE, 5)
    points, pending = model.points, model.ask()
    with pytest.raises(ValueError, match=r"point 1, \(0.5, 0.25\), has not been evaluated"):
        model.forget([points[0], [0.5, 0.25]])
    with pytest.raises(ValueError, match="pending: withdraw"):
        model.forget([points[0], pending[0]])
    assert_array_equal(model.points, points)
    model.forget(points[:2])
    assert_array_equal(model.pending, pending)


def test_rows_of_a_table_that_went_through_text(tmp_path):
    pandas = pytest.importorskip("pandas")
    model = annr.approximate(wave, {"a": (0, 1e-3), "b": (0, 1)}, 40, seed=0)
    model.to_dataframe().to_csv(tmp_path / "table.csv", float_format="%.14g")
    table, points = pandas.read_csv(tmp_path / "table.csv"), model.points
    assert (table[["a", "b"]].to_numpy() != points).any()
    model.forget(table[3:])
    assert_array_equal(model.to_dataframe()[["a", "b"]], points[:3])


def test_a_model_that_has_forgotten_all_starts_again(tmp_path):
    model = annr.emulate(lambda x: x, SQUARE, 12, seed=0, noise=[0.1, None])
    model.forget(model.points)
    model.save(tmp_path / "run")
    for one in (model, annr.ANNR.load(tmp_path / "run"), copy.deepcopy(model)):
        with pytest.raises(ValueError, match="no data"):
            one.predict([0.5, 0.5])
        assert one.run(lambda x: x, 12).values.shape == (12, 2)


def test_a_running_checkpoint_forgets_at_once(tmp_path):
    path, forgotten = tmp_path / "run", []

    def callback(model):
        if model.n_points == 15 and not forgotten:
            forgotten.append(model.points[12].tolist())
            model.forget(forgotten)
            assert_array_equal(annr.ANNR.load(path).points, model.points)

    model = annr.approximate(wave, SQUARE, 20, checkpoint=path, callback=callback)
    assert (len(forgotten), model.n_points) == (1, 20)
    assert_array_equal(annr.ANNR.load(path).points, model.points)


def test_only_the_forgotten_repeats_leave_a_copy_that_has_more(tmp_path):
    model = annr.ANNR(SQUARE, noise=0.1)
    model.tell([[0.5, 0.5], [0.5, 0.5], [0.1, 0.1]], [90, 80, 3])
    other = copy.deepcopy(model)
    other.tell([[0.5, 0.5], [0.5, 0.5]], [1, 2])
    model.forget([0.5, 0.5])
    model.save(tmp_path / "run")
    other.run(wave, 0, checkpoint=tmp_path / "run")
    for one in (other, annr.ANNR.load(tmp_path / "run")):
        assert sorted(one.values) == [1.5, 3]


class Forgetting(RuleBasedStateMachine):
    """A model against a dictionary, while it is copied and joins a checkpoint that lags behind."""

    places = st.sampled_from([0.0, 0.5, 1.0])

    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name, "run")
        self.model = annr.ANNR([(0, 1)], seed=0)
        self.results = {}

    def teardown(self):
        self.folder.cleanup()

    @rule(x=places, value=st.sampled_from([1.0, 2.0, None]))
    def tell(self, x, value):
        self.model.tell(x, value or np.nan)
        self.results[x] = value or self.results.get(x)

    @precondition(lambda self: self.results)
    @rule(data=st.data())
    def forget(self, data):
        x = data.draw(st.sampled_from(sorted(self.results)))
        self.model.forget(x)
        del self.results[x]

    @rule()
    def join_the_checkpoint(self):
        self.model.run(wave, 0, checkpoint=self.path)
        self.check(annr.ANNR.load(self.path))

    @rule(by_file=st.booleans())
    def copy(self, by_file):
        if by_file:
            self.model.save(self.path.with_name("copy"))
            self.model = annr.ANNR.load(self.path.with_name("copy"))
        else:
            self.model = pickle.loads(pickle.dumps(self.model))

    @invariant()
    def agrees(self):
        self.check(self.model)

    def check(self, model):
        known = dict(zip(model.points[:, 0], model.values, strict=True))
        assert known | dict.fromkeys(model.failed[:, 0]) == self.results


TestForgetting = Forgetting.TestCase
TestForgetting.settings = settings(
    max_examples=30, stateful_step_count=30, deadline=None, derandomize=True, database=None
)
