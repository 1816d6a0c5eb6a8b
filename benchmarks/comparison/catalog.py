"""Every problem of the comparison, by name."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatch

from ..families import FAMILIES, RESONANCES, SPARSE, member
from ..problems import SUITE, Problem, TestSet
from ..simulators import SIMULATORS

NOISY = {
    f"{name}+{level:.0%}": (name, level)
    for name in ("water", "flame", "piston", "borehole", "wing_weight")
    for level in (0.01, 0.1)
}
NOISY_BUDGETS = (100, 300)
GROUPS = {
    "simulators": list(SIMULATORS),
    "families": list(FAMILIES),
    "sparse": list(SPARSE),
    "resonances": list(RESONANCES),
    "noisy": list(NOISY),
    "suite": list(SUITE),
}
PLANAR_TEST_SIZE, TEST_SIZE = 20_000, 10_000  # The most test points up to 2-D, and above.


def select(patterns: Sequence[str]) -> list[str]:
    """The problems that groups, names or wildcards stand for."""
    everything = [name for names in GROUPS.values() for name in names]
    chosen = []
    for pattern in patterns:
        names = GROUPS.get(pattern) or [name for name in everything if fnmatch(name, pattern)]
        if not names:
            raise SystemExit(f"{pattern!r} matches none of: {' '.join([*GROUPS, *everything])}")
        chosen += names
    return list(dict.fromkeys(chosen))


def group(name: str) -> str:
    return next(f"the group {title}" for title, names in GROUPS.items() if name in names)


def problem(name: str, seed: int) -> Problem:
    if name in NOISY:
        exact, level = NOISY[name]
        *smaller, budget = NOISY_BUDGETS
        return replace(SIMULATORS[exact], noise=level, budget=budget, smaller_budgets=(*smaller,))
    return (SIMULATORS | SUITE).get(name) or member(name, seed)


def unit_test_set(problem: Problem) -> TestSet:
    test_set = problem.test_set(PLANAR_TEST_SIZE if problem.dimension <= 2 else TEST_SIZE)
    return replace(test_set, points=(test_set.points - problem.low) / (problem.high - problem.low))


def packages(name: str) -> list[str]:
    """The packages that compute a problem's f."""
    simulator = SIMULATORS.get(NOISY[name][0] if name in NOISY else name)
    return [simulator.package] if simulator and simulator.package else []
