"""What docs/file-format.md promises, asked of Python's storage and of C++'s alike."""

import json
import os
import re
import shutil
import sqlite3
import threading
import zlib
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

import annr
import numpy as np
import pytest
from scripts import file_system
from storage_probe import REFUSED, needs_cpp, probe

SQUARE = [(0, 1), (0, 1)]
DATA = Path(__file__).parent / "data"
VERSION = 3


@pytest.fixture(params=["python", pytest.param("cpp", marks=needs_cpp)])
def storage(request):
    return partial(probe, request.param)


@pytest.fixture
def path(tmp_path):
    (tmp_path / "job").mkdir()
    return tmp_path / "job" / "größe 100% #1.annr"


@pytest.fixture
def saved(path):
    model = annr.ANNR(SQUARE, seed=0)
    X = np.random.default_rng(0).random((500, 2))
    model.tell(X, X.sum(axis=1))
    model.save(path)
    return path


def execute(path, statement, *parameters):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement, parameters).fetchall()


def entries(path):
    return {key: json.loads(text) for key, text in execute(path, "SELECT * FROM metadata")}


def set_entry(path, key, text):
    """With its checksum, as a writer would."""
    seal = entries(path)["checksums"]
    seal["metadata"][key] = zlib.crc32(text.encode())
    statement = "REPLACE INTO metadata VALUES (?, ?), ('checksums', ?)"
    execute(path, statement, key, text, json.dumps(seal))


def loaded(storage, path, **environment):
    """The numbers of the known points, of their values, and of the failed points."""
    lines = storage("rows", path, **environment).split("\n")[:3]
    return [[float(word) for word in line.split()] for line in lines]


def count(storage, path, **environment):
    points, _, failed = loaded(storage, path, **environment)
    return (len(points) + len(failed)) // 2


