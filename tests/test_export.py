"""Exported tables, compiled and called."""

import ctypes
import re

import annr
import numpy as np
import pytest
from compiled_table import WARNINGS, Table, run, tool

SQUARE = [(0, 1), (0, 1)]


def learnt(f, domain, count, **settings):
    model = annr.ANNR(domain, **({"predictor": "smooth", "seed": 0, "threads": 1} | settings))
    points = model.domain.sample(count, seed=1)
    model.tell(points, f(points))
    return model


def wave(x):
    return np.sin(3 * x[:, 0]) * np.cos(2 * x[:, 1]) + 0.3 * x.sum(axis=1)


def disc(x):
    return np.hypot(x[:, 0] - 0.4, x[:, 1] - 0.5) < 0.3


def fresh(model, count=4000):
    return model.domain.sample(count, seed=2)


def check_error(model, table, f, count=4000):
    """The promise of the default, and that the reported departure is the real one."""
    points = fresh(model, count)
    truth, predicted, tabulated = f(points), model.predict(points), table(points)
    if model.relative:
        truth, predicted, tabulated = np.log([truth, predicted, tabulated])
    assert not table.status(points).any()

    def distance(a, b):
        return (a != b if model.labels else np.abs(a - b)).mean(axis=0)

    assert np.all(distance(tabulated, truth) <= 1.25 * distance(predicted, truth) + 1e-11)
    departure = distance(tabulated, predicted)
    assert departure == pytest.approx(table.report.departure, rel=0.3, abs=1e-11)


def check_gradient(table, points, steps, tolerance=1e-5):
    slopes = table.gradient(points)
    for axis, step in enumerate(np.diag(np.broadcast_to(steps, points.shape[1]))):
        change = (table(points + step) - table(points - step)).reshape(len(points), -1)
        size = np.abs(slopes[:, :, axis]).max() * 2 * step[axis]
        assert (
            np.abs(change - 2 * step[axis] * slopes[:, :, axis]).max() <= tolerance * size + 1e-13
        )


@pytest.fixture(scope="module")
def plain():
    return learnt(wave, SQUARE, 40)


@pytest.mark.parametrize(("dimension", "count"), [(2, 60), (3, 100), (6, 150), (16, 150)])
def test_the_default_adds_little_to_the_error(tmp_path, dimension, count):
    model = learnt(wave, [(0, 1)] * dimension, count)
    table = Table(model, tmp_path)
    check_error(model, table, wave)
    check_gradient(table, 0.01 + 0.98 * fresh(model, 200), 1e-6)
    assert table.report.size == (tmp_path / "table.c").stat().st_size
    assert table.report.error == model.estimate_error()
    assert "table.f90" in repr(table.report)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-7])
def test_a_tolerance_is_met(tmp_path, plain, tolerance):
    table, points = Table(plain, tmp_path, tolerance), fresh(plain)
    assert table.report.departure <= tolerance
    departure = np.abs(table(points) - plain.predict(points)).mean()
    assert departure == pytest.approx(table.report.departure, rel=0.1)


def test_boxes_join_without_a_step_or_a_kink(tmp_path):
    def peak(x):
        return 1 / (0.02 + (x[:, 0] - 0.3) ** 2 + (x[:, 1] - 0.6) ** 2)

    table = Table(learnt(peak, SQUARE, 200), tmp_path, 0.01)
    assert len(re.findall(r"\{2, [01], ", (tmp_path / "table.c").read_text())) > 3
    along = np.linspace(0, 1, 200_001)
    for points in (np.c_[along, along], np.c_[along, 0.6 + 0 * along]):
        slopes = table.gradient(points)[:, 0] @ (points[1] - points[0])
        unexplained = np.diff(table(points)) - (slopes[1:] + slopes[:-1]) / 2
        assert np.abs(unexplained).max() < 1e-6


@pytest.mark.slow
def test_a_jump_stays_sharp(tmp_path):
    def f(x):
        return 0.3 * wave(x) + 5 * disc(x)

    model = annr.emulate(f, SQUARE, 110, vectorized=True, seed=0, threads=1, progress=False)
    table = Table(model, tmp_path)
    check_error(model, table, f, 100_000)
    for angle in np.linspace(0, 6, 7):
        ray = np.outer(np.linspace(0, 0.38, 2001), [np.cos(angle), np.sin(angle)])
        assert np.abs(np.diff(table(np.add(ray, [0.4, 0.5])))).max() > 4.5


