"""The two short ways in: `emulate` for a function, and `fit` for data."""

import csv
import inspect
import io

import annr
import numpy as np
import pandas as pd
import polars as pl
import pytest

POINTS = np.random.default_rng(0).uniform([300, 1], [400, 5], (25, 2)).round(3)
VALUES = (POINTS[:, 0] / POINTS[:, 1]).round(6)
FRAME = pd.DataFrame({"T": POINTS[:, 0], "p": POINTS[:, 1], "V": VALUES})


def through_csv(frame, **options):
    return pd.read_csv(io.StringIO(frame.to_csv(**options)))


def with_empty_rows(frame):
    return frame.reindex([0, 1, -1, *frame.index[2:], -2]).reset_index(drop=True)


@pytest.mark.parametrize("function", [annr.approximate, annr.emulate])
def test_one_call_takes_every_setting_with_its_default(function):
    def defaults(thing):
        return {name: p.default for name, p in inspect.signature(thing).parameters.items()}

    expected = defaults(annr.ANNR) | defaults(annr.ANNR([(0, 1)]).run)
    expected["predictor"] = "smooth" if function is annr.emulate else "nearest"
    assert defaults(function) == expected


def test_emulate_is_approximate_with_the_smooth_predictor():
    def f(x):
        return np.exp(x[0] * x[1])

    box, options = [(0, 1), (0, 2)], {"seed": 3, "relative": True, "batch_size": 4}
    model = annr.emulate(f, box, 20, **options)
    same = annr.approximate(f, box, 20, predictor="smooth", **options)
    assert model.predictor == "smooth"
    assert np.array_equal(model.points, same.points)
    assert annr.emulate(f, box, 5, predictor="linear").predictor == "linear"
    with pytest.raises(TypeError, match="budgte"):
        annr.emulate(f, box, budgte=5)


def test_arrays_give_a_smooth_model_on_their_box_that_can_go_on():
    model = annr.fit(POINTS, VALUES, seed=0)
    assert model.domain == annr.Box(POINTS.min(axis=0), POINTS.max(axis=0))
    assert model([350, 2.5]) == pytest.approx(140, rel=0.01)
    assert model.run(lambda x: x[0] / x[1], 27).n_points == 27


FORMS = {
    "a column's name": lambda: (FRAME, "V"),
    "a list of one name": lambda: (FRAME, ["V"]),
    "two tables": lambda: (FRAME[["T", "p"]], FRAME["V"]),
    "one of its own columns": lambda: (FRAME, FRAME["V"]),
    "polars": lambda: (pl.DataFrame(FRAME.to_dict("list")).with_row_index(), "V"),
    "a dict": lambda: (FRAME.to_dict("list"), "V"),
    "rows": lambda: (FRAME.to_dict("records"), "V"),
    "rows of text": lambda: ([{"T": repr(T), "p": repr(p)} for T, p in POINTS.tolist()], VALUES),
    "a file read by csv": lambda: (list(csv.DictReader(io.StringIO(FRAME.to_csv()))), "V"),
    "a structured array": lambda: (FRAME.to_records(index=False), "V"),
    "a saved index": lambda: (through_csv(FRAME), "V"),
    "an index saved twice": lambda: (FRAME.reset_index().reset_index(), "V"),
    "an index that counts": lambda: (FRAME.rename_axis("run"), "V"),
    "an index of inputs": lambda: (FRAME.set_index("p"), "V"),
    "empty rows": lambda: (through_csv(with_empty_rows(FRAME)), "V"),
    "empty rows and an index": lambda: (with_empty_rows(FRAME.reset_index()), "V"),
    "empty rows that are numbered": lambda: (with_empty_rows(FRAME).reset_index(), "V"),
    "empty rows in both": lambda: (with_empty_rows(FRAME[["T", "p"]]), with_empty_rows(FRAME).V),
    "padded headings": lambda: (FRAME.set_axis(["\ufeffT", " p ", " V"], axis=1), "V"),
    "nullable columns": lambda: (with_empty_rows(FRAME).convert_dtypes(), "V"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_gives_the_same_model(form):
    model = annr.fit(*FORMS[form]())
    assert model.domain.names == ("T", "p")
    assert np.array_equal(model.points, POINTS)
    assert np.array_equal(model.values, VALUES)
    assert not len(model.failed)


def test_empty_rows_of_arrays_are_ignored_and_a_missing_value_is_a_failure():
    X, y = np.vstack([[np.nan] * 2, POINTS]), np.r_[np.nan, VALUES[:-1], np.nan]
    model = annr.fit(X, y)
    assert np.array_equal(model.points, POINTS[:-1])
    assert np.array_equal(model.failed, POINTS[-1:])


def test_one_axis_may_be_a_vector_or_a_series():
    assert annr.fit([1, 2, 3], [2, 4, 6]).domain == annr.Box([1], [3])
    assert annr.fit(FRAME["T"], FRAME["V"]).domain.names == ("T",)


def test_a_constant_column_is_a_fixed_axis():
    model = annr.fit(FRAME.assign(g=9.81, c=[0.3, 0.1 + 0.2] * 12 + [0.3]), "V")
    assert [axis.kind for axis in model.domain.axes] == ["linear", "linear", "fixed", "fixed"]
    assert model(T=350, p=2.5) == pytest.approx(140, rel=0.01)


def test_an_index_of_refraction_is_an_input():
    assert annr.fit(FRAME.rename(columns={"p": "index"}), "V").domain.names == ("T", "index")


def test_a_domain_picks_the_columns():
    domain = {"p": annr.Log(1, 5), "T": (300, 400), "g": 9.81}
    model = annr.fit(with_empty_rows(FRAME.assign(note="ok")), "V", domain)
    assert np.array_equal(model.points, np.c_[POINTS[:, ::-1], np.full(25, 9.81)])


def test_values_keep_their_form():
    both = FRAME.assign(W=2 * VALUES)
    assert np.array_equal(annr.fit(both, ["V", "W"]).values, np.c_[VALUES, 2 * VALUES])
    assert np.array_equal(annr.fit(both, dict(both[["V", "W"]])).values["W"], 2 * VALUES)
    phases = np.where(VALUES > 120, "gas", "liquid").tolist()
    assert annr.fit(POINTS, phases, labels=True).values.tolist() == phases
    assert annr.fit(FRAME.assign(V=phases), "V", labels=True).values.tolist() == phases


@pytest.mark.parametrize("cell", [np.nan, None, pd.NA, " ", np.inf, "n/a"])
def test_a_bad_input_is_named_by_its_row_and_column(cell):
    frame = with_empty_rows(FRAME).astype(object)
    frame.loc[7, "p"] = cell
    with pytest.raises((ValueError, TypeError), match="'p' in row 7"):
        annr.fit(frame, "V")


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        ([[0.0], [np.nan], [1.0]], [1, 2, 3], "'x0' in row 1"),
        (pd.DataFrame({"T": [0, np.nan, 1]}), [1, 2, 3], "'T' in row 1"),
        (np.ma.masked_equal([0, -9, 1], -9), [1, 2, 3], "'x0' in row 1"),
        (POINTS, VALUES[:-1], r"25 row\(s\), but y has shape \(24,\)"),
        (FRAME, "W", "one column named 'W'"),
        (FRAME[["V"]], "V", "no column for the inputs"),
        (FRAME[:0], "V", "no rows"),
        (FRAME[:1], "V", "give a domain"),
        (FRAME.assign(V=np.nan), "V", "no values"),
        (through_csv(FRAME, sep=";"), "V", "';' as its separator"),
        ({"a": [1, 2], "b": [1, 2, 3]}, [1, 2], "one length"),
    ],
)
def test_bad_data_get_a_message_that_names_the_cause(X, y, message):
    with pytest.raises(ValueError, match=message):
        annr.fit(X, y)


