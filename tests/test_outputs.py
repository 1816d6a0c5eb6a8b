"""Complex numbers, arrays, dicts and labels as values; relative errors; impossible logarithms."""

import io
import pickle

import annr
import numpy as np
import pandas as pd
import pytest

SQUARE = {"a": (0, 1), "b": (0, 1)}

# All are linear, so the linear predictor has them exactly.
FORMS = {
    "complex": lambda a, b: a + 2j * b,
    "complex vector": lambda a, b: np.array([a + 1j * b, b - 1j * a]),
    "matrix": lambda a, b: np.array([[a, b, a + b], [2 * a, 3 * b, a - b]]),
    "dict": lambda a, b: {"E": a + b, "a": 1j * a, "S": np.array([[a, b], [b, -a]])},
}


def each(function, value):
    return (
        {k: function(x) for k, x in value.items()} if isinstance(value, dict) else function(value)
    )


def for_many(form):
    return lambda X: each(lambda x: np.moveaxis(x, -1, 0), form(*X.T))


def assert_same(actual, expected, tolerance=0.0):
    if isinstance(expected, dict):
        assert list(actual) == list(expected)
        for key in expected:
            assert_same(actual[key], expected[key], tolerance)
    else:
        assert np.shape(actual) == np.shape(expected)
        assert np.iscomplexobj(actual) == np.iscomplexobj(expected)
        np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def learn(form, **options):
    def f(x):
        return np.nan if x[0] > 0.9 > x[1] > 0.1 else form(*x)

    return annr.approximate(f, SQUARE, 40, predictor="linear", corners=True, seed=0, **options)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_values_predictions_and_gradients_have_the_form_of_f(form):
    model, X = learn(form), np.array([[0.3, 0.6], [0.5, 0.2], [0.1, 0.1]])
    assert len(model.failed)
    assert_same(model.values, for_many(form)(model.points))
    assert_same(model(X), for_many(form)(X), 1e-9)
    assert_same(model(a=0.3, b=0.6), form(0.3, 0.6), 1e-9)
    assert_same(model(np.empty((0, 2))), for_many(form)(np.empty((0, 2))))
    slopes = form(np.array([1.0, 0.0]), np.array([0.0, 1.0]))
    assert_same(model.gradient(X[0]), slopes, 1e-8)
    zeros = each(lambda x: np.zeros(np.shape(x)), form(0.0, 0.0))
    assert_same(model.predict(X[0], return_std=True)[1], zeros, 0.5)
    assert_same(model.estimate_error(), zeros, 0.5)


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("batch_size", [1, 2, 3])
def test_vectorized_results_whose_axes_look_like_the_points(form, batch_size):
    model = annr.approximate(for_many(form), SQUARE, 7, vectorized=True, batch_size=batch_size)
    assert_same(model.values, for_many(form)(model.points))


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_ways_to_tell(form):
    model = annr.ANNR(SQUARE)
    X = model.ask(7)
    model.tell(X[:1], for_many(form)(X[:1]))
    model.tell(X[1], form(*X[1]))
    model.tell(X[2:3], form(*X[2]))
    model.tell(X[3:5], [form(*x) for x in X[3:5]])
    model.tell(X[5:], for_many(form)(X[5:]))
    assert_same(model.values, for_many(form)(X))


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_files_pickles_and_tables_keep_the_form(form, tmp_path):
    model = learn(form, checkpoint=tmp_path / "run")
    from_table = annr.ANNR(SQUARE)
    from_table.tell(model.to_dataframe())
    resumed = learn(form, checkpoint=tmp_path / "run")
    for copy in (annr.ANNR.load(tmp_path / "run"), pickle.loads(pickle.dumps(model)), from_table):
        assert_same(copy.values, resumed.values)
        np.testing.assert_array_equal(copy.failed, model.failed)


@pytest.mark.parametrize("name", ["complex", "complex vector", "matrix"])
def test_an_array_comes_back_from_text(name):
    model, copy = learn(FORMS[name]), annr.ANNR(SQUARE)
    copy.tell(pd.read_csv(io.StringIO(model.to_dataframe().to_csv())))
    assert_same(copy.values, model.values, 1e-12)


def test_columns_are_named_after_the_outputs():
    columns = ["a", "b", "E", "a.real", "a.imag", "S[0,0]", "S[0,1]", "S[1,0]", "S[1,1]"]
    assert list(learn(FORMS["dict"]).to_dataframe()) == columns