def test_a_line_with_a_jump_and_a_resonance(tmp_path):
    def f(x):
        return 1 / (0.001 + (x[:, 0] - 0.3) ** 2) + 100 * (x[:, 0] > 0.7)

    model = annr.emulate(f, [(0, 1)], 80, vectorized=True, seed=0, progress=False)
    table, points = Table(model, tmp_path), fresh(model)
    assert np.abs(table(points) - model.predict(points)).mean() <= 0.25 * model.estimate_error()
    assert np.diff(table(np.linspace(0.69, 0.71, 1000)[:, None])).max() > 99


def test_a_ridge_across_the_axes(tmp_path):
    def f(x):
        return np.sin(5 * (x[:, 0] - x[:, 1] + 0.5 * x[:, 2])) + x[:, 3]

    model = learnt(f, [(0, 1)] * 4, 250)
    table = Table(model, tmp_path)
    assert "table_shears" in (tmp_path / "table.c").read_text()
    check_error(model, table, f)
    check_gradient(table, 0.01 + 0.98 * fresh(model, 200), 1e-6)


def test_every_kind_of_axis(tmp_path):
    def f(x):
        return np.log(x[:, 0]) * np.cos(x[:, 1]) + 0.2 * x[:, 2] ** 2 + x[:, 3] * x[:, 4]

    axes = [annr.Log(0.1, 100), annr.Periodic(-np.pi, np.pi), annr.Integer(1, 4), 2.5, (-1, 1)]
    model = learnt(f, dict(zip("abcde", axes, strict=True)), 120)
    table, points = Table(model, tmp_path), fresh(model, 300)
    check_error(model, table, f)
    inner = points[(points[:, 0] > 0.11) & (points[:, 0] < 99) & (np.abs(points[:, 4]) < 0.99)]
    check_gradient(table, inner, 1e-7)

    def moved(axis, to):
        copy = points.copy()
        copy[:, axis] = to
        return copy

    turned = moved(1, points[:, 1] + 2 * np.pi * np.arange(-150, 150))
    assert table(turned) == pytest.approx(table(points), abs=1e-9)
    assert not table.status(turned).any()
    assert table(moved(1, np.pi - 1e-12)) == pytest.approx(table(moved(1, -np.pi)), abs=1e-9)
    for axis, outside, nearest in [(0, -3, 0.1), (0, np.inf, 100), (2, 2.7, 3), (2, -1e308, 1)]:
        assert np.array_equal(table(moved(axis, outside)), table(moved(axis, nearest)))
        assert table.status(moved(axis, outside)).all()
        assert not table.status(moved(axis, nearest)).any()
        assert not table.gradient(moved(axis, outside))[:, :, axis].any()
    assert table.status(moved(3, 2.6)).all()
    for axis, bad in [*((axis, np.nan) for axis in range(5)), (1, np.inf)]:
        assert table.status(moved(axis, bad)).all()
        assert np.isnan(table(moved(axis, bad))).all()
        assert np.isnan(table.gradient(moved(axis, bad))).all()
    for words in ["0.1 to 100, logarithmic", "periodic", '"c": 1 to 4, whole', "fixed at 2.5"]:
        assert words in table.header


@pytest.mark.slow
def test_distributions(tmp_path):
    stats = pytest.importorskip("scipy.stats")

    def f(x):
        return x[:, 0] * np.sqrt(x[:, 1]) + np.arctan(x[:, 2]) + x[:, 3] ** 2

    axes = [stats.norm(3, 1), stats.lognorm(0.8), stats.t(3), stats.beta(2, 3)]
    model = learnt(f, axes, 120)
    table, points = Table(model, tmp_path, 0.005), fresh(model, 20_000)
    assert not table.status(points).any()
    departure = np.abs(table(points) - model.predict(points)).mean()
    assert departure == pytest.approx(table.report.departure, rel=0.2)
    check_gradient(table, fresh(model, 100), 1e-7)
    corners = np.array([model.domain.lower, model.domain.upper])
    assert np.abs(table(corners)).max() < 10 * np.abs(model.predict(corners)).max()


