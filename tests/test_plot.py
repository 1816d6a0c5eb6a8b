"""What the pictures hold, read back from their matplotlib artists."""

import re
import subprocess
import sys
from itertools import pairwise

import annr
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from annr._plot.ruler import interval_text
from annr._plot.view import Style, View
from annr._surrogate import Surrogate
from scipy.spatial import Delaunay, cKDTree
from scipy.stats import lognorm, norm

pytestmark = pytest.mark.filterwarnings("error")
SMOOTH = {"predictor": "smooth"}


@pytest.fixture(autouse=True)
def every_figure_renders():
    plt.switch_backend("agg")
    yield
    try:
        for number in plt.get_fignums():
            plt.figure(number).canvas.draw()
    finally:
        plt.close("all")


def learn(f, domain, budget=100, **options):
    return annr.approximate(f, domain, budget=budget, seed=0, threads=1, **options)


def artist(ax, name):
    (found,) = [collection for collection in ax.collections if collection.get_gid() == name]
    return found


@pytest.fixture(scope="module")
def plane():
    return learn(lambda x: x[0] + x[1] / 10, {"a": (0, 1), "b": (0, 20)}, strategy="uniform")


@pytest.fixture(scope="module")
def peak():
    domain = dict.fromkeys("abc", (-1, 1))
    return learn(lambda x: -0.5 * np.sum(((x - 0.2) / [0.05, 1, 0.1]) ** 2), domain, 400, log=True)


def test_curves_of_every_output_with_failed_points():
    model = learn(lambda x: [x[0], -x[0]] if x[0] < 0.8 else [np.nan] * 2, {"t": (0, 1)}, 30)
    ax = model.plot()
    x, y = ax.lines[2].get_data()
    np.testing.assert_array_equal(y, model.predict(x)[:, 1])
    np.testing.assert_array_equal(ax.collections[0].get_offsets()[:, 0], model.failed[:, 0])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["f[0]", "f[1]", "failed"]
    assert ax.get_xlabel() == "t"


@pytest.mark.parametrize("axes", [("a", "b"), ("b", "a")])
def test_a_map_shows_the_prediction_the_right_way_up(plane, axes):
    given = plt.subplots()[1]
    assert plane.plot(given, axes=axes) is given
    assert (given.get_xlabel(), given.get_ylabel()) == axes
    order = slice(None, None, 1 if axes[0] == "a" else -1)
    left, right, bottom, top = given.images[0].get_extent()
    pixels = given.images[0].get_array()
    assert pixels[0, -1] == plane.predict([right, bottom][order])
    assert pixels[-1, 0] == plane.predict([left, top][order])
    np.testing.assert_array_equal(artist(given, "points").get_offsets(), plane.points[:, order])


def test_cells_and_triangles_are_those_of_the_working_coordinates(plane):
    ax, working = plane.plot(triangulation=True), plane.points / [1, 20]
    middles = np.mean(artist(ax, "cells").get_segments(), axis=1) / [1, 20]
    middles = middles[((middles > 0) & (middles < 1)).all(axis=1)]
    distances = cKDTree(working).query(middles, k=2)[0]
    assert len(middles) > 200
    np.testing.assert_allclose(distances[:, 0], distances[:, 1])
    edges = len(Delaunay(working).vertex_neighbor_vertices[1]) // 2
    assert len(artist(ax, "triangulation").get_segments()) == edges


def test_a_map_is_blank_outside_the_domain():
    pixels = learn(np.sum, annr.Ball([0, 0], 1)).plot().images[0].get_array()
    assert 1 - pixels.mask.mean() == pytest.approx(np.pi / 4, abs=0.01)


def test_a_map_for_each_output():
    panels = learn(lambda x: [x[0], 100 * x[1]], [(0, 1)] * 2).plot()
    assert [ax.images[0].get_clim()[1] for ax in panels] == pytest.approx([1, 100], rel=0.1)


@pytest.mark.parametrize("points", [[[0.5, 0.5]], [[0, 0], [0.5, 0.5], [1, 1]]])
def test_too_few_points_for_a_triangle(points):
    model = annr.ANNR([(0, 1)] * 2)
    model.tell(points, np.ones(len(points)))
    assert (model.plot(triangulation=True).images[0].get_array() == 1).all()