@pytest.mark.filterwarnings("error")
def test_repeats_that_differ_are_not_dropped_in_silence():
    X = [0, 1, 2, 1]
    with pytest.warns(UserWarning, match='rows 1 and 3 .* noise="auto"'):
        annr.fit(X, [0, 1, 2, 1.5])
    assert annr.fit(X, [0, 1, 2, 1]).n_points == 3
    assert annr.fit(X, [0, 1, 2, 1.5], noise=0.1).values.tolist() == [0, 1.25, 2]


MEASURED = pd.DataFrame({"x": [0, 1, 1, 2], "y": [0, 1, 6, 4], "s": [0.1, 0.1, 0.2, 0.1]})
NOISES = {
    "a column's name": lambda frame: (frame, "y", "s"),
    "one of its own columns": lambda frame: (frame, "y", frame["s"]),
    "an array": lambda frame: (frame[["x"]], frame["y"], frame["s"].to_numpy()),
    "a list": lambda frame: (frame["x"], frame["y"], frame["s"].tolist()),
    "Noisy": lambda frame: (frame["x"], annr.Noisy(frame["y"], frame["s"]), None),
    "as to_dataframe writes it": lambda frame: (frame.rename(columns={"s": "y.std"}), "y", None),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("frame", [MEASURED, with_empty_rows(MEASURED)], ids=["full", "gaps"])
@pytest.mark.parametrize("form", NOISES)
def test_each_values_noise_weighs_it(form, frame):
    X, y, noise = NOISES[form](frame)
    model = annr.fit(X, y, noise=noise)
    assert model.domain.names == ("x",)
    assert model.values == pytest.approx([0, 2, 4])  # 1 weighs four times as much as 6.


def test_settings_go_by_output_beside_noise_by_value():
    y = {"y": MEASURED["y"], "rate": [1, 2, 8, 16]}
    model = annr.fit(MEASURED, y, noise={"y": "s", "rate": 0.1}, relative={"rate": True})
    assert model.domain.names == ("x",)
    assert model.values["y"] == pytest.approx([0, 2, 4])
    assert model.noise["rate"] == 0.1
    assert annr.fit(POINTS, np.c_[VALUES, VALUES], noise=[0.1, 0.2]).noise.tolist() == [0.1, 0.2]
    assert annr.fit(POINTS, VALUES, goal=annr.Threshold(100)).goal.level == 100
    with pytest.raises(ValueError, match="or a column of X, not 'sigma'"):
        annr.fit(MEASURED, "y", noise="sigma")


def test_a_column_of_arrays_is_a_vector_output():
    frame = FRAME.assign(V=[np.array([v, 2 * v]) for v in VALUES])
    assert np.array_equal(annr.fit(frame, "V").values, np.c_[VALUES, 2 * VALUES])
