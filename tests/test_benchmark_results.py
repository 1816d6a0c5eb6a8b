"""The phase diagrams, the ablation, and the manual's tables of stored results."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks import ablation, pages, phases, store
from benchmarks.__main__ import main
from benchmarks.comparison import catalog, command
from benchmarks.comparison.scores import Scores
from benchmarks.phase_diagrams import DIAGRAMS, al_zn, unstable_modes
from benchmarks.simulators import BUDGETS, SIMULATORS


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
    for name in catalog.select(command.QUICK_PROBLEMS):
        for field in command.GUARDED:
            assert 0 in scores.by_seed((name, command.QUICK_BUDGET), "annr-smooth", field), name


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
