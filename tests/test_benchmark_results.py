"""The phase diagrams, the ablation, and the manual's tables of stored results."""

import re
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from benchmarks import ablation, limits, pages, phases, store
from benchmarks.__main__ import main
from benchmarks.comparison import catalog, command
from benchmarks.comparison.scores import Scores
from benchmarks.phase_diagrams import DIAGRAMS, al_zn, unstable_modes
from benchmarks.simulators import BUDGETS, SIMULATORS

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


def test_the_al_zn_table_melts_where_the_metals_do():
    def phase(zinc, kelvin):
        return al_zn(np.array([[zinc, (kelvin - 400) / 600]]))[0]

    liquid = phase(0.5, 1000)
    assert phase(0, 940) == liquid != phase(0, 925)
    assert phase(1, 700) == liquid != phase(1, 685)


def test_unstable_modes_agree_with_the_roots():
    points = np.random.default_rng(0).random((50, 5))
    polynomials = ([1, *(2.25 * x - 0.25) * np.poly([-1] * 5)[1:]] for x in points)
    assert list(unstable_modes(points)) == [(np.roots(p).real > 0).sum() for p in polynomials]


def test_chosen_points_map_al_zn_better_than_sobol_points():
    problem = replace(DIAGRAMS["al-zn"], test_size=2000, smaller_budgets=())
    (ours,), (theirs,) = (phases.measure(problem, name, 0) for name in ("annr-smooth", "sobol"))
    assert ours["mean"] < 0.5 * theirs["mean"]


def test_every_simulator_has_stored_results_for_annr_and_the_rivals():
    scores, names = Scores(store.read(command.STORED)), list(SIMULATORS)
    for method in ("annr-smooth", "gp-sobol", "gp-active", "sparse-grid", "rbf"):
        assert scores.rows(names, method) == [(name, n) for name in names for n in BUDGETS]


def test_every_run_that_ci_makes_has_a_stored_limit():
    scores = Scores(store.read(command.STORED))
    for name, field in product(catalog.select(command.QUICK_PROBLEMS), command.GUARDED):
        for seed, budget in enumerate(command.QUICK_BUDGETS):
            stored = scores.by_seed((name, budget), "annr-smooth", field)
            assert seed in stored, f"{name}: run `python -m benchmarks refresh --steps seeds`"
    scores = Scores(store.read(phases.STORED))
    for name, method in product(phases.QUICK_PROBLEMS, phases.QUICK_METHODS):
        assert len(scores.by_seed((name, phases.QUICK_BUDGET), method)) >= limits.SEEDS


@pytest.mark.parametrize("group", ["simulators", "families", "noisy"])
def test_a_loss_of_one_and_a_half_fails_the_smooth_models_check(group):
    names = set(catalog.select(command.QUICK_PROBLEMS)) & set(catalog.GROUPS[group])
    stored = store.read(command.STORED)
    runs = [r for r in stored if r["problem"] in names and r["budget"] <= 300]
    for loss, failures in ((1.1, 0), (1.5, 1)):
        worse = [r | {"mean": loss * r["mean"]} for r in runs if r["method"] == "annr-smooth"]
        assert len(limits.regressions(worse, stored, "mean", catalog.group)) == failures


@pytest.mark.parametrize(("loss", "status"), [(1.1, 0), (1.5, 1)])
def test_a_loss_of_one_and_a_half_fails_the_phase_diagrams(loss, status, tmp_path, monkeypatch):
    def measure(problem, method, seed):
        for run in store.read(phases.STORED):
            if (run["problem"], run["method"], run["seed"]) == (problem.name, method, seed):
                yield run | {"mean": loss * run["mean"]}

    monkeypatch.setattr(phases, "measure", measure)
    assert main(["phases", "--quick", "--methods", "annr-smooth", "--out", str(tmp_path)]) == status


def test_the_ablation_names_the_parts_that_the_library_has():
    source = (Path(__file__).parents[1] / "cpp/src/numeric/ablation.cpp").read_text(
        encoding="utf-8"
    )
    names = re.search(r"kNames = \{(.*?)\}", source, re.DOTALL)[1]
    assert list(ablation.PARTS) == re.findall(r'"(\w+)"', names)


def test_the_ablation_switches_a_part_off(tmp_path):
    options = ["--problems", "friedman10", "--max-budget", "100", "--out", str(tmp_path)]
    assert main(["ablation", "--parts", "global", *options]) == 0
    scores = Scores(store.read(tmp_path / "ablation"))
    assert scores.ratio(("friedman10", 100), "global", ablation.WHOLE) > 2


@pytest.mark.parametrize("page", pages.PAGES, ids=lambda page: page.name)
def test_the_manuals_tables_are_the_stored_results(page):
    text = page.read_text(encoding="utf-8")
    assert pages.filled(text) == text, "run `python -m benchmarks pages`"
