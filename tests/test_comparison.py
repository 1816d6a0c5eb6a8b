"""The comparison's problems, rivals and scores, against closed forms and other programs."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import norm
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, Matern

from benchmarks import problems, store
from benchmarks.__main__ import main
from benchmarks.comparison import catalog, command
from benchmarks.comparison import gaussian_process as gp
from benchmarks.comparison.rivals import RIVALS
from benchmarks.comparison.scores import Scores
from benchmarks.comparison.trial import Trial, error_bar_scores, sobol_points
from benchmarks.families import FAMILIES, RESONANCES, member
from benchmarks.simulators import SIMULATORS, water

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))


@pytest.mark.parametrize("name", SIMULATORS)
def test_a_simulator_has_values_at_the_cubes_corners(name):
    simulator = SIMULATORS[name]
    values = simulator.f(np.random.default_rng(0).integers(2, size=(6, simulator.dimension)) * 1.0)
    assert values.shape == (6,)
    assert np.isfinite(values).all()
    assert np.ptp(values) > 0


def test_water_boils_at_372_756_kelvin_under_one_bar():
    temperatures = np.array([372.7, 372.75593, 372.8])
    liquid, boiling, steam = water(np.column_stack([(temperatures - 300) / 600, np.zeros(3)]))
    assert (liquid, steam) == pytest.approx((958.7, 0.590), rel=1e-3)
    assert 0.59 < boiling < 959


def test_cached_values_are_reused_until_f_changes():
    sizes = []
    simulator = replace(SIMULATORS["piston"], f=lambda x: sizes.append(len(x)) or x[:, 0])
    first, again = simulator.test_set(), simulator.test_set()
    assert sizes == [2000, 3]
    assert np.array_equal(first.values, again.values)
    assert np.array_equal(replace(simulator, f=lambda x: -x[:, 0]).test_set().values, -first.values)


@pytest.mark.parametrize("name", FAMILIES | RESONANCES)
def test_a_random_function_is_fixed_by_its_seed(name):
    first, again, other = (member(name, seed).test_set(100).values for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_errors_are_relative_to_the_best_constant():
    test_set = problems.TestSet(np.zeros((3, 1)), np.array([0.0, 1, 5]), np.full(3, 1 / 3))
    assert test_set.errors(lambda _: np.ones(3)) == pytest.approx((1, 4 / (5 / 3)))


def test_noise_has_its_share_of_the_spread():
    problem, points = catalog.problem("piston+10%", 0), sobol_points(4000, 7, 0)
    noise = Trial(problem, 0, spread=3).f(points) - problem.f(points)
    assert noise.std() == pytest.approx(0.3, rel=0.05)


def test_true_error_bars_cover_95_percent_and_score_best():
    n = 20_000
    rng = np.random.default_rng(0)
    deviations = rng.uniform(0.1, 2, n)
    test_set = problems.TestSet(np.zeros((n, 1)), rng.normal(0, deviations), np.full(n, 1 / n))
    narrow, true, wide = (
        error_bar_scores(np.zeros(n), factor * deviations, test_set) for factor in (0.8, 1, 1.25)
    )
    assert true["coverage"] == pytest.approx(2 * norm.cdf(2) - 1, abs=0.005)
    assert true["interval"] < min(narrow["interval"], wide["interval"])
    assert true["correlation"] > 0.4


@pytest.mark.parametrize("kernel", [gp.gaussian, gp.matern])
def test_the_likelihoods_gradient_agrees_with_differences(kernel):
    points, logs = sobol_points(30, 3, 0), np.log([0.3, 0.7, 2, 1e-2])
    arguments = kernel, points, np.sin(points @ [5, 2, 1])
    numeric = approx_fprime(logs, lambda x: gp.negative_log_likelihood(x, *arguments)[0], 1e-7)
    assert gp.negative_log_likelihood(logs, *arguments)[1] == pytest.approx(numeric, abs=1e-5)


@pytest.fixture(scope="module")
def fitted():
    """A process on noisy values, and a maker of scikit-learn's with the same parameters."""
    points = sobol_points(40, 2, 0)
    values = np.sin(points @ [6, 2]) + np.random.default_rng(0).normal(0, 0.05, 40)
    process = gp.GaussianProcess(noisy=True).fit(points, values)
    lengths, variance = process._lengths, process._variance
    kernel = RBF(lengths) if process._kernel is gp.gaussian else Matern(lengths, nu=2.5)
    options = {"alpha": variance * process._nugget, "optimizer": None, "normalize_y": True}
    return process, points, values, GaussianProcessRegressor(variance * kernel, **options)