def snapshot(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_what_is_written_is_the_documented_format(storage, path):
    storage("run", path, 40, "square")
    assert execute(path, "PRAGMA application_id") == [(0x414E4E52,)]
    assert execute(path, "PRAGMA user_version") == [(VERSION,)]
    assert execute(path, "PRAGMA journal_mode") == [("delete",)]
    texts = dict(execute(path, "SELECT * FROM metadata"))
    sums = {key: zlib.crc32(texts[key].encode()) for key in ("domain", "settings", "outputs")}
    assert entries(path)["checksums"] == {"rows": 40, "forgotten": 0, "metadata": sums}
    assert entries(path)["settings"]["seed"] == 2**64 - 1
    rows = execute(path, "SELECT id, point, value, error, checksum FROM evaluations ORDER BY id")
    assert [row[0] for row in rows] == list(range(1, 41))
    for number, point, value, error, checksum in rows:
        x = np.frombuffer(point, "<f8")
        assert (value, bool(error)) == ((None, True) if x[0] > 0.9 else (x.sum().tobytes(), False))
        assert checksum == zlib.crc32(point + (value or error.encode()), number)
    assert os.listdir(path.parent) == [path.name]


# data/README.md describes them.
OLD_FILES = json.loads((DATA / "contents.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", OLD_FILES)
@pytest.mark.parametrize("way", ["copy", "resume"])
def test_an_earlier_format_opens_whole_and_becomes_the_present_one(storage, path, name, way):
    shutil.copy(DATA / name, path)
    execute(path, "INSERT INTO metadata VALUES ('author', '1')")
    before, old = snapshot(path.parent), entries(path)
    expected = [list(map(float, OLD_FILES[name][part])) for part in ("points", "values", "failed")]
    assert loaded(storage, path) == expected
    assert snapshot(path.parent) == before

    storage(way, path, path if way == "copy" else 0)
    assert execute(path, "PRAGMA user_version") == [(VERSION,)]
    assert loaded(storage, path) == expected
    assert annr.ANNR.load(path).failure_reasons == OLD_FILES[name]["reasons"]
    new = entries(path)
    assert old["settings"].items() <= new["settings"].items()
    assert annr._domains.from_spec(new["domain"]) == annr._domains.from_spec(old["domain"])
    assert new["domain"]["names"] == old["domain"]["names"]
    assert new["outputs"] == old.get("outputs")
    assert ("author" in new) == (way == "resume")


def test_what_a_later_version_adds_is_ignored(storage, saved):
    execute(saved, "ALTER TABLE evaluations ADD COLUMN seconds REAL")
    execute(saved, "INSERT INTO metadata VALUES ('author', '1')")
    set_entry(saved, "settings", json.dumps(entries(saved)["settings"] | {"new": [{"a": 1}]}))
    assert count(storage, saved) == 500
    assert storage("run", saved, 510, "square") == "." * 10
    assert count(storage, saved) == 510


def test_names_and_numbers_come_through_exactly(storage, path):
    rng = np.random.default_rng(0)
    bounds = np.sort(rng.random((6, 2)), axis=1) * 10.0 ** rng.integers(-90, 90, (6, 1))
    names = ['a"b', "c\\d", "e.f[0]", "\t\n", "时间 🌊", "$"]
    annr.ANNR(dict(zip(names, bounds.tolist(), strict=True)), lam=0.1 + 0.2).save(path)
    storage("copy", path, path)
    domain = entries(path)["domain"]
    assert [domain["names"], domain["lower"], domain["upper"]] == [names, *bounds.T.tolist()]
    assert entries(path)["settings"]["lam"] == 0.1 + 0.2


def test_a_values_own_noise_is_stored_as_documented(storage, path):
    storage("measure", path, 5)
    storage("run", path, 7, "square")
    rows = execute(path, "SELECT id, point, value, noise, checksum FROM evaluations ORDER BY id")
    for number, point, value, noise, checksum in rows[:5]:
        assert value + noise == point
        assert checksum == zlib.crc32(point + value + noise, number)
    assert [row[3] for row in rows[5:]] == [None, None]


@pytest.mark.parametrize("noise", [None, 0.5, "auto"])
def test_repeats_keep_their_own_weights(storage, path, noise):
    model = annr.ANNR(SQUARE, noise=noise)
    model.tell([[0.5, 0.5]] * 2 + [[0.1, 0.1]], [1, 6, 7], noise=[0.1, 0.2, 0])
    model.tell([0.9, 0.9], 8)
    model.save(path)
    for command in [("copy", path, path), ("resume", path, 0), ("merge", path, path)]:
        storage(*command)
        _, values, _, deviations = (
            [*map(float, x.split())] for x in storage("rows", path).splitlines()
        )
        np.testing.assert_allclose([values, deviations], [[2, 7, 8], [125**-0.5, 0, np.nan]])
    assert entries(path)["checksums"]["rows"] == 4


@pytest.mark.parametrize("way", ["old into new", "new into old"])
def test_what_either_side_has_forgotten_stays_so(storage, saved, way):
    old = shutil.copy(saved, saved.with_name("old"))
    points = loaded(storage, saved)[0]
    storage("forget", saved)
    assert execute(saved, "SELECT point FROM forgotten_evaluations") == [
        (np.array(points[:2]).tobytes(),)
    ]
    storage("copy", saved, saved)
    target, source = (saved, old) if way == "old into new" else (old, saved)
    storage("merge", target, source)
    assert loaded(storage, target)[0] == points[2:]
    assert entries(target)["checksums"]["forgotten"] == 1


@pytest.mark.parametrize("version", [1, 2])
def test_a_damaged_version_number_loses_nothing(storage, path, version):
    storage("measure", path, 5)
    expected = storage("rows", path)
    execute(path, f"PRAGMA user_version = {version}")
    assert storage("rows", path) == expected


def test_settings_by_output_and_the_goal_keep_their_meaning(storage, path):
    goal = annr.Threshold(0.25, "signal[1]")
    model = annr.ANNR(SQUARE, noise={"signal": 0.5}, relative={"rate": True}, goal=goal)
    model.tell([[0.5, 0.5]] * 2, {"signal": [[0, 1], [-2, 2]], "rate": [4, 9]})
    model.save(path)
    storage("copy", path, path)
    copy = annr.ANNR.load(path)
    np.testing.assert_equal(copy.values, {"signal": [[-1, 1.5]], "rate": [9]})
    np.testing.assert_equal(copy.noise, {"signal": [0.5, 0.5], "rate": 0})
    assert copy._surrogate.fitted.relative() == [False, False, True]
    assert copy.goal in (goal, annr.Threshold(0.25, 1))


def test_a_distribution_is_stored_as_its_table(storage, path):
    stats = pytest.importorskip("scipy.stats")
    model = annr.approximate(np.sum, {"E": stats.lognorm(0.1, scale=0.3), "t": (2, 4)}, 5)
    model.save(path)
    before = entries(path)["domain"]["axes"][0]
    storage("resume", path, 7)
    storage("copy", path, path)
    assert entries(path)["domain"]["axes"][0] == before
    assert (annr.ANNR.load(path).domain, count(storage, path)) == (model.domain, 7)


def cut(size):
    return lambda path: path.write_bytes(path.read_bytes()[:size])


def altered(statement):
    return lambda path: execute(path, statement)


def with_settings(text):
    return lambda path: set_entry(path, "settings", text)


DAMAGES = {
    "text": (lambda path: path.write_text("x,y\n1,2\n" * 50), "not an annr file"),
    "one byte": (cut(1), "not an annr file"),
    "other database": (altered("PRAGMA application_id = 0"), "not an annr file"),
    "newer": (altered(f"PRAGMA user_version = {VERSION + 1}"), f"version {VERSION + 1}.*upgrade"),
    "header only": (cut(100), "truncated"),
    "whole pages": (cut(-4096), "truncated"),
    "last byte": (cut(-1), "truncated"),
    "zeroed page": (lambda p: p.write_bytes(p.read_bytes()[:-4096] + bytes(4096)), "damaged"),
    "lost row": (altered("DELETE FROM evaluations WHERE id = 9"), "row 9"),
    "lost last row": (altered("DELETE FROM evaluations WHERE id = 500"), "499 evaluations"),
    "no table": (altered("DROP TABLE evaluations"), "damaged"),
    "no domain": (altered("DELETE FROM metadata WHERE key = 'domain'"), "damaged"),
    "bad json": (altered("UPDATE metadata SET value = '[1'"), "damaged"),
    "deep json": (with_settings("[" * 10**5 + "]" * 10**5), "damaged"),
    "settings in a list": (with_settings("[]"), "damaged"),
    "short point": (altered("UPDATE evaluations SET point = x'00' WHERE id = 9"), "damaged"),
    "text value": (altered("UPDATE evaluations SET value = 'abcdefgh' WHERE id = 9"), "damaged"),
    "added row": (
        altered(f"INSERT INTO evaluations (point, checksum) VALUES (x'{'7f' * 16}', 0)"),
        "damaged",
    ),
}


@pytest.mark.parametrize(("damage", "message"), DAMAGES.values(), ids=DAMAGES)
def test_a_bad_file_is_refused_and_untouched(storage, saved, damage, message):
    damage(saved)
    before = snapshot(saved.parent)
    assert re.search(message, storage("rows", saved, status=REFUSED))
    status, calls, complaint = storage("run", saved, 600, "square", status=None)
    assert (status, calls) == (REFUSED, "")
    assert re.search(message, complaint)
    assert snapshot(saved.parent) == before


@pytest.mark.parametrize("text", ['{"seed": -1}', '{"seed": 0.5}', '{"lam": "1"}', '{"log": "no"}'])
def test_a_setting_of_the_wrong_type_is_not_converted(storage, saved, text):
    set_entry(saved, "settings", text)
    assert "damaged" in storage("rows", saved, status=REFUSED)


def test_no_flipped_bit_changes_what_is_loaded(storage, path):
    storage("measure", path, 4)
    storage("run", path, 12, "square")
    storage("forget", path)
    whole, expected, refused = path.read_bytes(), storage("rows", path), 0
    rng = np.random.default_rng(0)
    for place in rng.choice(np.flatnonzero(np.frombuffer(whole, np.uint8)), 200, replace=False):
        damaged = bytearray(whole)
        damaged[place] ^= 1 << rng.integers(8)
        path.write_bytes(damaged)
        status, output, _ = storage("rows", path, status=None)
        assert status == REFUSED or output == expected
        refused += status
    assert refused > 100


def test_paths_that_lead_nowhere(storage, path):
    assert "No such file" in storage("rows", path, status=REFUSED)
    assert "cannot write" in storage("make", path / "model", "square", status=REFUSED)
    assert "file" in storage("make", path.parent, "square", status=REFUSED)
    assert os.listdir(path.parent) == []


@pytest.mark.skipif(os.name != "posix", reason="uses links and modes")
def test_saving_keeps_links_and_permissions(storage, saved):
    link = saved.with_name("link")
    link.symlink_to(saved)
    saved.chmod(0o640)
    storage("make", link, "square")
    assert link.is_symlink()
    assert (count(storage, saved), saved.stat().st_mode & 0o777) == (30, 0o640)


@contextmanager
def in_use(path):
    """By a Python run that is amid an evaluation."""
    started, may_end = threading.Event(), threading.Event()

    def f(x):
        started.set()
        return may_end.wait()

    thread = threading.Thread(target=lambda: annr.approximate(f, SQUARE, 1, checkpoint=path))
    thread.start()
    try:
        assert started.wait(60)
        yield
    finally:
        may_end.set()
        thread.join()


def test_a_file_in_use_can_be_read_and_not_written(storage, path):
    with in_use(path):
        assert count(storage, path) == 0
        assert "in use by another run" in storage("run", path, 9, "square", status=REFUSED)
    assert count(storage, path) == 1


@pytest.mark.slow
def test_a_run_passes_a_reader_that_does_not_finish(storage, saved):
    with closing(sqlite3.connect(saved)) as notebook:
        rows = notebook.execute("SELECT id FROM evaluations")
        rows.fetchone()
        storage("run", saved, 509, "square")
        assert len(rows.fetchall()) == 499
    assert count(storage, saved) == 509


def test_a_file_that_a_browser_has_switched_to_a_write_ahead_log(storage, saved):
    with closing(sqlite3.connect(saved)) as browser:
        browser.executescript("PRAGMA journal_mode = WAL; CREATE TABLE remarks (text)")
        storage("run", saved, 600, "square")
        assert count(storage, saved) == 600
        # A change of noise makes the run write a new file, to which the old log must not apply.
        storage("run", saved, 610, "noise")
        assert count(storage, saved) == 610


@contextmanager
def amid_a_commit(path):
    """By a writer on another host, whose locks nobody here sees. It has begun to overwrite rows."""
    uri = f"{path.as_uri()}?nolock=1"
    with closing(sqlite3.connect(uri, uri=True, isolation_level=None)) as writer:
        writer.executescript(
            "PRAGMA cache_size = 1; BEGIN; UPDATE evaluations SET checksum = checksum + 1;"
            "CREATE TABLE ballast AS SELECT zeroblob(200000)"
        )
        yield writer


def test_reading_leaves_another_hosts_commit_alone(storage, saved):
    expected, whole = loaded(storage, saved), saved.read_bytes()
    with amid_a_commit(saved) as writer:
        before = snapshot(saved.parent)
        assert len(before) == 2
        assert before[saved.name][: len(whole)] != whole
        assert loaded(storage, saved) == expected
        assert snapshot(saved.parent) == before
        writer.execute("UPDATE evaluations SET checksum = checksum - 1")
        writer.execute("COMMIT")
    assert loaded(storage, saved) == expected


@pytest.mark.parametrize("kind", ["square", "noise"])
def test_a_run_that_was_killed_amid_a_commit_continues(storage, saved, tmp_path, kind):
    with amid_a_commit(saved):
        killed = shutil.copytree(saved.parent, tmp_path / "killed") / saved.name
    assert storage("run", killed, 505, kind) == "." * 5
    assert count(storage, killed) == 505
    assert os.listdir(killed.parent) == [killed.name]


@pytest.fixture(scope="module")
def mock(tmp_path_factory):
    return partial(file_system, tmp_path_factory.mktemp("mock"))


@pytest.mark.parametrize("name", ["no-locks", "old-kernel", "no-chmod"])
def test_a_file_system_that_lacks_something(storage, saved, mock, name):
    assert storage("run", saved, 505, "noise", **mock(name)) == "." * 5  # It writes a new file.
    assert count(storage, saved) == 505
    assert os.listdir(saved.parent) == [saved.name]


def test_a_lock_that_fails_is_not_said_to_be_in_use(storage, saved, mock):
    complaint = storage("make", saved, "square", status=REFUSED, **mock("broken-locks"))
    assert re.search("cannot lock .*: Input/output error", complaint)
    assert count(storage, saved) == 500


@pytest.mark.parametrize(
    ("options", "in_place"),
    [("rw,vers=3,hard,nolock,local_lock=all,addr=x", False), ("rw,vers=4.2,local_lock=none", True)],
)
def test_where_locks_stay_on_one_host_no_commit_needs_a_journal(
    storage, saved, tmp_path, mock, options, in_place
):
    """Any SQLite program on another host would undo it."""
    device = saved.stat().st_dev
    (tmp_path / "mounts").write_text(
        "21 1 999:1 / /other rw - nfs x:/other rw,nolock\n"
        f"22 1 {os.major(device)}:{os.minor(device)} / /a\\040b rw shared:1 - nfs x:/ {options}\n"
    )
    os.link(saved, tmp_path / "first")
    storage(
        "run", saved, 505, "square", **mock("local-locks", MOCK_MOUNTS=str(tmp_path / "mounts"))
    )
    assert count(storage, saved) == 505
    assert saved.samefile(tmp_path / "first") == in_place


@pytest.mark.slow
def test_a_reader_that_sees_no_locks_gets_whole_commits_of_a_live_run(storage, saved, mock):
    done = threading.Event()
    model = annr.ANNR(SQUARE, strategy="uniform")

    def f(x):
        done.wait(0.02)
        return x.sum()

    options = {"checkpoint": saved, "callback": lambda _: done.is_set()}
    thread = threading.Thread(target=lambda: model.run(f, **options))
    thread.start()
    try:
        readings = [loaded(storage, saved, **mock("local-locks"))[0] for _ in range(3)]
    finally:
        done.set()
        thread.join()
    points = model.points.ravel().tolist()
    assert loaded(storage, saved)[0] == points
    assert all(reading == points[: max(1000, len(reading))] for reading in readings)
