"""Predicting one output, and what is said of points that cannot be meant."""

import warnings

import annr
import numpy as np
import pytest
from numpy.testing import assert_equal

DOMAIN = {"T": (280, 330), "p": annr.Log(1e3, 1e7), "φ": annr.Periodic(0, 360), "mesh": 64}


@pytest.mark.parametrize("predictor", ["nearest", "linear", "smooth"])
def test_one_output_is_that_part_of_the_whole(predictor):
    model = annr.ANNR([(0, 1)], predictor=predictor, relative={"rate": True})
    x = np.linspace(0, 1, 9)
    model.tell(x, {"E": np.exp(1j * x), "rate": 10 ** (5 * x * x), "s": np.outer(x * x, [1, 2])})
    X = np.random.default_rng(0).random((2, 3, 1))
    mean, std = model.predict(X, return_std=True)
    for key in mean:
        assert_equal(model.predict(X, output=key, return_std=True), (mean[key], std[key]))
    assert_equal(model.predict(X, output="s[1]"), mean["s"][..., 1])
    assert_equal(model.predict(X, output=-1), mean["s"][..., 1])
    assert model(x0=0.3, output="rate") == model(0.3)["rate"]
    with pytest.raises(ValueError, match="no output named 'Rate'"):
        model.predict(X, output="Rate")
    with pytest.raises(ValueError, match="output must be at most 4"):
        model.predict(X, output=5)


def test_one_output_of_labels_or_of_nothing():
    model = annr.ANNR([(0, 1)], labels=True)
    with pytest.raises(ValueError, match="no data"):
        model.predict(0.5, output="phase")
    model.tell([0.1, 0.9], ["ice", "steam"])
    assert model.predict(0.8, output=0) == "steam"


@pytest.fixture
def model():
    return annr.approximate(np.sum, DOMAIN, 5, seed=0)


@pytest.mark.parametrize("point", [[25.0, 1e5, 0.0, 64.0], [[300, 1e5, 0, 64], [25, 1e5, 0, 64]]])
def test_a_prediction_far_outside_an_axis_warns_once(model, point):
    with pytest.warns(UserWarning, match="T = 25 is far outside .* from 280 to 330") as caught:
        model(point)
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model(point)
        model(T=300, p=3e7, φ=7200)
    with pytest.warns(UserWarning, match="p = 1 is far outside"):
        model.gradient([300, 1, 0, 64], "linear")


def test_swapped_axes_get_one_warning(model):
    with pytest.warns(UserWarning, match="T = 100000 .*likewise p") as caught:
        model.predict([1e5, 1, 0, 64])
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.tell([25, 1e5, 0, 64], 1.0), "280 to 330 .axis 0 is 'T'"),
        (lambda m: m.tell(np.array([25, 1e5, 0, 64]), 1.0), "axis 0 is 'T'"),
        (lambda m: m.reserve([300, 1, 0, 64]), "axis 1 is 'p'"),
        (lambda m: m.predict([300.0, -1.0, 0.0, 64.0]), "logarithmic .* is 'p'"),
        (lambda m: m.predict([[300, 1e5, 0, 32]]), "fixed at 64 .* is 'mesh'"),
        (lambda m: m.feasible([300, 1e5, np.nan, 64]), "NaN or infinite .* is 'φ'"),
    ],
)
def test_a_message_about_a_point_names_the_axis(model, call, message):
    with pytest.raises(ValueError, match=message):
        call(model)
