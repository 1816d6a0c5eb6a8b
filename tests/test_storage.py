"""Saving and loading in Python; test_storage_conformance.py has what C++ must do too."""

import os
import pickle
import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import annr
import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule
from numpy.testing import assert_array_equal, assert_equal

SQUARE = [(0, 1), (0, 1)]
NAME = "100% #1.annr" if os.name == "nt" else "100% #1?.annr"
VERSION_1 = Path(__file__).parent / "data" / "version-1.annr"


def execute(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


@pytest.fixture
def saved(tmp_path):
    path = tmp_path / "model.annr"
    annr.approximate(np.sum, SQUARE, 500, seed=0).save(path)
    return path


@pytest.mark.parametrize(
    "domain",
    [
        {"mass": (1e-6, 3e-6), "时间": (1126259642.3, 1126259642.5)},
        annr.Ball([0, 0], 1) & annr.Polytope([[1, 1], [-1, 0], [0, -1]], [1, 0.5, 0.5]),
    ],
)
def test_a_loaded_model_is_the_saved_one(domain, tmp_path):
    model = annr.ANNR(domain, strategy="paper", predictor="linear", seed=2**64 - 1, log=True)
    model.run(lambda x: [np.sin(1e6 * x[0]), -np.inf if x[1] < 0 else 0.1], 60)
    model.run(lambda x: 1 / 0, 62, on_error="skip")
    model.ask(3)
    model.save(tmp_path / NAME)
    loaded = annr.ANNR.load(str(tmp_path / NAME), threads=1)
    for name in (
        "points",
        "values",
        "failed",
        "failure_reasons",
        "seed",
        "lam",
        "predictor",
        "log",
    ):
        assert_array_equal(getattr(loaded, name), getattr(model, name))
    assert (loaded.domain, loaded.domain.names) == (model.domain, model.domain.names)
    assert (len(loaded.pending), loaded.threads) == (0, 1)
    assert os.listdir(tmp_path) == [NAME]


def test_version_1_stays_readable_and_continues(tmp_path):
    model = annr.ANNR.load(VERSION_1)
    assert model.domain.names == ("mass", "spin")
    assert (model.strategy, model.predictor, model.seed, model.lam) == ("paper", "linear", 7, 2.5)
    assert model.points.tolist() == [[1, 0], [2, 0.5], [3, -0.25], [1.5, 0.1]]
    assert model.values.tolist() == [[1, -1], [20, -20], [3, -np.inf], [4, -4]]
    assert model.failed.tolist() == [[2.5, 0.75]]
    assert model.failure_reasons == ["RuntimeError: diverged"]
    resumed = annr.ANNR(model.domain, log=True)
    resumed.run(lambda x: x, 10, checkpoint=shutil.copy(VERSION_1, tmp_path))
    assert_array_equal(resumed.values[:4], model.values)


def test_a_bad_file_is_a_value_error_and_leaves_the_model_alone(saved):
    execute(saved, "DELETE FROM evaluations WHERE id = 500")
    with pytest.raises(ValueError, match="499 evaluations"):
        annr.ANNR.load(saved)
    model = annr.ANNR(SQUARE)
    with pytest.raises(ValueError, match="499 evaluations"):
        model.run(np.sum, 600, checkpoint=saved)
    assert len(model.points) == 0


def test_a_pickle_of_release_0_2_opens():
    model = pickle.loads(VERSION_1.with_name("version-2.pickle").read_bytes())
    stored = annr.ANNR.load(VERSION_1.with_name("version-2-repeats.annr"))
    for name in ("points", "values", "failed", "failure_reasons", "seed"):
        assert_equal(getattr(model, name), getattr(stored, name))
    assert model.domain == stored.domain


def test_paths_that_lead_nowhere(tmp_path):
    with pytest.raises(FileNotFoundError):
        annr.ANNR.load(tmp_path / "missing")
    with pytest.raises(FileNotFoundError, match="folder"):
        annr.ANNR(SQUARE).save(tmp_path / "missing" / "model")
    with pytest.raises(IsADirectoryError):
        annr.ANNR(SQUARE).save(tmp_path)
    assert os.listdir(tmp_path) == []


class Bookkeeping(RuleBasedStateMachine):
    """A model against a dictionary and two sets."""

    values = st.floats(-10, 10) | st.sampled_from([np.nan, np.inf, -np.inf])
    grid_points = st.tuples(*[st.sampled_from([0, 0.25, 0.5, 0.75, 1.0])] * 2)

    def __init__(self):
        super().__init__()
        self.folder = tempfile.TemporaryDirectory()
        self.path = Path(self.folder.name) / "model.annr"
        self.model = annr.ANNR(SQUARE, seed=0, n_initial=3)
        self.known, self.failed, self.pending = {}, set(), set()
        self.on_disk = None

    def teardown(self):
        self.folder.cleanup()

    @rule(count=st.integers(1, 6))
    def ask(self, count):
        asked = set(map(tuple, self.model.ask(count)))
        assert len(asked - self.known.keys() - self.failed - self.pending) == count
        self.pending |= asked

    @rule(point=grid_points, value=values)
    def tell(self, point, value):
        self.model.tell(point, value)
        self.pending.discard(point)
        if np.isfinite(value):
            self.known[point] = value
            self.failed.discard(point)
        elif point not in self.known:
            self.failed.add(point)

    @precondition(lambda self: self.pending)
    @rule(data=st.data(), value=values)
    def tell_pending(self, data, value):
        self.tell(data.draw(st.sampled_from(sorted(self.pending))), value)

    @precondition(lambda self: self.pending)
    @rule(data=st.data())
    def withdraw(self, data):
        point = data.draw(st.sampled_from(sorted(self.pending)))
        self.model.withdraw(point)
        self.pending.remove(point)

    @rule()
    def save(self):
        self.model.save(self.path)
        self.on_disk = (dict(self.known), set(self.failed))

    @precondition(lambda self: self.on_disk)
    @rule()
    def load(self):
        self.model = annr.ANNR.load(self.path)
        self.known, self.failed, self.pending = dict(self.on_disk[0]), set(self.on_disk[1]), set()

    @invariant()
    def agrees(self):
        assert list(map(tuple, self.model.points)) == list(self.known)
        assert self.model.values.tolist() == list(self.known.values())
        assert sorted(map(tuple, self.model.failed)) == sorted(self.failed)
        assert sorted(map(tuple, self.model.pending)) == sorted(self.pending)
        if self.known:
            assert_array_equal(self.model.predict(self.model.points), self.model.values)


TestBookkeeping = Bookkeeping.TestCase
TestBookkeeping.settings = settings(
    max_examples=25, stateful_step_count=40, deadline=None, derandomize=True, database=None
)
