"""Arithmetic on weights that are kept as logarithms."""

from __future__ import annotations

import numpy as np

from annr._arguments import Array

_NEGLIGIBLE_LOG = -100.0  # Beside 0. Far below it, exp underflows, which is slow.


def finite_max(logs: Array, axis: int = 0) -> Array:
    """The maximum along an axis, which is kept; 0 where every entry is minus infinity."""
    top = logs.max(axis=axis, keepdims=True)
    return np.where(np.isfinite(top), top, 0.0)


def log_abs(values: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.abs(values)))


def log_sum(logs: Array, axis: int = 0) -> Array:
    top = finite_max(logs, axis)
    terms = np.exp(np.maximum(logs - top, _NEGLIGIBLE_LOG))
    return np.asarray(np.log(terms.sum(axis=axis)) + logs.max(axis=axis))


def normalized(log_weights: Array) -> Array:
    """Weights that sum to one, or zeros if there is no weight at all."""
    weights = np.exp(log_weights - finite_max(log_weights))
    return np.asarray(weights / max(weights.sum(), 1.0))


def effective_size(weights: Array) -> float:
    """The number of independent draws that normalized weights are worth."""
    return 1.0 / float(weights @ weights) if weights.any() else 0.0