@pytest.mark.parametrize(
    "domain",
    [
        annr.Ball([1, 2], 3),
        annr.Polytope([[-1, 0], [0, -1], [1, 2]], [0, 0, 2]),
        annr.Ball([-1, 0], 2) & annr.Ball([1, 0.5], 2) & annr.Box([-5, -1], [5, 1]),
    ],
    ids=["ball", "triangle", "lens"],
)
def test_outside_a_convex_domain_comes_the_nearest_value(tmp_path, domain):
    model = learnt(lambda x: x + 0.1 * np.sin(x), domain, 60)
    table = Table(model, tmp_path, 1e-6)
    points = np.random.default_rng(0).uniform(-6, 6, (300, 2))
    assert np.array_equal(table.status(points) == 0, domain.contains(points))
    nearest = table(points)
    for _ in range(20):  # The outputs tell which point was taken.
        nearest = table(points) - 0.1 * np.sin(nearest)
    inside = domain.sample(20_000, seed=3)
    least = np.array([np.linalg.norm(inside - point, axis=1).min() for point in points])
    distances = np.linalg.norm(nearest - points, axis=1)
    assert np.all((distances < least + 2e-3) & (distances > least - 0.1))
    check_gradient(table, points, 1e-6, 1e-4)
    assert np.isfinite(table.gradient([[1e308, -np.inf], [-1e300, 0]])).all()


def test_a_thin_domain_in_many_dimensions(tmp_path):
    simplex = annr.Polytope(np.r_[-np.eye(7), np.ones((1, 7))], [0] * 7 + [1])
    model = learnt(wave, simplex, 80)
    table, points = Table(model, tmp_path, 1e-4), fresh(model)
    assert not table.status(points).any()
    departure = np.abs(table(points) - model.predict(points)).mean()
    assert departure == pytest.approx(table.report.departure, rel=0.2)


def test_a_region_of_any_shape(tmp_path):
    model = learnt(lambda x: x + 0.0, SQUARE, 40, where=lambda x: ~disc(x))
    table = Table(model, tmp_path, 1e-6)
    points = np.random.default_rng(0).random((5000, 2))
    assert np.mean(table.status(points) != disc(points)) < 1e-3
    assert "misplaces" in table.header
    offsets = points[disc(points)] - [0.4, 0.5]
    offsets = offsets[np.linalg.norm(offsets, axis=1) > 0.1]
    rim = [0.4, 0.5] + 0.3 * offsets / np.linalg.norm(offsets, axis=1, keepdims=True)
    assert table(offsets + np.array([0.4, 0.5])) == pytest.approx(rim, abs=0.01)
    assert np.isfinite(table.gradient(points)).all()


def test_named_outputs_have_their_own_tolerances(tmp_path):
    def f(x):
        return {"big": 1e200 * wave(x), "pair": 1e-200 * np.exp(x), "z": np.exp(1j * x[:, 0])}

    model = learnt(f, SQUARE, 40)
    table, points = Table(model, tmp_path, {"big": 1e194, "z": 1e-3}), fresh(model)
    values, predicted, departure = table(points), model.predict(points), table.report.departure
    assert np.abs(values[:, 0] - predicted["big"]).mean() < 1e194
    assert np.all(np.abs(values[:, 1:3] - predicted["pair"]).mean(axis=0) < 1e-205)
    assert np.abs(values[:, 3] + 1j * values[:, 4] - predicted["z"]).mean() < 1e-3
    assert departure["big"] <= 1e194
    assert departure["z"] <= 1e-3
    assert departure["pair"].shape == (2,)
    assert 'y[4]  "z.imag"' in table.header


@pytest.mark.parametrize("relative", [False, True])
def test_a_spectrum_needs_few_tables(tmp_path, relative):
    def f(x):
        return np.exp(np.sin(x[:, :1] * np.linspace(0, 2, 200)) + x[:, 1:])

    model = learnt(f, SQUARE, 40, relative=relative)
    table, points = Table(model, tmp_path, 1e-3), fresh(model, 1000)
    assert "table_mixing" in (tmp_path / "table.c").read_text()
    scale = model.predict(points) if relative else 1
    assert np.abs((table(points) - model.predict(points)) / scale).mean(axis=0).max() < 1e-3
    check_gradient(table, 0.01 + 0.98 * points[:50], 1e-6)


