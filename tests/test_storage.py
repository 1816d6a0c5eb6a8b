"""Saving, loading, and the files that are refused."""

import json
import os
import shutil
import sqlite3
import tempfile
import zlib
from contextlib import closing
from pathlib import Path

import annr
import numpy as np
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule
from numpy.testing import assert_array_equal

SQUARE = [(0, 1), (0, 1)]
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
    model.save(tmp_path / "100% #1?.annr")
    loaded = annr.ANNR.load(str(tmp_path / "100% #1?.annr"), threads=1)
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
    assert os.listdir(tmp_path) == ["100% #1?.annr"]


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


def test_continuing_version_1_makes_it_version_2_with_all_that_it_held(tmp_path):
    path = Path(shutil.copy(VERSION_1, tmp_path))
    execute(path, "INSERT INTO metadata VALUES ('author', '1')")
    old = annr.ANNR.load(path)
    assert execute(path, "PRAGMA user_version") == [(1,)]
    annr.ANNR.load(path).run(np.sum, 0, checkpoint=path)
    assert execute(path, "PRAGMA user_version") == [(2,)]
    assert execute(path, "SELECT value FROM metadata WHERE key = 'author'") == [("1",)]
    new = annr.ANNR.load(path)
    for name in ("points", "values", "failed", "failure_reasons", "seed", "lam", "domain"):
        assert np.all(getattr(new, name) == getattr(old, name))


def test_no_flipped_bit_changes_what_is_loaded(tmp_path):
    path = tmp_path / "model.annr"
    model = annr.approximate(lambda x: x[int(3 * x[0])], SQUARE, 12, on_error="skip", seed=0)
    model.save(path)
    whole, refused = path.read_bytes(), 0
    rng = np.random.default_rng(0)
    for place in rng.choice(np.flatnonzero(np.frombuffer(whole, np.uint8)), 400, replace=False):
        damaged = bytearray(whole)
        damaged[place] ^= 1 << rng.integers(8)
        path.write_bytes(damaged)
        try:
            loaded = annr.ANNR.load(path)
        except ValueError:
            refused += 1
        else:
            for name in ("points", "values", "failed", "failure_reasons", "seed", "domain"):
                assert np.all(getattr(loaded, name) == getattr(model, name))
    assert refused > 200


def test_the_format_is_the_documented_one(saved):
    assert execute(saved, "PRAGMA application_id") == [(0x414E4E52,)]
    assert execute(saved, "PRAGMA user_version") == [(2,)]
    assert execute(saved, "PRAGMA journal_mode") == [("delete",)]
    assert json.loads(dict(execute(saved, "SELECT * FROM metadata"))["settings"])["seed"] == 0
    rows = execute(saved, "SELECT point, value FROM evaluations ORDER BY id")
    assert len(rows) == 500
    assert all(np.frombuffer(x, "<f8").sum() == np.frombuffer(y, "<f8")[0] for x, y in rows)


def test_what_a_later_version_adds_is_ignored(saved):
    execute(saved, "ALTER TABLE evaluations ADD COLUMN seconds REAL")
    execute(saved, "INSERT INTO metadata VALUES ('author', '1')")
    metadata = dict(execute(saved, "SELECT * FROM metadata"))
    settings, seal = (
        json.dumps(json.loads(metadata["settings"]) | {"new": 1}),
        metadata["checksums"],
    )
    seal = seal.replace(*(str(zlib.crc32(x.encode())) for x in (metadata["settings"], settings)))
    execute(
        saved, f"REPLACE INTO metadata VALUES ('settings', '{settings}'), ('checksums', '{seal}')"
    )
    assert len(annr.ANNR.load(saved).points) == 500
    annr.approximate(np.sum, SQUARE, 510, checkpoint=saved)
    assert len(annr.ANNR.load(saved).points) == 510


def cut(size):
    return lambda path: path.write_bytes(path.read_bytes()[:size])


def altered(statement):
    return lambda path: execute(path, statement)


DAMAGES = {
    "text": (lambda path: path.write_text("x,y\n1,2\n" * 50), "not an annr file"),
    "one byte": (cut(1), "not an annr file"),
    "other database": (altered("PRAGMA application_id = 0"), "not an annr file"),
    "newer": (altered("PRAGMA user_version = 3"), "version 3.*upgrade"),
    "header only": (cut(100), "truncated"),
    "whole pages": (cut(-4096), "truncated"),
    "last byte": (cut(-1), "truncated"),
    "zeroed page": (lambda p: p.write_bytes(p.read_bytes()[:-4096] + bytes(4096)), "damaged"),
    "lost row": (altered("DELETE FROM evaluations WHERE id = 9"), "row 9"),
    "lost last row": (altered("DELETE FROM evaluations WHERE id = 500"), "499 evaluations"),
    "no table": (altered("DROP TABLE evaluations"), "damaged"),
    "no domain": (altered("DELETE FROM metadata WHERE key = 'domain'"), "damaged"),
    "bad json": (altered("UPDATE metadata SET value = '[1'"), "damaged"),
    "short point": (altered("UPDATE evaluations SET point = x'00' WHERE id = 9"), "damaged"),
    "text value": (altered("UPDATE evaluations SET value = 'abcdefgh' WHERE id = 9"), "damaged"),
    "point outside": (
        altered(f"INSERT INTO evaluations VALUES (NULL, x'{'7f' * 16}', NULL, 'failed', 0)"),
        "damaged",
    ),
}


@pytest.mark.parametrize(("damage", "message"), DAMAGES.values(), ids=DAMAGES)
def test_a_bad_file_is_refused_and_untouched(saved, damage, message):
    damage(saved)
    before = saved.read_bytes()
    with pytest.raises(ValueError, match=message):
        annr.ANNR.load(saved)
    model = annr.ANNR(SQUARE)
    with pytest.raises(ValueError, match=message):
        model.run(np.sum, 600, checkpoint=saved)
    assert len(model.points) == 0
    assert saved.read_bytes() == before
    assert os.listdir(saved.parent) == [saved.name]


def test_paths_that_lead_nowhere(tmp_path):
    with pytest.raises(FileNotFoundError):
        annr.ANNR.load(tmp_path / "missing")
    with pytest.raises(FileNotFoundError, match="folder"):
        annr.ANNR(SQUARE).save(tmp_path / "missing" / "model")
    with pytest.raises(IsADirectoryError):
        annr.ANNR(SQUARE).save(tmp_path)
    assert os.listdir(tmp_path) == []


@pytest.mark.skipif(os.name != "posix", reason="uses links and modes")
def test_saving_keeps_links_and_permissions(saved):
    link = saved.with_name("link")
    link.symlink_to(saved)
    saved.chmod(0o640)
    annr.ANNR(SQUARE).save(link)
    assert link.is_symlink()
    assert (len(annr.ANNR.load(saved).points), saved.stat().st_mode & 0o777) == (0, 0o640)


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
