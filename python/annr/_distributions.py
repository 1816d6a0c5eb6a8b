"""Reads other libraries' distributions into the core's tables, without importing them."""

from __future__ import annotations

import math
import numbers
import warnings
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from annr import _core
from annr._arguments import Array

# The quantile function, and that of the upper tail: of SciPy's frozen distributions, of its newer
# classes, and of statistics.NormalDist.
_QUANTILES = (("ppf", "isf"), ("icdf", "iccdf"), ("inv_cdf", ""))

_INDEPENDENT = (
    "Give each axis a distribution of one variable. For dependent inputs, give independent ones "
    "and combine them inside f"
)


class DistributionLike(Protocol):
    """A continuous distribution of one variable."""

    @property
    def cdf(self) -> Callable[..., Any]: ...


def is_distribution(entry: Any) -> bool:
    """Whether it is meant as one, usable or not."""
    return any(hasattr(entry, name) for name in ("ppf", "icdf", "inv_cdf", "rvs"))


def name_of(distribution: Any) -> str:
    """As the user would have written it, if that is known."""
    if family := getattr(getattr(distribution, "dist", None), "name", None):
        given = [("", x) for x in distribution.args]
        given += [(f"{key}=", x) for key, x in distribution.kwds.items()]
        shown = (key + (f"{x:.12g}" if isinstance(x, numbers.Real) else str(x)) for key, x in given)
        return f"{family}({', '.join(shown)})"
    text = " ".join(str(distribution).split())
    return "distribution" if text.startswith("<") or len(text) > 200 else text


def tabulate(distribution: Any, name: str) -> _core.Axis:
    """The core's axis. Errors name it, and say what to give instead."""
    try:
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # Of lost digits in the tails, which the table drops.
            lower, upper = _quantile_functions(distribution)
            support = distribution.support() if hasattr(distribution, "support") else None
            ends = (-math.inf, math.inf) if support is None else map(float, support)
            return _core.Axis.tabulated(lambda scores: _at_scores(lower, upper, scores), *ends)
    except ValueError as error:
        shown = name_of(distribution)
        shown = "" if shown == "distribution" else f", {shown}"
        raise ValueError(f"axis {name!r} of the domain{shown}: {error}") from None


Quantile = Callable[[Array], Any]


def _quantile_functions(distribution: Any) -> tuple[Quantile, Quantile]:
    """Of the lower tail's probability, and of the upper tail's."""
    if isinstance(distribution, type) or getattr(distribution, "numargs", False):
        raise ValueError("call the distribution with its parameters, as in scipy.stats.gamma(2.5)")
    family = type(getattr(distribution, "dist", distribution))
    if any("discrete" in base.__name__.lower() for base in family.__mro__):
        raise ValueError(
            "the distribution is discrete. Use annr.Integer(low, high) for equal chances, "
            "or give the axis (0, 1) and apply the distribution's quantile function inside f"
        )
    names = next((pair for pair in _QUANTILES if hasattr(distribution, pair[0])), None)
    if names is None:
        raise ValueError(f"the distribution is multivariate. {_INDEPENDENT}")
    lower = getattr(distribution, names[0])
    lower = np.vectorize(lower) if names[0] == "inv_cdf" else lower
    median = np.asarray(lower(np.array(0.5)))
    if median.ndim:
        raise ValueError(f"the distribution's parameters are arrays. {_INDEPENDENT}")
    if not np.isfinite(median):
        raise ValueError("the distribution's parameters are invalid, such as a scale of 0 or less")
    return lower, getattr(distribution, names[1], lambda tail: lower(1 - tail))


def _at_scores(lower: Quantile, upper: Quantile, scores: list[float]) -> list[float]:
    tails = np.array([math.erfc(abs(score) / math.sqrt(2)) / 2 for score in scores])
    is_upper = np.array(scores) > 0
    quantiles = np.empty(len(scores))
    for function, rows in ((lower, ~is_upper), (upper, is_upper)):
        if rows.any():
            quantiles[rows] = _where_possible(function, tails[rows])
    return list(quantiles)


def _where_possible(function: Quantile, tails: Array) -> Array:
    """NaN where a numerical inverse gives up, as some do far out."""
    try:
        return np.asarray(function(tails), dtype=float)
    except (ValueError, RuntimeError, ArithmeticError):
        if len(tails) == 1:
            return np.array([np.nan])
        return np.concatenate(
            [_where_possible(function, part) for part in np.array_split(tails, 2)]
        )
