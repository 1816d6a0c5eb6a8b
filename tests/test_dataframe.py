import io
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


ROW = {"spin": 3.0, "mass": 0.25}


@pytest.mark.parametrize(
    "labelled",
    [
        pd.Series(ROW),
        pd.DataFrame([ROW | {"note": "text"}]).iloc[0],
        pd.DataFrame([ROW]),
        pd.DataFrame([ROW]).set_index("spin"),
        pd.DataFrame([{"\ufeff Spin ": 3.0, "MASS": 0.25}]),
        pd.DataFrame([{}, ROW, {}]),
        next(pd.DataFrame([ROW]).itertuples()),
        pd.DataFrame([ROW]).to_records(),
        ROW,
        [ROW],
    ],
    ids=lambda labelled: type(labelled).__name__,
)
def test_labels_name_the_axes_everywhere(labelled):
    model = annr.approximate(np.sum, DOMAIN, 20, seed=0)
    assert model.domain.contains(labelled).all()
    assert np.ravel(model.predict(labelled)).tolist() == [model.predict([0.25, 3])]
    model.reserve(labelled)
    assert model.pending.tolist() == [[0.25, 3]]
    model.withdraw(labelled)
    assert model.ask(among=labelled).tolist() == [[0.25, 3]]
    model.tell(labelled, 7.0)
    assert (model.points[-1].tolist(), model.values[-1]) == ([0.25, 3], 7)


def test_labels_that_name_no_axis_count_in_order():
    model = annr.approximate(np.sum, [(0, 1), (-5, 5)], 20, seed=0)
    assert model(pd.Series({"b": 0.25, "a": 3})) == model([0.25, 3])
    assert model.domain.contains(pd.DataFrame({"b": [0.25], "a": [3]})).all()


def test_case_counts_when_it_tells_axes_apart():
    model = annr.ANNR({"T": (0, 1), "t": (2, 3)})
    model.tell(pd.DataFrame({"t ": [2.5], " T": [0.5], "Value": [1]}))
    assert model.points.tolist() == [[0.5, 2.5]]
    with pytest.raises(ValueError, match="column named 't'"):
        model.predict(pd.DataFrame({"T": [0.5]}))
    with pytest.raises(ValueError, match="column named 'mass'"):
        annr.ANNR(DOMAIN).tell(pd.DataFrame({"Mass": [0], "MASS": [1], "spin": [0]}), [1])


@pytest.mark.parametrize(
    "text",
    [
        ",spin,mass,cost\n0,2,0.1,7\n1,,,\n2,3,0.2,8\n",
        "index,spin,mass,cost\n0,2,0.1,7\n1,,,\n2,3,0.2,8\n",
        "spin, mass, cost,\n2, 0.1, 7,\n,,,\n3, 0.2, 8,\n",
        "spin,mass,index\n2,0.1,7\n3,0.2,8\n",
    ],
)
def test_empty_rows_and_a_saved_index_are_skipped(text):
    model = annr.ANNR(DOMAIN)
    model.tell(pd.read_csv(io.StringIO(text)))
    assert (model.points.tolist(), model.values.tolist()) == ([[0.1, 2], [0.2, 3]], [7, 8])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("spin;mass;cost\n2;0.1;7\n", "';' as its separator"),
        ("spin,mass,cost\n2,0.1,7\n3,#DIV/0!,8\n", "column 'mass'.*'#DIV/0!' in row 1"),
        ("spin,mass,cost\n2,0.1,\n3,0.2,7\n4,0.3,(8)\n", r"'\(8\)' in row 2"),
    ],
)
def test_errors_say_what_is_wrong_with_a_file(text, message):
    with pytest.raises((ValueError, TypeError), match=message):
        annr.ANNR(DOMAIN).tell(pd.read_csv(io.StringIO(text)))


def test_a_saved_index_is_never_taken_for_the_values():
    with pytest.raises(ValueError, match="y must name"):
        annr.ANNR(DOMAIN).tell(pd.read_csv(io.StringIO(",spin,mass\n0,2,0.1\n")))


@pytest.mark.parametrize("dtype", ["Float64", "Int64", "boolean"])
@pytest.mark.parametrize("wrap", [pd.Series, pd.DataFrame, list])
def test_missing_values_in_nullable_columns_are_failures(dtype, wrap):
    model = annr.ANNR(DOMAIN)
    model.tell([[0, 0], [1, 1]], wrap(pd.array([1, None], dtype=dtype)))
    assert (model.values.tolist(), model.failed.tolist()) == ([1], [[1, 1]])


def test_a_row_holds_its_value():
    model = annr.ANNR(DOMAIN)
    model.tell(pd.Series(ROW | {"cost": 4.0}))
    assert (model.points.tolist(), model.values.tolist()) == ([[0.25, 3]], [4])


def test_an_argument_names_an_axis_as_a_table_does():
    model = annr.approximate(lambda x: x[0], {"T": (0, 1), "ab": (0, 1), "AB": (0, 1)}, 20, seed=0)
    density = model.density(n_samples=2**10)
    np.testing.assert_equal(density.marginal(" t").density, density.marginal("T").density)
    with pytest.raises(ValueError, match="no axis is named 'Ab'"):
        density.marginal("Ab")


def test_a_polars_struct_is_read_by_its_fields_names():
    polars = pytest.importorskip("polars")
    points = [{"b": 0.9, "a": 0.1}, None, {"b": 0.8, "a": 0.2}, {"b": 0.7, "a": 0.3}]
    values = [{"v": 2.0, "u": 1.0}, None, {"v": 4.0, "u": 3.0}, {"v": None, "u": 5.0}]
    table = polars.DataFrame({"x": points, "y": values})
    for arguments in [(table,), (table, "y"), (table, table["y"]), (table["x"], table["y"])]:
        model = annr.ANNR({"a": (0, 1), "b": (0, 1)})
        model.tell([0, 0], {"u": 0, "v": 0})
        model.tell(*arguments)
        assert model.points.tolist() == [[0, 0], [0.1, 0.9], [0.2, 0.8]]
        assert (model.values["u"].tolist(), model.failed.tolist()) == ([0, 1, 3], [[0.3, 0.7]])
        assert model.predict(table["x"][:1])["v"].tolist() == [2]
    fitted = annr.fit(table["x"], table["y"])
    assert (fitted.domain.names, fitted.values["u"].tolist()) == (("b", "a"), [1, 3])


@pytest.mark.parametrize("kind", ["pandas", "polars lists", "polars arrays"])
def test_a_column_may_hold_arrays_wherever_it_stands(kind):
    columns = {"spectrum": [[1.0, 2.0], None, [3.0, 4.0], None], "a": [0.1, None, 0.2, 0.3]}
    table = pytest.importorskip(kind.split()[0]).DataFrame(columns)
    if kind == "pandas":
        table["spectrum"] = table["spectrum"].map(np.array, na_action="ignore")
    elif kind == "polars arrays":
        table = table.with_columns(table["spectrum"].list.to_array(2))
    model = annr.ANNR({"a": (0, 1)})
    model.tell(table)
    assert (model.values.tolist(), model.failed.tolist()) == ([[1, 2], [3, 4]], [[0.3]])
    assert model.predict(table[:1]).tolist() == [[1, 2]]