def test_relative_values_over_many_decades(tmp_path):
    def f(x):
        return np.exp(60 * wave(x))

    model = learnt(f, SQUARE, 60, relative=True)
    table = Table(model, tmp_path)
    check_error(model, table, f)
    assert "relative error" in table.header


@pytest.mark.parametrize("walled", [False, True])
def test_a_log_density_is_exact_where_its_mass_is(tmp_path, walled):
    def f(x):
        banana = -0.5 * (x[:, 0] ** 2 + (x[:, 1] - 0.3 * x[:, 0] ** 2) ** 2 / 0.25) - 1000
        return np.where(walled & (x[:, 0] + x[:, 1] < -1), -np.inf, banana)

    domain = [(-10, 10), (-10, 10)]
    model = annr.emulate(f, domain, 150, vectorized=True, log=True, seed=0, progress=False)
    table, points = Table(model, tmp_path, 0.01), fresh(model, 100_000)
    tabulated, predicted = table(points), model.predict(points)
    density = np.exp(predicted + 1000)
    assert np.abs(np.exp(tabulated + 1000) - density).sum() < 0.02 * density.sum()
    assert np.mean(np.isinf(tabulated) != np.isinf(predicted)) < 0.1
    assert np.isinf(tabulated).any() == walled
    assert np.isfinite(table.gradient(points)).all()


@pytest.mark.slow
def test_labels_and_their_names(tmp_path):
    names = np.array(["ice", 'va"por $name */', "wäter"])

    def f(x):
        return names[np.where(disc(x), 2, x[:, 0] + x[:, 1] > 1)]

    model = learnt(f, SQUARE, 150, labels=True)
    table, points = Table(model, tmp_path), fresh(model, 20_000)
    strings = (ctypes.c_char * 16 * 3).in_dll(table.library, "table_labels")
    values = table(points)
    assert set(values) == {0, 1, 2}
    tabulated = np.array([string.value.decode() for string in strings])[values.astype(int)]
    assert np.mean(tabulated != f(points)) <= 1.25 * np.mean(model.predict(points) != f(points))
    assert not table.gradient(points).any()


@pytest.mark.slow
def test_three_classes_that_meet_in_four_dimensions(tmp_path):
    def f(x):
        return (x[:, 0] + x[:, 1] * x[:, 2] > 0.7) * (1 + (np.sin(3 * x[:, 3]) > x[:, 1]))

    model = learnt(f, [(0, 1)] * 4, 150, labels=True)
    check_error(model, Table(model, tmp_path), f, 20_000)


@pytest.mark.parametrize("predictor", ["nearest", "linear"])
def test_other_predictors_get_a_table_that_errs_less(tmp_path, predictor):
    model = learnt(wave, SQUARE, 60, predictor=predictor)
    check_error(model, Table(model, tmp_path), wave)


@pytest.mark.parametrize(("count", "value"), [(1, 3.0), (20, 0.0), (20, -7e300)])
def test_a_constant(tmp_path, count, value):
    model = learnt(lambda x: np.full(len(x), value), SQUARE, count)
    assert Table(model, tmp_path)(fresh(model, 10)) == pytest.approx(value)


@pytest.mark.slow
def test_a_tolerance_out_of_reach_names_one_within(tmp_path):
    model = learnt(lambda x: np.abs(np.sin(9 * x)).prod(axis=1), [(0, 1)] * 3, 100)
    with pytest.raises(ValueError, match="Nothing was written") as refusal:
        model.export(tmp_path / "table.c", 1e-15)
    assert not list(tmp_path.iterdir())
    reachable = float(re.search(r"tolerance=([^;]+);", str(refusal.value))[1])
    assert model.export(tmp_path / "table.c", reachable).departure <= reachable


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    """Files that use each part of the written code, under names that are no plain words."""
    folder = tmp_path_factory.mktemp("tables")
    names = ["*/ #error /*", "a\n#error ??/\\", "\u202eρ\0\ud800"]
    ball = annr.Ball([0, 0, 0], 1, names=names)
    half = ball & annr.Polytope([[1, 1, 0]], [0.5])
    learnt(lambda x: {names[0]: wave(x)}, half, 30, where=lambda x: x[:, 2] < 0.7).export(
        folder / "x.c"
    )
    learnt(wave, annr.Polytope([[-1, 0], [0, -1], [1, 2]], [0, 0, 2]), 20).export(folder / "k.c")
    learnt(lambda x: x[:, :1] * np.arange(20), [annr.Periodic(0, 1)], 9).export(folder / "u.c", 1)
    learnt(lambda x: np.where(disc(x), *names[:2]), SQUARE, 30, labels=True).export(folder / "y.c")
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(
    "compiler", ["gcc -std=c99", "clang -std=c99", "g++ -xc++", "clang++ -xc++ -std=c++11"]
)
def test_it_compiles_without_a_warning_and_holds_no_state(everything, compiler):
    program, *flags = compiler.split()
    for source in everything.glob("*.c"):
        options = [*flags, *WARNINGS, "-O2", "-fPIC", "-include", source.with_suffix(".h")]
        run(tool(program), *options, "-c", source, "-o", everything / "table.o")
        symbols = [
            line.split()[-2:] for line in run(tool("nm"), everything / "table.o").splitlines()
        ]
        assert not [name for kind, name in symbols if kind in "bBdDC"]
        assert not [name for kind, name in symbols if re.search("alloc|_Zn|guard_acq", name)]