def test_keys_count_by_name_and_another_form_is_refused():
    model = annr.ANNR([(0, 1)])
    with pytest.raises(ValueError, match="outside"):
        model.tell(2, 1j)  # Which must not fix the form.
    model.tell(0.1, {"u": 1, "v": [2, 3]})
    model.tell(0.2, {"v": [5, 6], "u": 4})
    for wrong in ({"u": 1}, {"u": 1, "v": [1, 2, 3]}, {"u": 1, "w": [1, 2]}, [1.0, 2.0, 3.0]):
        with pytest.raises(ValueError, match="earlier points have"):
            model.tell(np.array([0.3]), wrong)
    assert_same(model.values, {"u": [1, 4], "v": [[2, 3], [5, 6]]})


def test_tables_of_values_count_by_name_for_a_dict():
    model = annr.ANNR({"x": (0, 1)})
    model.tell(0.1, {"u": 1, "v": 2})
    frame = pd.DataFrame({"v": [4, 6, 8], "u": [3, 5, 7], "x": [0.2, 0.3, 0.4]})
    model.tell(frame[:1], ["v", "u"])
    model.tell([0.3], frame[["v", "u"]][1:2])
    model.tell(0.4, frame.iloc[2])
    assert_same(model.values, {"u": [1, 3, 5, 7], "v": [2, 4, 6, 8]})


def test_an_output_that_is_always_nan_is_named():
    with pytest.warns(RuntimeWarning, match="drag"):
        model = annr.approximate(lambda x: {"lift": x[0], "drag": np.nan}, SQUARE, 200)
    with pytest.raises(ValueError, match="drag was never finite"):
        model([0.5, 0.5])


def phase(x):
    return int(x[0] + x[1] > 1) + 2 * int(x[0] > 0.6)


@pytest.mark.parametrize("predictor", ["nearest", "linear", "smooth"])
def test_results_do_not_depend_on_the_coding_of_labels(predictor):
    def learn_as(names):
        return annr.approximate(
            lambda x: names[phase(x)], SQUARE, 50, labels=True, predictor=predictor, seed=0
        )

    X = np.random.default_rng(0).random((200, 2))
    plain = learn_as([0, 1, 2, 3])
    for names in ([229, 1, -225, 227], ["liquid", "fcc", "hcp", "fcc + hcp"]):
        model = learn_as(names)
        np.testing.assert_array_equal(model.points, plain.points)
        assert model(X).tolist() == [names[i] for i in plain(X)]


@pytest.mark.parametrize("names", [(False, True), (7, -2), ("α", "β phase")])
def test_labels_keep_their_type_everywhere(names, tmp_path):
    def f(x):
        return None if x[1] > 0.8 else names[int(x[0] > 0.5)]

    annr.approximate(f, SQUARE, 15, labels=True, seed=0, checkpoint=tmp_path / "run")
    model = annr.approximate(f, SQUARE, 30, labels=True, seed=0, checkpoint=tmp_path / "run")
    from_text = annr.ANNR(SQUARE, labels=True)
    from_text.tell(pd.read_csv(io.StringIO(model.to_dataframe().to_csv())))
    for copy in (annr.ANNR.load(tmp_path / "run"), pickle.loads(pickle.dumps(model)), from_text):
        assert copy.values.tolist() == [f(x) for x in model.points]
        assert type(copy([0.9, 0.1]).item()) is type(names[1])
        assert len(copy.failed) == len(model.failed) > 0


@pytest.mark.parametrize(
    ("options", "y", "message"),
    [
        ({}, ["fcc", "bcc"], "labels=True"),
        ({"labels": True}, [0.5, 1], "strings, booleans or integers"),
        ({"labels": True}, ["fcc", 1], "earlier labels are strings"),
        ({"labels": True}, [[0, 1], [1, 0]], "one label"),
        ({"relative": True}, [1, 0], "positive"),
        ({"relative": True}, [1j, 1], "real"),
        ({"log": True}, [1j, 1], "real"),
    ],
)
def test_senseless_values_change_nothing(options, y, message):
    model = annr.ANNR([(0, 1)], **options)
    with pytest.raises((TypeError, ValueError), match=message):
        model.tell([0.1, 0.2], y)
    model.tell(0.3, 2)
    assert model.values.tolist() == [2]


@pytest.mark.parametrize(
    "options",
    [
        {"labels": True, "log": True},
        {"labels": True, "relative": True},
        {"labels": True, "noise": "auto"},
        {"log": True, "relative": True},
    ],
)
def test_senseless_combinations(options):
    with pytest.raises(ValueError, match="cannot be combined"):
        annr.ANNR(SQUARE, **options)


