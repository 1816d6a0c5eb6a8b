"""Values with their own noise, and settings that go by output."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import annr
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

LINE = {"x": (0, 1)}
SQUARE = [(0, 1), (0, 1)]
NAN = np.nan


def own_noise(model):
    return model._surrogate.fitted.deviations()


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.tuples(st.floats(0.1, 9), st.none() | st.floats(1e-3, 1e3)), min_size=1),
    st.sampled_from([1e-200, 1, 1e200]),
)
def test_repeats_are_weighed_by_their_inverse_variances(told, unit):
    model = annr.ANNR(LINE, noise=0.7 * unit)
    for value, std in told:
        model.tell(0.5, value * unit, noise=std and std * unit)
    weights = [(std or 0.7) ** -2 for _, std in told]
    mean = np.average([value for value, _ in told], weights=weights)
    std = sum(weights) ** -0.5 if any(std for _, std in told) else NAN
    for copy in (model, pickle.loads(pickle.dumps(model))):
        assert_allclose([copy.values[0], own_noise(copy)[0, 0]], [mean * unit, std * unit])


@pytest.mark.parametrize(
    ("level", "told", "value", "std"),
    [
        (None, [(1, None), (5, 0.1)], 1, 0),
        (None, [(5, 0.1), (1, None)], 1, NAN),
        (None, [(1, None), (5, 0.1), (2, None)], 2, NAN),
        (0.5, [(5, None), (1, 0), (7, 0.1), (8, None)], 1, 0),
        ("auto", [(5, None), (1, 0.1), (7, None)], 1, 0.1),
    ],
)
def test_an_exact_value_outweighs_all_and_an_unknown_level_none(level, told, value, std):
    model = annr.ANNR(LINE, noise=level)
    for number, own in told:
        model.tell(0.5, number, noise=own)
    for copy in (model, pickle.loads(pickle.dumps(model))):
        assert_equal([copy.values[0], own_noise(copy)[0, 0]], [value, std])


def test_noise_is_in_the_values_units_even_if_they_are_relative():
    model = annr.ANNR(LINE, relative=True)
    model.tell([0.5, 0.5], [100, 400], noise=[10, 40])
    assert_allclose([model.values[0], own_noise(model)[0, 0]], [200, 20 / 2**0.5])


VECTORS = [[1, 2], [3, 4], [5, 6]]
DICTS = {"a": [1, 3, 5], "b": [2, 4, 6]}


@pytest.mark.parametrize(
    ("y", "noise", "expected"),
    [
        (VECTORS, 0.5, [[0.5, 0.5]] * 3),
        (VECTORS, [1, 2, 3], [[1, 1], [2, 2], [3, 3]]),
        (VECTORS, [1, 2], [[1, 2]] * 3),
        (VECTORS, VECTORS, VECTORS),
        (DICTS, [1, 2, 3], [[1, 1], [2, 2], [3, 3]]),
        (DICTS, {"b": [1, 2, 3]}, [[NAN, 1], [NAN, 2], [NAN, 3]]),
        (DICTS, [{"b": 1}, {"a": 2}, {}], [[NAN, 1], [2, NAN], [NAN, NAN]]),
        ([1j, 2j, 3j], 2**0.5, [[1, 1]] * 3),
        (annr.Noisy(VECTORS, [1, 2]), None, [[1, 2]] * 3),
        ([annr.Noisy(1, 2), 3, annr.Noisy(4, 5)], None, [[2], [NAN], [5]]),
        ({"a": [1, 2, 3], "b": annr.Noisy([1, 2, 3], 4)}, None, [[NAN, 4]] * 3),
        ([1, NAN, 3], [1, NAN, 2], [[1], [2]]),
    ],
)
def test_the_forms_that_noise_may_take(y, noise, expected):
    model = annr.ANNR(LINE)
    model.tell([0.1, 0.2, 0.3], y, noise=noise)
    assert_allclose(own_noise(model), expected)


@pytest.mark.parametrize(
    ("y", "noise", "message"),
    [
        ([1, 2], [0.1, -1], "noise must be .* -1.0 in row 1"),
        ([1, 2], [NAN, 1], "noise must be .* nan in row 0"),
        ([1, 2], np.inf, "noise must be finite"),
        ([1, 2], [1, 2, 3], r"noise must be one number or have shape \(2,\)"),
        ([1, 2], "auto", 'noise must hold .* noise="auto"'),
        ([1, 2], True, "noise must hold standard deviations"),
        ([1, 2], [1, None], "noise must consist of real numbers"),
        ([[1, 2], [3, 4]], [1, 2], "noise .* could go by point or by output"),
        ({"a": [1, 2]}, {"b": 1}, "noise: f has no output named 'b'"),
        ({"a": [1, 2], "b": [1, 2]}, {"b": [1, -1]}, "noise .* for 'b' in row 1"),
        (annr.Noisy([1, 2], 1), 1, "not both"),
    ],
)
def test_bad_noise_is_named_and_nothing_is_told(y, noise, message):
    model = annr.ANNR(LINE)
    with pytest.raises((ValueError, TypeError), match=message):
        model.tell([0.1, 0.2], y, noise=noise)
    assert (model.n_points, len(model.failed)) == (0, 0)
    model.tell(0.3, [1, 2, 3])


def test_labels_have_no_noise():
    with pytest.raises(ValueError, match=r"labels .* noise"):
        annr.ANNR(LINE, labels=True).tell(0.5, "a", noise=1)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_noise_from_a_tables_column(library):
    columns = {"x": [0.1, None, 0.2], "U": [1.0, None, 2.0], "dU": [0.5, None, 0.25]}
    table = pytest.importorskip(library).DataFrame(columns)
    for y, noise in [
        (None, "dU"),
        ("U", "dU"),
        ("U", table["dU"]),
        ({"U": table["U"]}, {"U": "dU"}),
    ]:
        model = annr.ANNR(LINE)
        model.tell(table, y, noise=noise)
        assert own_noise(model).tolist() == [[0.5], [0.25]]
    with pytest.raises(ValueError, match="noise: X has no column named 'err'"):
        annr.ANNR(LINE).tell(table, "U", noise="err")


def test_labelled_noise_is_never_read_by_position():
    pandas = pytest.importorskip("pandas")
    table = pandas.DataFrame({"x": [0.1], "a": [1.0], "b": [2.0], "da": [3.0], "db": [4.0]})
    errors = pandas.DataFrame({"b": [4.0], "a": [3.0]})
    for arguments, noise in [
        ((table, ["b", "a"]), ["db", "da"]),
        ((table, {"b": 2, "a": 1}), ["db", "da"]),
        ((0.1, {"b": 2, "a": 1}), errors),
        ((0.1, {"b": 2, "a": 1}), errors.iloc[0]),
        ((0.1, {"b": 2, "a": 1}), errors.to_records(index=False)),
    ]:
        model = annr.ANNR(LINE)
        model.tell(0.9, {"a": 0, "b": 0})
        model.tell(*arguments, noise=noise)
        assert own_noise(model)[1].tolist() == [3, 4]
    with pytest.raises(ValueError, match="noise: f has no output named 'db'"):
        model.tell(0.1, {"a": 1, "b": 2}, noise=table[["db", "da"]])


def test_a_dataframe_carries_the_noise_there_and_back():
    pytest.importorskip("pandas")
    model, copy = annr.ANNR(LINE), annr.ANNR(LINE)
    model.tell([0.1, 0.2], {"a": [1, NAN], "b": [1j, 2]}, noise={"b": 0.5})
    model.tell(0.3, {"a": 3, "b": 3j})
    table = model.to_dataframe()
    assert list(table) == ["x", "a", "b.real", "b.imag", "b.real.std", "b.imag.std"]
    copy.tell(table)
    assert_equal([copy.values, copy.failed], [model.values, model.failed])
    assert_array_equal(own_noise(copy), own_noise(model))


def measure(x):
    x = np.asarray(x).T
    return annr.Noisy(np.where(x[0] > 0.8, NAN, x[0]), np.where(x[0] > 0.8, NAN, x[1]))


async def measure_later(x):
    return measure(x)


@pytest.mark.parametrize("way", ["serial", "vectorized", "threads", "processes", "async"])
def test_every_kind_of_run_takes_noisy_values_and_stores_them(way, tmp_path):
    with ThreadPoolExecutor(2) as executor:
        options = {
            "vectorized": {"vectorized": True, "batch_size": 4},
            "threads": {"executor": executor},
            "processes": {"workers": 2},
        }.get(way, {})
        f = measure_later if way == "async" else measure
        model = annr.approximate(f, SQUARE, 20, seed=0, checkpoint=tmp_path / "run", **options)
    for copy in (model, annr.ANNR.load(tmp_path / "run")):
        assert copy.n_points + len(copy.failed) == 20
        assert 0 < len(copy.failed) < 10
        assert_array_equal(np.column_stack([copy.values, own_noise(copy)]), copy.points)


def test_a_function_may_turn_noisy_amid_the_native_loop():
    model = annr.approximate(lambda x: annr.Noisy(1.0, x[1]) if x[0] > 0.8 else 1.0, SQUARE, 40)
    X = model.points
    assert_array_equal(own_noise(model)[:, 0], np.where(X[:, 0] > 0.8, X[:, 1], NAN))


def test_a_bad_std_in_a_run_is_an_error_of_f():
    with pytest.raises(ValueError, match="std of f's Noisy must be finite and not negative"):
        annr.approximate(lambda x: annr.Noisy(1.0, -1.0), SQUARE, 5)


def rate_and_signal(x):
    rng = np.random.default_rng(int(x[0] * 2**40))
    return {"signal": np.sin(4 * x[0]) - 0.5 + 0.1 * rng.normal(), "rate": 10 ** (9 * x[0])}


@pytest.mark.parametrize(
    ("noise", "relative"), [({"signal": "auto"}, {"rate": True}), (["auto", None], (False, True))]
)
def test_each_output_is_modelled_as_it_would_be_alone(noise, relative, tmp_path):
    model = annr.ANNR(LINE, predictor="smooth", noise=noise, relative=relative, seed=0)
    X, grid = np.linspace(0, 1, 60), np.linspace(0, 1, 23)
    model.tell(X, [rate_and_signal([x]) for x in X])
    model.save(tmp_path / "run")
    signal = annr.ANNR(LINE, predictor="smooth", noise="auto", seed=0)
    signal.tell(X, model.values["signal"])
    for copy in (model, annr.ANNR.load(tmp_path / "run"), pickle.loads(pickle.dumps(model))):
        assert_allclose(copy.predict(grid)["rate"], 10 ** (9 * grid), rtol=1e-4)
        assert_allclose(copy.predict(grid)["signal"], signal.predict(grid), atol=0.01)
        assert copy.noise == {"signal": pytest.approx(0.1, rel=0.4), "rate": 0}
        assert copy.relative == (relative if isinstance(relative, dict) else list(relative))


def test_a_checkpoint_continues_with_settings_by_name(tmp_path):
    options = {"noise": {"signal": 0.1}, "relative": {"rate": True}, "checkpoint": tmp_path / "run"}
    annr.approximate(rate_and_signal, LINE, 0, **options)
    first = annr.approximate(rate_and_signal, LINE, 8, **options)
    second = annr.approximate(rate_and_signal, LINE, 12, **options)
    assert_array_equal(second.values["signal"][:8], first.values["signal"])
    assert second._surrogate.fitted.relative() == [False, True]
    with pytest.raises(ValueError, match=r"settings do not fit .* 'Rate'"):
        annr.approximate(rate_and_signal, LINE, 20, **options | {"relative": {"Rate": True}})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": {"sigal": 0.1}}, "noise: f has no output named 'sigal'"),
        ({"relative": {"rat": True}}, "relative: f has no output named 'rat'"),
        ({"noise": [0.1]}, "noise has 1 entries, but needs one for each"),
        ({"goal": annr.Threshold(0)}, r"goal: .* one of \['signal', 'rate'\]"),
        ({"goal": annr.Threshold(0, 2)}, "goal: .* not 2"),
        ({"goal": annr.Threshold(0, "sigal")}, "goal: f has no output named 'sigal'"),
        ({"goal": annr.Threshold(0, "rate"), "relative": {"rate": True}}, "goal: .* positive"),
    ],
)
def test_settings_that_do_not_fit_end_a_run_at_its_first_value(options, message):
    model, calls = annr.ANNR(LINE, **options), []
    with pytest.raises(ValueError, match=message):
        model.tell(0.5, rate_and_signal([0.5]))
    with pytest.raises(ValueError, match=message):
        model.run(lambda x: calls.append(x) or rate_and_signal(x), 9, on_error="skip", retries=2)
    assert (len(calls), model.n_points, len(model.failed), len(model.pending)) == (1, 0, 0, 0)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": True}, 'noise must be None, a standard deviation, or "auto"'),
        ({"noise": {"a": -1}}, r"noise\['a'\] must be zero or more"),
        ({"noise": [0.1, NAN]}, r"noise\[1\] must be zero or more"),
        ({"noise": {"a": np.inf}}, "noise must be finite"),
        ({"noise": {0: 0.1}}, "names as its keys"),
        ({"relative": {"a": "yes"}}, r"relative\['a'\] must be True or False"),
        ({"relative": {"a": True}, "log": True}, "cannot be combined"),
        ({"noise": [0.1], "labels": True}, "cannot be combined"),
        ({"goal": 0.5}, "goal must be an annr.Threshold"),
        ({"goal": annr.Threshold(0), "log": True}, "goal cannot be combined"),
        ({"goal": annr.Threshold(0), "strategy": "paper"}, "goal needs the strategy"),
        ({"goal": annr.Threshold(0), "relative": True}, "goal: .* positive"),
    ],
)
def test_bad_settings_are_refused_at_once(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        annr.ANNR(LINE, **options)


def test_a_goal_is_kept_and_makes_the_predictor_smooth(tmp_path):
    goal = annr.Threshold(1e3, "rate")
    model = annr.approximate(rate_and_signal, LINE, 3, goal=goal, checkpoint=tmp_path / "run")
    for copy in (model, annr.ANNR.load(tmp_path / "run"), pickle.loads(pickle.dumps(model))):
        assert (copy.goal, copy.predictor) == (goal, "smooth")
        assert copy._learner.options().goal.output == 1
    assert annr.ANNR(LINE, goal=goal, predictor="nearest").predictor == "nearest"
    with pytest.raises(ValueError, match="finite"):
        annr.Threshold(NAN)


def test_the_message_about_a_relative_output_names_it():
    model = annr.ANNR(LINE, relative={"rate": True})
    with pytest.raises(ValueError, match=r"positive values, but got -2 .* is 'rate'"):
        model.tell(0.5, {"signal": -1, "rate": -2})