def test_the_gaussian_process_agrees_with_scikit_learn(fitted):
    process, points, values, oracle = fitted
    queries = sobol_points(50, 2, 1)
    expected = oracle.fit(points, values).predict(queries, return_std=True)
    assert np.allclose(process.predict(queries, return_std=True), expected)


def test_rank_one_updates_choose_as_refitting_does(fitted):
    process, points, _, oracle = fitted
    candidates = sobol_points(200, 2, 1)
    chosen = process.most_uncertain(candidates, 4)
    for point in chosen:
        deviations = oracle.fit(points, points[:, 0]).predict(candidates, return_std=True)[1]
        assert np.array_equal(point, candidates[deviations.argmax()])
        points = np.vstack([points, point])
        candidates = np.delete(candidates, deviations.argmax(), axis=0)


@pytest.mark.parametrize("method", RIVALS)
def test_a_rival_keeps_to_its_budget_and_learns_a_smooth_function(method):
    for package in {"Tasmanian", "openturns"}.intersection(RIVALS[method].packages):
        pytest.importorskip(package)
    sizes, d = [], min(2, RIVALS[method].dimensions[-1])

    def f(x):
        sizes.append(len(x))
        return np.exp(x.sum(axis=1))

    problem = problems.Problem("exp", f, d, 0, 1, budget=50, smooth=True)
    variants = next(RIVALS[method].run(Trial(problem, 0, spread=1)))
    assert sum(sizes) == 50 * (len(variants) if method == "sparse-grid" else 1)
    assert min(problem.test_set(400).errors(variant.predict)[0] for variant in variants) < 0.01


@pytest.mark.parametrize("method", command.CONTENDERS)
def test_no_method_starts_before_its_clock(method):
    calls = []
    problem = problems.Problem("counted", calls.append, 2, 0, 1, budget=20, smooth=True)
    command.CONTENDERS[method].run(Trial(problem, 0, spread=1))
    assert not calls


def test_drawn_functions_compare_seed_by_seed_and_fixed_ones_by_their_means():
    errors = {"ours": [1, 100, 19], "rival": [2, 800], "weak": [1e4]}
    scores = Scores(
        {"problem": name, "budget": 100, "method": method, "seed": seed, "mean": error}
        for name in ("sum5", "water")
        for method in errors
        for seed, error in enumerate(errors[method])
    )
    assert scores.ratio(("sum5", 100), "ours", "rival", "weak") == pytest.approx(1 / 4)
    assert scores.ratio(("water", 100), "ours", "weak", "rival") == pytest.approx(40 / 401)


def test_storing_replaces_a_problems_runs_unless_it_extends_them(tmp_path):
    first, second = ({"problem": "p", "seed": s, "budget": 9, "mean": 0.5} for s in (0, 1))
    store.write(tmp_path, "method", [first, second], ["scipy"])
    second, other = second | {"mean": 0.25, "coverage": 1.0}, first | {"problem": "q"}
    store.write(tmp_path, "method", [second, other], [], extend=True)
    assert store.read(tmp_path) == [{"method": "method"} | run for run in (first, second, other)]
    store.write(tmp_path, "method", [first], [])
    assert store.read(tmp_path) == [{"method": "method"} | run for run in (first, other)]
    assert store.versions(tmp_path)["method"].keys() == {"Python", "numpy", "scipy"}


def test_the_command_fails_when_errors_pass_the_stored_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(command, "STORED", tmp_path / "stored")
    arguments = ["compare", "--problems", "sum5", "--max-budget", "100", "--out", str(tmp_path)]
    assert main([*arguments, "--store"]) == main(arguments) == 0
    assert "| sum5 | 100 |" in (tmp_path / "compare.md").read_text(encoding="utf-8")
    (run,) = store.read(command.STORED)
    store.write(command.STORED, "annr-smooth", [run | {"mean": run["mean"] / 5}], [])
    assert main(arguments) == 1
    assert main([*arguments, "--store", "--missing", "--seeds", "2"]) == 0
    first, second = store.read(command.STORED)
    assert (first["mean"], second["seed"]) == (pytest.approx(run["mean"] / 5, rel=1e-3), 1)