def test_a_log_density_shows_its_top_and_its_zeros():
    model = learn(lambda x: -1e4 * x[0] if x[1] < 0.5 else -np.inf, [(0, 1)] * 2, log=True)
    image = model.plot().images[0]
    assert np.ptp(image.get_clim()) == pytest.approx(25)
    assert not np.ma.is_masked(image.get_array())


def test_slices():
    model = learn(lambda x: x[0] + 2 * x[2], dict.fromkeys("abc", (0, 1)), predictor="linear")
    panels = model.plot(at=[0.5, 0.5, 0.25])
    assert [ax.get_xlabel() for ax in panels[-1]] == ["a", "b", "c"]
    x, y = panels[0, 0].lines[0].get_data()
    np.testing.assert_allclose(y[40:-40], x[40:-40] + 0.5, atol=1e-6)
    ax = model.plot(at={"a": 0.25})
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title()) == ("b", "c", "a=0.25")
    ax = model.plot(plt.subplots()[1])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("a", "c")


def test_many_dimensions_show_six_axes():
    assert learn(np.sum, [(0, 1)] * 20, 60).plot().shape == (6, 6)


def test_a_corner_plot_zooms_to_the_mass(peak):
    panels = peak.plot()
    assert panels[2, 0].get_xlim() == pytest.approx((0, 0.4), abs=0.03)
    assert panels[2, 0].get_ylim() == pytest.approx((-0.2, 0.6), abs=0.06)
    inner = panels[2, 0].collections[-1].get_paths()[-1].vertices
    radii = np.hypot(*((inner - 0.2) / [0.05, 0.1]).T)
    assert radii.mean() == pytest.approx(np.sqrt(-2 * np.log(1 - 0.68)), rel=0.06)
    assert peak.plot_corner(panels, color="C1", truth=[0.2] * 3)[0, 0] is panels[0, 0]
    ax = peak.plot(plt.subplots()[1])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("a", "c")


