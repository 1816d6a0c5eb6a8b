"""The slopes of the smooth model and of Gaussian processes, and their false extrema.

The comparison records both figures for every method too; see `comparison.trial.Lines`.
"""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .comparison import catalog
from .comparison.ours import OURS
from .comparison.report import PROCESSES, SMOOTH
from .comparison.rivals import RIVALS
from .comparison.trial import LINES, STEPS, Lines, Trial
from .problems import TEST_SEED, Problem
from .tables import figure, markdown, publish

BUDGET = 200


def cliff(x: np.ndarray) -> np.ndarray:
    """A gentle slope that loses four fifths of its height in one corner."""
    slope = 5 - 0.3 * x[:, 0] + 0.5 * x[:, 1] * x[:, 2] + 0.2 * np.sin(2 * x[:, 3] + x[:, 4])
    return slope * (1 - 0.8 / (1 + np.exp(-60 * (x[:, 0] * x[:, 5] + 0.3 * x[:, 1] - 0.75))))


CLIFF = Problem("cliff", cliff, 6, low=0, high=1, budget=BUDGET, smooth=True)


def far_from_the_cliff() -> Lines:
    """Along the first axis, where the last is below a quarter."""
    starts = np.random.default_rng(TEST_SEED).random((LINES, 1, 6)) * [0, 1, 1, 1, 1, 0.25]
    points = (starts + np.linspace(0, 1, STEPS + 1)[:, None] * np.eye(6)[0]).reshape(-1, 6)
    return Lines(points, cliff(points).reshape(LINES, -1))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--problems", nargs="*", default=["simulators"], help="besides the cliff")
    parser.add_argument("--seeds", type=int, default=3)


def main(args: argparse.Namespace) -> int:
    header = ["Problem", "Slopes' error", "GP's", "False extrema", "GP's"]
    publish(markdown(header, _rows(args.problems, args.seeds)), args.out / "gradients.md")
    return 0


def _rows(patterns: list[str], seeds: int) -> Iterator[list[object]]:
    for name in ["cliff", *catalog.select(patterns)]:
        ours, *others = (
            np.mean([_scores(name, method, seed) for seed in range(seeds)], axis=0)
            for method in (SMOOTH, *PROCESSES)
        )
        best = np.min(others, axis=0)
        yield [name, *map(figure, (ours[0], best[0], ours[1], best[1]))]


def _scores(name: str, method: str, seed: int) -> tuple[float, float]:
    problem = CLIFF if name == "cliff" else catalog.problem(name, seed)
    problem = replace(problem, budget=BUDGET, smaller_budgets=())
    lines = far_from_the_cliff() if name == "cliff" else Lines.across(problem)
    (model,) = next((OURS | RIVALS)[method].run(Trial(problem, seed, spread=0)))
    scores = lines.scores(model.predict)
    return scores["slopes"], scores["extrema"]
