"""The known answers that the reliability and sensitivity benchmarks judge by."""

import math

import numpy as np
import pytest

from benchmarks import effort, sensitivity
from benchmarks.reliability import problems

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", ["curved2", "regions2", "regions6", "jump2", "jump4"])
def test_a_random_limit_state_fails_as_often_as_it_says(name):
    problem = problems.load(name, 7)
    scores, weights = problems.wide_scores(2**17, problem.dimension, 1 + 4 / problem.dimension, 0)
    assert weights @ (problem.f(scores) < 0) == pytest.approx(problem.truth, rel=0.08, abs=0)


def test_the_four_branches_have_their_published_probability():
    assert problems.load("FourBranch", 0).truth == pytest.approx(4.46e-3, rel=0.005)


@pytest.mark.parametrize("name", sensitivity.PROBLEMS)
def test_the_closed_forms_agree_with_plain_monte_carlo(name):
    rng = np.random.default_rng(0)
    problem = sensitivity.PROBLEMS[name](rng)
    a, b = rng.random((2, 40_000, problem.dimension))
    axis = problem.indices[1].argmax()
    mixed = problem.f(np.where(np.arange(problem.dimension) == axis, b, a))
    first, total = np.corrcoef(mixed, [problem.f(b), problem.f(a)])[0, 1:] * [1, -1] + [0, 1]
    assert [first, total] == pytest.approx(problem.indices[:, axis], abs=0.03)


def test_a_method_has_arrived_only_once_it_stays():
    run = [
        {"budget": 10 * (i + 1), "good": good} for i, good in enumerate([True, False, True, True])
    ]
    assert effort.needed(run, lambda record: record["good"]) == 30
    assert effort.needed(run[:2], lambda record: record["good"]) == math.inf
