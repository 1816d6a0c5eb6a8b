"""Calls by name and structured values, in every way of running f and through checkpoints."""

import threading
from concurrent.futures import ThreadPoolExecutor

import annr
import numpy as np
import pytest
from numpy.testing import assert_array_equal, assert_equal

SQUARE = [(0, 1), (0, 1)]
AXES = {"p": annr.Log(1, 100), "layers": annr.Integer(1, 9), "mesh": 64}


@pytest.fixture(params=["serial", "vectorized", "processes", "threads"])
def way(request):
    with ThreadPoolExecutor(2) as executor:
        yield {
            "serial": {},
            "vectorized": {"vectorized": True, "batch_size": 4},
            "processes": {"workers": 2},
            "threads": {"executor": executor},
        }[request.param]


def test_f_is_called_by_name_with_whole_numbers_as_integers(way):
    def f(*, mesh, layers, p):
        assert np.asarray(layers).dtype.kind == np.asarray(mesh).dtype.kind == "i"
        return p * layers + mesh

    model = annr.approximate(f, AXES, 14, keywords=True, **way)
    assert_array_equal(model.values, model.points[:, 0] * model.points[:, 1] + 64)
    assert len(model.points) == 14


def test_names_that_f_does_not_take_are_refused_before_any_point_fails():
    model = annr.ANNR(AXES)
    with pytest.raises(TypeError, match="p, layers, mesh"):
        model.run(lambda p, layers: 1, 9, keywords=True, on_error="skip")
    assert len(model.failed) == 0


FORMS = {
    "complex": (lambda x: x[..., 0] + 1j * x[..., 1], {}),
    "matrix": (lambda x: x[..., :, None] * x[..., None, :], {}),
    "dict": (lambda x: {"x": x, "wave": 1j * x[..., 0]}, {}),
    "labels": (lambda x: np.where(x[..., 0] > x[..., 1], "fcc", "liquid")[()], {"labels": True}),
}


@pytest.mark.parametrize(("f", "options"), FORMS.values(), ids=FORMS)
def test_a_value_of_any_form_survives_workers_and_a_restart(f, options, way, tmp_path):
    path = tmp_path / "run.annr"
    for budget in (1, 10):
        annr.approximate(f, SQUARE, budget, checkpoint=path, **options, **way)
    model = annr.ANNR.load(path)
    assert_equal(model.values, f(model.points))
    assert len(model.points) == 10


def test_a_dict_whose_arrays_f_reuses_is_copied(way):
    buffers = {}

    def f(x):
        buffer = buffers.setdefault((threading.get_ident(), x.shape), np.empty(x.shape))
        buffer[:] = x
        return {"x": buffer}

    model = annr.approximate(f, SQUARE, 20, **way)
    assert_array_equal(model.values["x"], model.points)


def test_noisy_repeats_are_kept_once_however_often_a_script_runs(tmp_path):
    path = tmp_path / "run.annr"
    for budget in (5, 9, 9):
        model = annr.ANNR(SQUARE, noise=0.1)
        model.tell([[0.5, 0.5]] * 3, [1, 1, 4])
        model.run(np.sum, budget, checkpoint=path)
    loaded = annr.ANNR.load(path)
    loaded.tell([0.5, 0.5], 6)
    assert loaded.values[0] == (1 + 1 + 4 + 6) / 4
    with pytest.raises(ValueError, match="noise"):
        annr.approximate(np.sum, SQUARE, 10, checkpoint=path)


def test_a_corrected_value_does_not_become_a_repeat_when_noise_is_switched_on(tmp_path):
    path, told = tmp_path / "run.annr", iter([100, 2])

    def correct(model):
        model.tell([0.5, 0.5], next(told))
        model.save(path)

    annr.approximate(np.sum, SQUARE, 3, checkpoint=path, callback=correct)
    annr.approximate(np.sum, SQUARE, 5, checkpoint=path, noise="auto")
    assert annr.ANNR.load(path).values[1] == 2


@pytest.mark.parametrize("options", [{}, {"callback": lambda model: None}])
def test_a_value_that_relative_refuses_is_an_error_of_f(options):
    def f(x):
        return x[0] - 0.2

    model = annr.approximate(f, SQUARE, 30, relative=True, on_error="skip", seed=0, **options)
    assert model.failed[:, 0].max() <= 0.2 < model.points[:, 0].min()
    assert "positive" in model.failure_reasons[0]


def test_an_f_that_needs_keywords_says_so_before_any_point_fails():
    model = annr.ANNR(AXES)
    with pytest.raises(TypeError, match="pass keywords=True"):
        model.run(lambda p, layers, mesh: 1, 9, on_error="skip")
    assert len(model.failed) == 0
