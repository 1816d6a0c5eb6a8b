"""Files that cross between Python and annr::storage, which cpp/tests/storage/probe.cpp drives."""

import os
from functools import partial

import annr
import numpy as np
import pytest
import storage_probe
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

SQUARE = [(0, 1), (0, 1)]

pytestmark = storage_probe.needs_cpp
probe = partial(storage_probe.probe, "cpp")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "größe 100%.annr"


def show(*arguments):
    """The names of the axes, outputs and labels; then predictions, and their points."""
    return [line.split("\t")[:-1] for line in probe("show", *arguments).splitlines()]


def below_hyperbola(X):
    return X[:, 0] * X[:, 1] < 0.3


def assert_same(copy, model):
    names = "points values failed failure_reasons seed lam strategy predictor log labels relative"
    for name in names.split():
        assert_equal(getattr(copy, name), getattr(model, name), name)
    assert copy.domain == model.domain


AXES = {"p": annr.Log(1e-3, 7), "φ": annr.Periodic(0, 360), "n": annr.Integer(1, 9), "mesh": 64}
CUT_BALL = annr.Ball([0, 0], 1) & annr.Polytope([[1, 1], [-3, 0.1]], [1, 0.5])
MODELS = {
    "paper": (CUT_BALL, np.sum, {"strategy": "paper", "predictor": "linear", "max_angle": 80}),
    "failures": (SQUARE, lambda x: x[int(3 * x[0])], {"on_error": "skip", "seed": 2**64 - 1}),
    "zeros": (SQUARE, lambda x: -np.inf if x[0] > 0.5 else x[1], {"log": True}),
    "axes": (AXES, lambda x: x[0] + x[2], {"relative": True, "predictor": "linear"}),
    "where": (SQUARE, np.sum, {"where": below_hyperbola}),
}


@pytest.mark.parametrize(("domain", "f", "options"), MODELS.values(), ids=MODELS)
def test_cpp_predicts_as_python_does_and_saves_the_same_model(path, domain, f, options):
    model = annr.approximate(f, domain, 40, **{"seed": 0} | options)
    model.save(path)
    where = ["where"] if "where" in options else []
    axes, outputs, _, predictions, points = show(path, *where)
    assert (tuple(axes), outputs) == (model.domain.names, ["value"])
    points = np.array(points, dtype=float).reshape(-1, len(axes))
    assert_allclose(np.array(predictions, dtype=float), model.predict(points), rtol=1e-12)
    probe("copy", path, path.with_name("copy"), *where)
    assert_same(annr.ANNR.load(path.with_name("copy"), where=options.get("where")), model)


@pytest.mark.parametrize(
    ("f", "options", "outputs", "labels"),
    [
        (lambda x: x, {}, ["value0", "value1"], []),
        (lambda x: {"E": x[0] + 1j, "s": [x]}, {}, ["E.real", "E.imag", "s[0,0]", "s[0,1]"], []),
        (lambda x: 'α "1"' if x[0] < 0.5 else "β", {"labels": True}, ["value"], ['α "1"', "β"]),
    ],
)
def test_the_form_of_the_values_crosses_and_comes_back(path, f, options, outputs, labels):
    model = annr.approximate(f, SQUARE, 20, seed=0, **options)
    model.save(path)
    shown = show(path)
    assert (shown[1], sorted(shown[2])) == (outputs, labels)
    probe("copy", path, path)
    assert_same(annr.ANNR.load(path), model)


# The probe's domains, as Python writes them.
KINDS = {
    "square": annr.Box([0, 0], [1, 1]),
    "triangle": annr.Polytope([[-1, 0], [0, -1], [3, 7]], [0, 0, 0.1]),
    "lens": annr.Ball([0, 0], 1) & annr.Ball([0.5, 0], 1) & annr.Polytope([[0, 1]], [0.25]),
    "axes": [annr.Log(1e-3, 1), annr.Integer(1, 9), 64, annr.Periodic(0, 360)],
}


@pytest.mark.parametrize(("kind", "domain"), KINDS.items(), ids=KINDS)
def test_python_loads_a_model_made_in_cpp(path, kind, domain):
    probe("make", path, kind)
    model, domain = annr.ANNR.load(path), annr.ANNR(domain).domain
    assert_array_equal(model.values, model.points[:, 0] + model.points[:, 1])
    assert (len(model.points) + len(model.failed), model.seed) == (30, 2**64 - 1)
    assert domain.contains(model.domain.sample(300, 0)).all()
    assert model.domain.contains(domain.sample(300, 0)).all()


def test_names_labels_repeats_and_where_from_cpp(path):
    def made(kind, **options):
        probe("make", path, kind)
        return annr.ANNR.load(path, **options)

    model = made("names")
    assert model.domain.names == ("T", "p")
    assert_array_equal(model.values["high"], model.points[:, 1])
    model = made("labels")
    thirds = np.floor(3 * model.points[:, 0]).astype(int)
    assert_array_equal(model.values, np.array(["α", 'fcc "A1"', "2", "3"])[thirds])
    model = made("numbered labels")
    assert_array_equal(model.values, -225 * np.floor(3 * model.points[:, 0]))
    model = made("noise")
    model.tell([0.5, 0.5], 6)
    assert model.values.tolist() == [(1 + 1 + 4 + 6) / 4]
    assert below_hyperbola(made("where", where=below_hyperbola).points).all()
    assert "where" in probe("show", path, status=1)


TURNS = {kind: (domain, {}) for kind, domain in KINDS.items()} | {
    "names": ({"a": (0, 1), "b": (0, 1)}, {}),
    "where": (SQUARE, {"where": below_hyperbola}),
    "noise": (SQUARE, {"noise": 0.1}),
}


@pytest.mark.parametrize("first", ["python", "cpp"])
@pytest.mark.parametrize("kind", TURNS)
def test_the_languages_take_turns_on_one_checkpoint(path, kind, first):
    domain, options = TURNS[kind]
    calls = []

    def f(x):
        calls.append(x)
        return x[0] + x[1]

    if first == "python" or kind == "names":
        annr.approximate(lambda x: x[0] + x[1], domain, 10, checkpoint=path, **options)
    else:
        probe("run", path, 10, kind)
    assert probe("run", path, 25, kind) == "." * 15
    model = annr.approximate(f, domain, 30, checkpoint=path, **options)
    assert len(calls) == 5
    assert_array_equal(model.values, model.points[:, 0] + model.points[:, 1])
    assert os.listdir(path.parent) == [path.name]


def test_noisy_repeats_keep_their_weight_through_cpp(path):
    model = annr.ANNR(SQUARE, noise="auto")
    model.tell([[0.5, 0.5]] * 3, [1, 1, 4])
    model.save(path)
    probe("copy", path, path)
    probe("run", path, 3, "noise")
    model = annr.ANNR.load(path)
    model.tell([0.5, 0.5], 6)
    assert model.values[0] == (1 + 1 + 4 + 6) / 4