def test_labels_have_no_error_bar_or_gradient():
    model = annr.approximate(phase, SQUARE, 10, labels=True, predictor="linear")
    with pytest.raises(ValueError, match="labels have no standard deviation"):
        model.predict([0.5, 0.5], return_std=True)
    with pytest.raises(ValueError, match="labels have no gradient"):
        model.gradient([0.5, 0.5])


def test_relative_errors_over_many_decades():
    def f(x):
        return np.exp(40 * x[0] - 25 * x[1])

    model = annr.approximate(f, SQUARE, 20, relative=True, predictor="linear", corners=True)
    X = model.domain.sample(100, seed=0)
    np.testing.assert_allclose(model(X), f(X.T), rtol=1e-9)
    np.testing.assert_allclose(model.gradient(X), f(X.T)[:, None] * [40, -25], rtol=1e-7)
    assert model(model.points).tolist() == model.values.tolist() == list(map(f, model.points))


@pytest.mark.parametrize("impossible", [-1e30, -1e300])
def test_huge_negative_logarithms_act_as_minus_infinity_and_are_kept(impossible, tmp_path):
    def learn_with(floor):
        return annr.approximate(
            lambda x: -50 * (x @ x) if x[0] < x[1] else floor, [(-1, 1)] * 3, 80, log=True, seed=0
        )

    model, reference = learn_with(impossible), learn_with(-np.inf)
    X = model.domain.sample(50, seed=0)
    np.testing.assert_array_equal(model.points, reference.points)
    np.testing.assert_array_equal(model(X, "smooth"), reference(X, "smooth"))
    np.testing.assert_array_equal(model(model.points), model.values)
    model.save(tmp_path / "run")
    assert annr.ANNR.load(tmp_path / "run").values.min() == model.values.min() == impossible


def test_noisy_values_told_again_are_averaged_and_all_kept(tmp_path):
    model = annr.ANNR([(0, 1)], noise=0.5)
    model.tell([0.2, 0.7, 0.2, 0.2], [1, 5, 1, 4])
    assert (model.values.tolist(), model.n_points, model.noise) == ([2, 5], 2, 0.5)
    model.save(tmp_path / "run")
    for copy in (annr.ANNR.load(tmp_path / "run"), pickle.loads(pickle.dumps(model))):
        copy.tell(0.2, 6)
        assert copy.values.tolist() == [3, 5]


@pytest.mark.parametrize("noise", ["estimate", -1, np.inf, True, [[0.1, 0.2]]])
def test_bad_noise(noise):
    with pytest.raises((ValueError, TypeError), match="noise"):
        annr.ANNR(SQUARE, noise=noise)


def test_gradients_are_in_the_units_of_the_user():
    def f(x):
        return 3 * np.log(x[0]) + x[2] / 50 - 2 * x[3]

    domain = [annr.Log(1e-3, 1e2), 7, (100, 900), annr.Integer(0, 5)]
    model = annr.approximate(f, domain, 30, corners=True, seed=0)
    X = np.array([[0.02, 7, 400, 2], [30, 7, 700, 3.5]])
    expected = [[150, 0, 0.02, -2], [0.1, 0, 0.02, -2]]
    np.testing.assert_allclose(model.gradient(X, "linear"), expected, rtol=1e-7)
    with pytest.raises(ValueError, match='"smooth" or "linear"'):
        model.gradient(X)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_a_list_of_results_may_hold_a_bare_nan(form):
    model = annr.ANNR(SQUARE)
    X = model.ask(3)
    model.tell(X, [np.nan, form(*X[1]), form(*X[2])])
    assert_same(model.values, for_many(form)(X[1:]))
    np.testing.assert_array_equal(model.failed, X[:1])


def test_complex_numbers_among_objects_keep_their_imaginary_parts():
    model = annr.ANNR(SQUARE)
    model.tell(model.ask(2), np.array([np.complex128(1 + 2j), 3], dtype=object))
    assert model.values.tolist() == [1 + 2j, 3]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ({"lift": 1}, "y lacks 'drag'"),
        ({"lift": 1, "Drag": 2}, "y lacks 'drag' and has the new key 'Drag'"),
        ({"lift": 1, "drag": [1, 2]}, r"y\['drag'\] has 2 values .* earlier points have 1 value"),
        ({"lift": 1j, "drag": 2}, r"y\['lift'\] must be real"),
    ],
)
def test_a_message_about_a_dict_names_the_key(value, message):
    model = annr.ANNR([(0, 1)])
    model.tell(0.1, {"lift": 1, "drag": 2})
    with pytest.raises((TypeError, ValueError), match=message):
        model.tell(0.2, value)
