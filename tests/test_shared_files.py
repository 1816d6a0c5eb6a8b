"""Checkpoints that others read, copy or add to, and file systems without locks."""

import shutil
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path
from unittest import mock

import annr
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scripts import file_system, run_script

SQUARE = [(0, 1), (0, 1)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.annr"


def assert_stored(model, path):
    loaded = annr.ANNR.load(path)
    assert sorted(loaded.points.tolist()) == sorted(model.points.tolist())
    assert_array_equal(loaded.values, loaded.points.sum(axis=1))


@pytest.mark.parametrize("inner_file", [None, "run.annr", "inner.annr"])
def test_a_run_within_a_run_reaches_the_file(path, inner_file):
    def callback(model):
        if len(model.points) == 11:
            model.run(np.sum, 20, checkpoint=inner_file and path.with_name(inner_file))

    model = annr.approximate(np.sum, SQUARE, 40, checkpoint=path, callback=callback)
    assert len(model.points) == 40
    assert_stored(model, path)


@pytest.mark.parametrize("strategy", ["auto", "paper"])
def test_what_another_thread_tells_while_the_file_opens_reaches_it(path, strategy):
    annr.approximate(np.sum, SQUARE, 300, strategy=strategy, checkpoint=path)
    model, told, done = annr.ANNR(SQUARE, strategy=strategy), [], threading.Event()

    def tell():
        for x in np.random.default_rng(0).random((3000, 2)):
            model.tell(x, x.sum())
            told.append(x)
            if done.wait(1e-4):
                return

    thread = threading.Thread(target=tell)
    thread.start()
    model.run(np.sum, checkpoint=path, callback=lambda _: done.set() or thread.join() or True)
    assert len(model.points) == 301 + len(told)
    assert_stored(model, path)


@pytest.mark.skipif(sys.platform == "win32", reason="replaces an open file")
def test_an_unfinished_select_holds_up_nothing_and_loses_nothing(path, monkeypatch):
    monkeypatch.setattr("annr._storage.writer._WAIT_SECONDS", 0.05)
    model = annr.approximate(np.sum, SQUARE, 5, checkpoint=path)
    with closing(sqlite3.connect(path)) as notebook:
        notebook.executescript("CREATE TABLE remarks (text); INSERT INTO remarks VALUES ('mesh')")
        rows = notebook.execute("SELECT id FROM evaluations")
        assert rows.fetchone() == (1,)
        with pytest.warns(RuntimeWarning, match="unfinished SELECT"):
            model.run(np.sum, 30, checkpoint=path)
        assert_stored(model, path)
        assert len(rows.fetchall()) == 4
    with closing(sqlite3.connect(path)) as notebook:
        assert notebook.execute("SELECT * FROM remarks").fetchall() == [("mesh",)]


@pytest.mark.skipif(sys.platform == "win32", reason="deletes an open file")
def test_a_reader_of_a_replaced_file_that_deletes_the_journal_costs_nothing(path):
    """SQLite does so when that reader makes a query while the run commits."""
    model, connect, deleted = (
        annr.approximate(np.sum, SQUARE, 5, checkpoint=path),
        sqlite3.connect,
        [],
    )

    def before(statement):
        journal = path.with_name("run.annr-journal")
        if statement == "COMMIT" and journal.exists():
            deleted.append(journal.unlink())

    def traced(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_trace_callback(before)
        return connection

    with mock.patch("sqlite3.connect", traced):
        model.run(np.sum, 30, checkpoint=path)
    assert deleted
    assert_stored(model, path)


def test_a_file_that_cannot_be_replaced_is_rescued_beside_it(path, monkeypatch):
    replace = Path.replace

    def as_on_windows(draft, target):
        if target == path:
            raise PermissionError("the file is open in another program")
        return replace(draft, target)

    monkeypatch.setattr("annr._storage.writer._WAIT_SECONDS", 0.05)
    model = annr.approximate(np.sum, SQUARE, 5, checkpoint=path)
    monkeypatch.setattr(Path, "replace", as_on_windows)
    with closing(sqlite3.connect(path, check_same_thread=False)) as notebook:
        cursors = []

        def f(x):
            cursors.append(notebook.execute("SELECT id FROM evaluations"))
            return x.sum()

        with pytest.warns(RuntimeWarning) as caught:
            model.run(f, 9, checkpoint=path)
    assert any("run.annr-rescued" in str(warning.message) for warning in caught)
    assert_stored(model, path.with_name("run.annr-rescued"))
    with pytest.raises(PermissionError, match=r"cannot replace .* close it in other programs"):
        model.save(path)


def test_a_checkpoint_that_is_deleted_comes_back_whole(path):
    def callback(model):
        if len(model.points) == 5:
            path.unlink()

    assert_stored(annr.approximate(np.sum, SQUARE, 9, checkpoint=path, callback=callback), path)


def test_copying_the_folder_keeps_the_lock(tmp_path):
    folder = tmp_path / "job"
    folder.mkdir()
    script = f"import annr; annr.ANNR({SQUARE}).save({str(folder / 'run.annr')!r})"

    def f(x):
        shutil.copytree(folder, tmp_path / "backup")
        rival = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
        return "in use by another run" in rival.stderr

    assert annr.approximate(f, SQUARE, 1, checkpoint=folder / "run.annr").values.tolist() == [1]


def test_a_file_system_without_locks(tmp_path):
    script = """
    annr.approximate(np.sum, SQUARE, 5).save("run.annr")
    assert len(annr.ANNR.load("run.annr").points) == 5
    annr.approximate(np.sum, SQUARE, 30, checkpoint="run.annr")
    assert len(annr.ANNR.load("run.annr").points) == 30

    def rival(x):
        annr.approximate(np.sum, SQUARE, 3).save("run.annr")
        return 1
    try:
        annr.approximate(rival, SQUARE, 31, checkpoint="run.annr")
    except BlockingIOError as error:
        print(len(error.annr_model.points), "kept")
    """
    output = run_script(tmp_path, script, **file_system(tmp_path, "no-locks"))
    assert "has no locks" in output
    assert "31 kept" in output
