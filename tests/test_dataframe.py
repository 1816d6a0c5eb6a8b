import sys

import annr
import numpy as np
import pandas as pd
import pytest

DOMAIN = {"mass": (0, 1), "spin": (-5, 5)}


@pytest.mark.parametrize("domain", [DOMAIN, {"value": (0, 1), "value1": (-5, 5)}])
@pytest.mark.parametrize("outputs", [1, 12])
def test_round_trip_with_failures_and_shuffled_columns(domain, outputs):
    def f(x):
        return x[1] * np.arange(1, outputs + 1) + (np.nan if x[0] > 0.8 else 0)

    model = annr.approximate(f, domain, budget=40, seed=0)
    frame = model.to_dataframe()
    assert frame.shape == (40, 2 + outputs)
    assert len(model.to_dataframe(failed=False)) == len(model.points) < 40

    copy = annr.ANNR(domain)
    copy.tell(frame[frame.columns[::-1]].assign(note="text"))
    for name in ("points", "values", "failed"):
        np.testing.assert_array_equal(getattr(copy, name), getattr(model, name))


def test_an_empty_model():
    model = annr.ANNR(DOMAIN)
    frame = model.to_dataframe()
    assert (list(frame.columns), len(frame)) == (["mass", "spin", "value"], 0)
    model.tell(frame)
    assert len(model.points) == 0


@pytest.mark.parametrize(
    ("columns", "y", "expected"),
    [
        (["cost"], None, [1, 2]),
        (["cost", "time"], "time", [3, 4]),
        (["cost", "time"], ["time", "cost"], [[3, 1], [4, 2]]),
        (["cost", "time"], [7, 8], [7, 8]),
    ],
)
def test_choosing_the_values(columns, y, expected):
    frame = pd.DataFrame({"spin": [2, 3], "mass": [0.1, 0.2], "cost": [1, 2], "time": [3, 4]})
    model = annr.ANNR(DOMAIN)
    model.tell(frame[["spin", "mass", *columns]], y)
    np.testing.assert_array_equal(model.points, [[0.1, 2], [0.2, 3]])
    np.testing.assert_array_equal(model.values, expected)
    np.testing.assert_array_equal(model.predict(frame), expected)


def test_unnamed_columns_count_in_order_and_missing_values_fail():
    model = annr.ANNR(DOMAIN)
    model.tell(pd.DataFrame([[0.1, 2.0]]), [1.0])
    model.tell(pd.DataFrame({"mass": [0, 1], "spin": [0, 1], "value": pd.array([5, None])}))
    np.testing.assert_array_equal(model.points, [[0.1, 2], [0, 0]])
    np.testing.assert_array_equal(model.failed, [[1, 1]])


@pytest.mark.parametrize(
    ("columns", "y", "message"),
    [
        ({"mass": [0], "value": [1]}, None, "column named 'spin'"),
        ({"mass": [0], "spin": [0]}, None, "y must name"),
        ({"mass": [0], "spin": [0], "a": [1], "b": [1]}, None, "y must name"),
        ({"mass": [0], "spin": [0], "a": [1]}, "b", "column named 'b'"),
        ({"mass": ["light"], "spin": [0], "a": [1]}, None, "column 'mass'"),
    ],
)
def test_bad_frames_change_nothing(columns, y, message):
    model = annr.ANNR(DOMAIN)
    with pytest.raises((ValueError, TypeError), match=message):
        model.tell(pd.DataFrame(columns), y)
    assert len(model.points) == 0


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match='extra "pandas"'):
        annr.ANNR(DOMAIN).to_dataframe()