def test_names_stay_text(everything):
    header = (everything / "x.h").read_text(encoding="utf-8")
    assert header.count("*/") == header.count("/*")
    assert "ρ" in header
    assert f"annr {annr.__version__}" in header
    assert not re.search("^#error|\u202e|\0", header, re.MULTILINE)


@pytest.mark.slow
def test_fortran_calls_it_under_traps(tmp_path, everything):
    model = learnt(lambda x: np.c_[wave(x), x[:, 0] ** 2, x[:, 1]], SQUARE, 40)
    table = Table(model, tmp_path)
    (tmp_path / "main.f90").write_text(
        """program main
          use table_mod
          double precision :: y(table_outputs), dy(table_inputs, table_outputs)
          print *, table([0.3d0, 1.5d0], y)
          print *, table_gradient([0.3d0, 0.6d0], y, dy)
          print *, y, dy(:, 1), dy(1, 2)
        end program
        """
    )
    fortran = [tool("gfortran"), "-std=f2003", "-Wall", "-Wextra", "-pedantic", "-Werror"]
    run(tool("cc"), "-c", "table.c", cwd=tmp_path)
    sources = ["table.f90", "main.f90", "table.o", "-o", "main"]
    run(*fortran, "-ffpe-trap=invalid,zero,overflow", *sources, cwd=tmp_path)
    slopes = table.gradient([[0.3, 0.6]])[0]
    expected = [1, 0, *table([[0.3, 0.6]])[0], *slopes[0], slopes[1, 0]]
    assert list(map(float, run(tmp_path / "main").split())) == pytest.approx(expected, abs=1e-12)
    run(*fortran, "-fsyntax-only", *everything.glob("*.f90"), cwd=tmp_path)


def test_nan_is_seen_under_fast_math(tmp_path, plain):
    table = Table(plain, tmp_path, flags=["-O2", "-ffinite-math-only"])
    assert table.status([[np.nan, 0.5], [0.5, 0.5]]).tolist() == [1, 0]


@pytest.mark.parametrize(
    "name", ["my-table.c", "2d.c", "_a.c", "wäter.c", "a.b.c", "int.c", "class.c", "gamma.c"]
)
def test_a_file_name_must_be_an_identifier(tmp_path, plain, name):
    with pytest.raises(ValueError, match="identifier"):
        plain.export(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_bad_arguments(tmp_path, plain):
    for tolerance in (0, -1, np.nan, np.inf, True, [1, 2], {"other": 1}):
        with pytest.raises(ValueError, match=r"tolerance|output"):
            plain.export(tmp_path / "table.c", tolerance)
    with pytest.raises(ValueError, match=r"end in \.c"):
        plain.export(tmp_path / "table.h")
    with pytest.raises(ValueError, match="no data"):
        annr.ANNR(SQUARE).export(tmp_path / "table.c")
    with pytest.raises(FileNotFoundError):
        plain.export(tmp_path / "missing" / "table.c")
    (tmp_path / "table.h").mkdir()
    with pytest.raises(IsADirectoryError):
        plain.export(tmp_path / "table.c")
    assert [path.name for path in tmp_path.iterdir()] == ["table.h"]
