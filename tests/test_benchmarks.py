"""The benchmarks' own machinery: a wrong yardstick would make every claim wrong."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import accuracy, limits, store
from benchmarks.__main__ import main
from benchmarks.defer import Defer
from benchmarks.genz import FAMILIES, genz
from benchmarks.methods import METHODS, Stopwatch, run_adaptive, run_defer, run_paper
from benchmarks.paper.decoder import decode, volume_density
from benchmarks.problems import PEER_ERRORS, SUITE, ellipse
from benchmarks.results import Results

pytestmark = pytest.mark.slow


def record(problem, method, mae, seed=0):
    budget = SUITE[problem].budget if problem in SUITE else 500
    return {"problem": problem, "method": method, "seed": seed, "budget": budget, "mae": mae}


def test_stratified_test_set_averages_over_the_box():
    test_set = SUITE["ball6"].test_set()
    assert test_set.weights @ test_set.values == pytest.approx(math.pi**3 / 6 / 4**6, rel=0.04)
    assert test_set.weights @ test_set.points[:, 0] ** 2 == pytest.approx(4 / 3, rel=0.01)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_genz_function_is_fixed_by_its_seed(family):
    points = np.random.default_rng(0).random((200, 4))
    first, again, other = (genz(family, 4, seed).f(points) for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


# The port was adjusted until it matched the released program on ball6, so that proves nothing.
@pytest.mark.parametrize("name", [name for name in SUITE if name != "ball6"])
def test_defer_port_matches_the_released_program(name):
    problem = SUITE[name]
    error = problem.test_set().mae(run_defer(problem, 0).predict)
    assert error == pytest.approx(PEER_ERRORS[name]["defer"], rel=0.15)


def test_defer_boxes_tile_the_domain_and_hold_the_values_at_their_centres():
    f = SUITE["gauss3"].f
    model = Defer(f, [(-1, 1), (-2, 1), (0, 4)]).run(1000)
    centres, sides, values = model.leaves()
    assert len(values) == model.evaluations >= 1000
    assert sides.prod(axis=1).sum() == pytest.approx(24)
    assert np.allclose(values, f(centres))
    offsets = np.random.default_rng(0).uniform(-0.499, 0.499, centres.shape)
    assert np.array_equal(model.predict(centres + offsets * sides), values)


def test_defer_refuses_negative_values():
    with pytest.raises(ValueError, match=">= 0"):
        Defer(SUITE["ring2"].f, SUITE["ring2"].bounds).run(100)


@pytest.mark.parametrize("name", ["gauss2", "ring2", "ellipse30", "spiral"])
def test_the_papers_rule_matches_its_authors_code(name):
    test_set = SUITE[name].test_set()
    errors = [test_set.mae(run_paper(SUITE[name], seed).predict) for seed in range(5)]
    assert np.mean(errors) <= 1.1 * PEER_ERRORS[name]["authors"]


def test_adaptives_published_ellipse_figure_is_that_of_the_mirror_image():
    mirrored = replace(SUITE["ellipse30"], f=lambda x: ellipse(x, -30))
    errors = [p.test_set().mae(run_adaptive(p, 0).predict) for p in (SUITE["ellipse30"], mirrored)]
    assert errors == pytest.approx([0.0071, PEER_ERRORS["ellipse30"]["adaptive"]], rel=0.02)


def test_stopwatch_keeps_the_time_in_f_apart():
    watch = Stopwatch(np.abs, clock=iter([0, 1, 4, 10]).__next__)
    watch(np.zeros((5, 2)))
    assert (watch.evaluations, watch.f_seconds, watch.own_seconds) == (5, 3, 7)


def test_genz_errors_are_compared_seed_by_seed():
    name = "genz-gaussian2"
    errors = {"annr": [1, 100, 7], "uniform": [2, 800], "defer": [4, 1600]}
    results = Results(record(name, m, e, s) for m in errors for s, e in enumerate(errors[m]))
    assert results.ratio(name, "annr", "uniform", "defer") == pytest.approx(1 / 4)


@pytest.mark.parametrize(
    ("first", "others", "found"), [(1.4, 1, 0), (1.6, 1, 1), (1.2, 1.2, 1), (math.nan, 1, 2)]
)
def test_one_problem_has_a_wider_limit_than_their_mean(first, others, found):
    stored = [record(name, "annr", 1) for name in SUITE]
    fresh = [record(name, "annr", first if name == "gauss2" else others) for name in SUITE]
    assert len(limits.regressions(fresh, stored, "mae", lambda _: "all")) == found


def test_the_budgets_of_one_run_share_one_limit():
    stored = [record("gauss2", "annr", 1) | {"budget": budget} for budget in (100, 300, 1000)]
    for factor, found in ((1.4, 0), (1.6, 2)):
        fresh = [r | {"mae": factor} for r in stored]
        assert len(limits.regressions(fresh, stored, "mae", lambda _: "all")) == found


def test_a_twofold_loss_on_the_genz_families_is_a_regression():
    stored = store.read(accuracy.STORED)
    assert {r["problem"] for r in stored if r["method"] == "annr"} == set(accuracy.QUICK_PROBLEMS)
    genz = [r for r in stored if r["problem"].startswith("genz")]
    worse = [r | {"mae": 2 * r["mae"] + limits.ROUND_OFF} for r in genz]
    assert not limits.regressions(stored, stored, "mae", accuracy.group)
    found = limits.regressions(worse, stored, "mae", accuracy.group)
    assert any(line.startswith("annr-smooth on the Genz families in 2-D") for line in found)


def test_runner_writes_merges_and_fails_on_a_regression(tmp_path, monkeypatch):
    def run(*methods):
        options = ["--quick", "--seeds", "1", "--problems", "ellipse30", "--out", str(tmp_path)]
        status = main(["accuracy", *options, "--merge", "--methods", *methods])
        return status, json.loads((tmp_path / "results.json").read_text())

    status, records = run(*METHODS)
    assert status == 0
    assert [r["method"] for r in records] == list(METHODS)
    assert all(
        list(r) == ["problem", "method", "seed", "budget", "mae", "seconds"] for r in records
    )
    assert "| ellipse30 |" in (tmp_path / "results.md").read_text(encoding="utf-8")

    monkeypatch.setitem(
        METHODS, "annr", replace(METHODS["annr"], predictor=METHODS["zero"].predictor)
    )
    status, records = run("annr")
    assert (status, len(records)) == (1, len(METHODS))


def test_volume_density_agrees_with_finite_differences():
    latent, step = np.random.default_rng(0).uniform(-1, 1, (20, 2)), 1e-7
    columns = [(decode(latent + step * axis)[0] - decode(latent)[0]) / step for axis in np.eye(2)]
    areas = np.linalg.svd(np.stack(columns, axis=-1), compute_uv=False).prod(axis=1)
    assert volume_density(latent) == pytest.approx(areas, rel=1e-4)


@pytest.mark.parametrize("name", ["gaussian", "spiral", "ellipse", "lens", "ball", "latent"])
def test_experiment_writes_its_table_and_figure(name, tmp_path):
    assert main([name, "--quick", "--out", str(tmp_path)]) == 0
    assert "nan" not in (tmp_path / f"{name}.md").read_text(encoding="utf-8")
    assert (tmp_path / f"{name}.png").stat().st_size > 5000