def test_convergence(plane, peak):
    X = plane.domain.sample(200, seed=1)
    y = X @ [1, 0.1]
    ax = plane.plot_convergence(label="estimated")
    assert plane.plot_convergence(ax, test=(X, y), label="measured") is ax
    assert ax.lines[0].get_xydata()[-1] == pytest.approx([100, plane.estimate_error()], rel=0.2)
    assert ax.lines[1].get_xydata()[-1] == pytest.approx([100, np.abs(plane(X) - y).mean()])
    log_z = peak.plot_convergence().lines[0].get_ydata()[-1]
    assert log_z == pytest.approx(peak.integrate(), abs=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"axes": "z"}, "no axis"),
        ({"ax": "left"}, "ax must"),
        ({"at": [1]}, "at must"),
        ({"at": {"a": 9}}, "misses the domain"),
        ({"output": 1}, "output"),
        ({"limits": (1, 0)}, "limits"),
        ({"predictor": "cubic"}, "predictor"),
    ],
)
def test_bad_arguments(plane, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        plane.plot(**options)


def test_importing_annr_imports_no_extra():
    extras = "{'matplotlib', 'pandas', 'scipy', 'sklearn', 'adaptive'}"
    code = f"import annr, sys; print(sorted({extras} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def band_at(ax, x):
    corners = artist(ax, "band").get_paths()[0].vertices
    return np.unique(corners[corners[:, 0] == x, 1])


def test_a_curve_has_a_band_of_two_deviations():
    model = learn(lambda x: np.sin(6 * x[0]), [(0, 1)], 12)
    ax = model.plot()
    x = ax.lines[0].get_xdata()[777]
    mean, std = model.predict(x, return_std=True)
    assert std > 0
    assert band_at(ax, x) == pytest.approx([mean - 2 * std, mean + 2 * std])
    assert not model.plot(band=False).collections


def test_slices_have_bands():
    model = learn(np.sum, [(0, 1)] * 3, 30)
    ax = model.plot(at=[0.5, 0.2, 0.7])[1, 1]
    x = ax.lines[0].get_xdata()[50]
    mean, std = model.predict([0.5, x, 0.7], return_std=True)
    assert band_at(ax, x) == pytest.approx([mean - 2 * std, mean + 2 * std])


def test_a_map_of_the_deviation(plane):
    image = plane.plot(std=True).images[0]
    expected = plane.predict([10.5 / 300, 20 * 200.5 / 300], return_std=True)[1]
    assert image.get_array()[200, 10] == pytest.approx(expected)
    assert image.colorbar.ax.get_ylabel() == "standard deviation of f"


def test_log_integer_and_fixed_axes():
    domain = {"mesh": 64, "p": annr.Log(1, 1e4), "layers": annr.Integer(1, 3)}
    model = learn(lambda x: np.log10(x[1]) + 10 * x[2], domain, 60)
    ax = model.plot()
    assert (ax.get_xlabel(), ax.get_xscale(), ax.get_ylim()) == ("p", "log", (0.5, 3.5))
    pixels = ax.collections[0].get_array().reshape(3, -1)
    assert pixels[:, 300].tolist() == pytest.approx([12, 22, 32], abs=0.3)
    assert model.plot(at={"p": 10}).lines[0].get_xdata().tolist() == [1, 2, 3]
    with pytest.raises(ValueError, match="mesh is fixed"):
        model.plot(axes="mesh")


def test_cells_continue_across_a_seam():
    model = learn(np.sum, [annr.Periodic(0, 1), (0, 1)], 30, strategy="uniform")
    middles = np.mean(artist(model.plot(), "cells").get_segments(), axis=1)
    middles = middles[((middles > 0) & (middles < 1)).all(axis=1)]
    distances = cKDTree(model.points, boxsize=[1, 99]).query(middles, k=2)[0]
    np.testing.assert_allclose(distances[:, 0], distances[:, 1])


def test_labels_get_a_legend_in_their_own_order():
    model = annr.ANNR([(0, 1)] * 2, labels=True)
    model.tell([[0.1, 0.5], [0.9, 0.5], [0.5, 0.5]], ["liquid", "fcc", None])
    ax = model.plot()
    legend, image = ax.get_legend(), ax.images[0]
    assert [text.get_text() for text in legend.get_texts()] == ["fcc", "liquid", "failed"]
    assert image.to_rgba(image.get_array())[0, 0].tolist() == [*legend.get_patches()[1].get_fc()]
    ax = model.plot(at={1: 0.5})
    assert ax.get_yticklabels()[int(ax.lines[0].get_ydata()[0])].get_text() == "liquid"
    ax = model.plot_convergence(test=([[0, 0], [1, 1]], ["liquid", "hcp"]))
    assert (ax.get_ylabel(), ax.lines[0].get_ydata()[-1]) == ("share misclassified", 0.5)
    with pytest.raises(ValueError, match="no magnitude"):
        model.plot(std=True)


def test_named_and_complex_outputs():
    model = learn(lambda x: {"E": np.exp(1j * x[0]), "loss": x[0]}, [(0, 3)], 20)
    names = [text.get_text() for text in model.plot().get_legend().get_texts()]
    assert names == ["E.real", "E.imag", "loss"]
    assert model.plot(output="E").get_legend_handles_labels()[1] == ["E.real", "E.imag"]
    assert model.plot(output="loss").get_ylabel() == "loss"


def test_a_relative_model_is_drawn_by_its_logarithm():
    ax = learn(lambda x: np.exp(20 * x[0]), [(0, 1)], 10, relative=True).plot()
    assert ax.get_yscale() == "log"
    assert artist(ax, "band").get_paths()[0].vertices[:, 1].min() > 0


def test_what_where_forbids_is_blank():
    def ring(X):
        return (X**2).sum(axis=1) > 0.25

    ax = learn(np.sum, [(-1, 1)] * 2, 30, where=ring).plot()
    assert ax.images[0].get_array().mask.mean() == pytest.approx(np.pi / 16, abs=0.01)
    assert len(ax.patches[0].get_path().to_polygons()) == 2


def test_a_row_of_a_table_is_read_by_name():
    model = learn(np.sum, dict.fromkeys("abc", (0, 1)), 20)
    assert model.plot(axes="a", at=pd.Series({"c": 0.3, "b": 0.2, "a": 0})).get_title() == (
        "b=0.2, c=0.3"
    )


def test_a_corner_plot_on_log_periodic_and_fixed_axes():
    def log_density(x):
        return -0.5 * np.log(x[0] / 100) ** 2 - np.log(x[0]) + 30 * np.cos(x[2] - 0.1)

    domain = {"mass": annr.Log(1e-3, 1e7), "mesh": 2, "phase": annr.Periodic(0, 2 * np.pi)}
    panels = learn(log_density, domain, 300, log=True).plot_corner(truth={"mass": 100, "phase": 0})
    assert (panels.shape, panels[1, 0].get_xscale()) == ((2, 2), "log")
    inner = panels[1, 0].collections[-1].get_paths()[-1].vertices
    radii = np.hypot(np.log(inner[:, 0] / 100), (inner[:, 1] - 0.1) * np.sqrt(30))
    assert radii.mean() == pytest.approx(np.sqrt(-2 * np.log(1 - 0.68)), rel=0.1)


@pytest.mark.parametrize(
    ("axis", "expected"),
    [
        (annr.Log(0.8, 30), ["1", "2", "5", "10", "20"]),
        (annr.Log(4e4, 3e5), [r"$5{\times}10^{4}$", "$10^{5}$", r"$2{\times}10^{5}$"]),
    ],
)
def test_a_short_log_axis_has_readable_ticks(axis, expected):
    ticks = learn(np.sum, [axis], 5).plot().get_xticklabels()
    shown = [tick for tick in ticks if axis.low <= tick.get_position()[0] <= axis.high]
    assert [tick.get_text() for tick in shown] == expected


def test_tick_labels_do_not_collide_in_a_narrow_panel():
    figure, ax = plt.subplots(figsize=(2.5, 2.5), layout="constrained")
    learn(np.sum, [(-1, 1)], 5).plot(ax)
    figure.canvas.draw()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert len(boxes) >= 3
    assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


def test_a_constant_slice_does_not_magnify_round_off():
    model = learn(lambda x: x[1], [(0, 1), annr.Integer(1, 4)], 30, predictor="smooth")
    model.tell([[0.5, 2]], [2 + 1e-11])
    low, high = model.plot(at={1: 2}, predictor="nearest", band=False).get_ylim()
    assert low < 1.9 < 2.1 < high


def test_a_spectrum_is_drawn_against_its_index_with_its_band():
    t = np.linspace(0, 3, 30)
    model = learn(lambda k: {"k": k[0], "decay": np.exp(-k * t)}, {"k": (1, 3)}, 6, **SMOOTH)
    ax = model.plot_output(at={"k": [1.3, 2.6]}, x={"time": t})
    mean, std = (part["decay"] for part in model(k=[1.3, 2.6], return_std=True))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("time", "decay")
    assert [line.get_label() for line in ax.lines] == ["k=1.3", "k=2.6"]
    for line, band, y, s in zip(ax.lines, ax.collections, mean, std, strict=True):
        assert line.get_xydata() == pytest.approx(np.c_[t, y])
        heights = [v[1] for v in band.get_paths()[0].vertices if v[0] == t[10]]
        assert sorted(heights) == pytest.approx([y[10] - 2 * s[10], y[10] + 2 * s[10]])
    assert model.plot_output(band=False).lines[0].get_xdata().tolist() == list(range(30))
    for wrong, message in [
        ({"output": "k"}, r"one of the arrays \['decay'\]"),
        ({"x": [1, 2]}, "30 numbers"),
        ({"at": 7}, "points of the domain"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.plot_output(**wrong)


def test_a_complex_matrix_has_a_curve_for_each_row_and_part():
    matrix = np.arange(6).reshape(2, 3) * (1 + 10j)
    lines = learn(lambda x: matrix, [(0, 1)], 5).plot_output().lines
    assert {line.get_label(): line.get_ydata().tolist() for line in lines} == {
        "f[0].real": [0, 1, 2],
        "f[0].imag": [0, 10, 20],
        "f[1].real": [3, 4, 5],
        "f[1].imag": [30, 40, 50],
    }


def test_one_output_is_asked_for_alone(monkeypatch):
    widths, predict = set(), Surrogate.predict

    def watched(*arguments):
        widths.add((values := predict(*arguments)).shape[1])
        return values

    monkeypatch.setattr(Surrogate, "predict", watched)
    model = learn(lambda x: x[0] * np.arange(50), [(0, 1)] * 2, 20)
    ax = model.plot(output=3, axes=0, band=False, predictor="linear")
    assert widths == {1}
    assert ax.lines[0].get_ydata()[1000] == pytest.approx(1.5, abs=0.01)


def slice_point(panels):
    return [float(panel.get_title().split("=")[1]) for panel in panels.diagonal()]


def test_slices_go_through_the_centre_unless_it_shows_nothing():
    steep = learn(lambda x: np.exp(x.sum()), [(0, 2)] * 3, 200, strategy="uniform")
    assert slice_point(steep.plot()) == pytest.approx(steep.points.mean(axis=0), abs=0.01)
    spot = learn(lambda x: max(0.2 - (x @ x), 0), [(0, 2)] * 3, 1, strategy="uniform")
    spot.tell(steep.points, np.zeros(200))
    spot.tell([0.1, 0.1, 0.1], 0.17)
    assert slice_point(spot.plot()) == [0.1] * 3


def test_a_densitys_slices_go_through_its_median_unless_that_is_a_valley():
    def slice_at(log_density):
        model = learn(log_density, [(0, 1), (0, 1)], 80, log=True, **SMOOTH)
        return float(model.plot(axes=0).get_title().split("=")[1])

    assert slice_at(lambda x: -5 * x.sum()) == pytest.approx(np.log(2) / 5, abs=0.02)
    ring = learn(lambda x: -200 * (np.hypot(*x) - 1) ** 2, [(-2, 2)] * 2, 300, log=True)
    view = View(ring._surrogate, None, None, None, Style(True, False, True, True, False, None))
    assert np.hypot(*view.center) == pytest.approx(1, abs=0.05)


def test_a_corner_plot_has_intervals_and_legible_ticks_on_narrow_log_axes():
    def log_density(x):
        return -0.5 * np.sum((np.log(x / [2.05e5, 3e-6]) / [0.02, 0.1]) ** 2) - np.log(x).sum()

    domain = {"p": annr.Log(1e4, 1e7), "rate": annr.Log(1e-8, 1e-3)}
    panels = learn(log_density, domain, 40, log=True, **SMOOTH).plot_corner(n_samples=2**14)
    numbers = re.findall(r"\d[\d.]*", panels[0, 0].get_title())
    assert list(map(float, numbers)) == pytest.approx([2.05, 0.041, 0.041, 10, 5], abs=0.003)
    panels[0, 0].figure.canvas.draw()
    for panel in panels[-1]:
        low, high = panel.get_xlim()
        labels = [x for x in panel.get_xticklabels() if low <= x.get_position()[0] <= high]
        assert len({label.get_text() for label in labels}) == len(labels) >= 2
        assert not any(a.overlaps(b) for a, b in pairwise(x.get_window_extent() for x in labels))


@pytest.mark.parametrize(
    ("ends", "text"),
    [
        ((0.264, 0.3, 0.341), "$0.300^{+0.041}_{-0.036}$"),
        ((2, 3, 3), "$3^{+0}_{-1}$"),
        ((4, 4, 4), "4"),
        ((-3.4e-6, -3e-6, -2e-6), r"$-3.00^{+1.00}_{-0.40}{\times}10^{-6}$"),
    ],
)
def test_an_interval_has_the_digits_that_it_knows(ends, text):
    assert interval_text(*ends) == text


def test_a_distribution_is_drawn_evenly_without_its_far_tails():
    model = learn(np.sum, {"E": lognorm(0.5, scale=200), "t": (0, 1)}, 30, **SMOOTH)
    ax = model.plot()
    low, high = ax.get_xlim()
    assert 0 <= low < 100 < 400 < high < 2000
    row = ax.images[0].get_array()[0]
    assert row.tolist() == pytest.approx(np.linspace(low, high, len(row)), abs=0.02 * high)


def test_a_picture_follows_points_some_way_into_a_tail():
    model = annr.fit([-7, -1, 0, 1, 4.5], [1, 2, 3, 4, 5], [norm()], predictor="linear")
    low, high = model.plot().get_xlim()
    assert (low, high) == (pytest.approx(-4, abs=0.1), 4.5)
