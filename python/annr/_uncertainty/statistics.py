"""The distribution of f under that of the inputs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from annr._arguments import Array, as_numbers
from annr._optional import needs_extra
from annr._uncertainty.subject import COPIES, Subject, error_of_mean, plain, root_mean_square
from annr._uncertainty.text import MOST_OUTPUTS, table, with_error, with_notes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIZES = (512, 8192)  # of a lattice, at least and at most
_MOST_NUMBERS = 2**22  # 32 MB of predictions are kept, unless that leaves too few
_DOUBTED = 1024  # places, whose correlations cost the square
_LEAST_INSIDE = 0.25  # of a lattice, or independent draws do better
# Moments are suspect if this much probability holds that much of the variance, as it does for a
# lognormal output from a deviation of 1.7 in its logarithm.
_FAR_TAIL, _TAIL_HEAVY = 0.001, 0.6
_SHOWN = (0.05, 0.5, 0.95)


class Statistics:
    """The mean, deviation and quantiles of f over the inputs' distribution.

    All have the form of f's values. Each error is one standard deviation, and includes the model's.

    Attributes:
        mean: The mean of f.
        std: Its standard deviation, without any noise.
        mean_error: The error of `mean`.
        std_error: The error of `std`.
        notes: What the call warned of.
    """

    def __init__(self, subject: Subject) -> None:
        subject.check_has_magnitude("statistics")
        rng, self._form, self._names = subject.rng(), subject.form, subject.names
        size = 2 ** int(np.log2(np.clip(_MOST_NUMBERS / COPIES / len(subject.names), *_SIZES)))
        points, self._weights = _weighted_draws(subject, size, COPIES, rng)
        values = subject.values(points)
        # In units that no square overflows, and in which a constant is exactly 0.
        self._origin = np.median(values[0], axis=0)
        self._unit = np.abs(values - self._origin).max(axis=(0, 1))
        self._unit[self._unit == 0] = 1
        self._values = (values - self._origin) / self._unit

        (places,), (self._shares,) = _weighted_draws(subject, _DOUBTED, 1, rng)
        centres, deviations, self._shapes = subject.doubt(places)
        self._centres, self._deviations = (
            (centres - self._origin) / self._unit,
            deviations / self._unit,
        )

        means = np.einsum("cn,cnk->ck", self._weights, self._values)
        mean = means.mean(axis=0)
        variances = np.einsum("cn,cnk->ck", self._weights, (self._values - mean) ** 2)
        shifts, widenings = self._moment_errors()
        self._flat = {
            "mean": self._origin + self._unit * mean,
            "std": self._unit * np.sqrt(variances.mean(axis=0)),
            "mean_error": self._unit * np.hypot(shifts, error_of_mean(means)),
            "std_error": self._unit * np.hypot(widenings, error_of_mean(np.sqrt(variances))),
        }
        self.mean: Any = plain(self._form.decode(self._flat["mean"]))
        self.std: Any = subject.errors_in_form(self._flat["std"])
        self.mean_error: Any = subject.errors_in_form(self._flat["mean_error"])
        self.std_error: Any = subject.errors_in_form(self._flat["std_error"])
        self.notes = (*subject.caveats(rng), *self._tail_caveats(mean))

    def _tail_caveats(self, mean: Array) -> list[str]:
        weights, names = self._weights.ravel() / COPIES, []
        for k, name in enumerate(self._names):
            squares = (self._values[..., k].ravel() - mean[k]) ** 2
            far = squares > _quantile(squares, weights, np.array(1 - _FAR_TAIL))
            if weights[far] @ squares[far] > _TAIL_HEAVY * (weights @ squares):
                names.append(name)
        note = (
            f"most of the variance of {', '.join(names[:MOST_OUTPUTS])} comes from the rarest "
            f"{_FAR_TAIL:.1%} of the inputs, so the mean and deviation may be far off, or not "
            "exist: use quantiles, or model the logarithm"
        )
        return [note] if names else []

    def _moment_errors(self) -> tuple[Array, Array]:
        """What the model's errors do to the mean and to the deviation of each output."""
        shares, deviations = self._shares[:, np.newaxis], self._deviations
        centred = self._centres - (shares * self._centres).sum(axis=0)
        variance = (shares * centred**2).sum(axis=0)[:, np.newaxis]
        with np.errstate(invalid="ignore", over="ignore"):
            shifts = (shares * deviations).T @ self._shapes
            growth = 2 * (shares * deviations * centred).T @ self._shapes - shifts**2
            growth += (shares * deviations**2).T @ self._shapes**2
            widenings = np.sqrt(np.maximum(variance + growth, 0)) - np.sqrt(variance)
            return root_mean_square(shifts), root_mean_square(widenings)

    def quantile(self, q: ArrayLike) -> Any:
        """The value that f stays below with probability `q`, with the axes of `q` in front.

        Beyond about 1e-4 from either end, `probability` is the better tool.

        Raises:
            ValueError: Unless `q` is between 0 and 1.
        """
        return plain(self._form.decode(self._quantiles(_as_probabilities(q), len(self._names))))

    def quantile_error(self, q: ArrayLike) -> Any:
        """The error of `quantile`.

        Raises:
            ValueError: Unless `q` is between 0 and 1.
        """
        errors = self._quantile_errors(_as_probabilities(q), len(self._names))
        return plain(self._form.decode_spread(errors))

    def _quantiles(self, q: Array, outputs: int) -> Array:
        weights = self._weights.ravel()
        found = [_quantile(self._values[..., k].ravel(), weights, q) for k in range(outputs)]
        return np.asarray(self._origin[:outputs] + self._unit[:outputs] * np.stack(found, axis=-1))

    def _quantile_errors(self, q: Array, outputs: int) -> Array:
        errors = []
        for k in range(outputs):
            copies = zip(self._values[..., k], self._weights, strict=True)
            sampling = error_of_mean(np.array([_quantile(*copy, q) for copy in copies]))
            centres = self._centres[:, k]
            with np.errstate(invalid="ignore"):
                moved = centres + self._deviations[:, k] * self._shapes.T
                others = np.array([_quantile(values, self._shares, q) for values in moved])
                changes = others - _quantile(centres, self._shares, q)
            errors.append(np.hypot(sampling, root_mean_square(changes, axis=0)))
        return np.asarray(self._unit[:outputs] * np.stack(errors, axis=-1))

    def plot(self, ax: Any = None) -> Axes | Any:
        """Draw each output's histogram; of more than nine outputs, their means and 90% ranges.

        Returns:
            The matplotlib axes, or an array of them.

        Raises:
            ImportError: Without matplotlib.
        """
        with needs_extra("plot"):
            from annr._uncertainty.plots import draw_histograms

        values = (self._origin + self._unit * self._values).reshape(-1, len(self._names))
        marks = self._quantiles(np.array([0.001, 0.05, 0.95, 0.999]), len(self._names))
        weights = self._weights.ravel() / COPIES
        return draw_histograms(ax, self._names, values, weights, self._flat["mean"], marks)

    def __repr__(self) -> str:
        shown, flat, q = min(len(self._names), MOST_OUTPUTS), self._flat, np.array(_SHOWN)
        values = np.vstack([flat["mean"][:shown], flat["std"][:shown], self._quantiles(q, shown)])
        errors = [flat["mean_error"][:shown], flat["std_error"][:shown]]
        errors += list(self._quantile_errors(q, shown))
        rows = [["", "mean", "std", *(f"{share:.0%}" for share in _SHOWN)]]
        for name, own, error in zip(self._names, values.T, np.transpose(errors), strict=False):
            rows.append([name, *map(with_error, own, error)])
        # One output reads better downwards.
        return with_notes(
            table(list(zip(*rows, strict=True)) if shown == 1 else rows),
            self.notes,
            len(self._names),
        )


def _weighted_draws(
    subject: Subject, size: int, copies: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Points `(copies, size, d)` of the domain, and weights that sum to 1 in each copy."""
    domain = subject.model.domain
    (unit,) = subject.lattices(size, 1, copies, rng)
    # Tails get more than their share of the points, since they may hold most of the variance.
    has_tails = np.array([any(domain.axes[index].is_cut) for index in domain.free])
    power = 1 + has_tails / np.sqrt(max(has_tails.sum(), 1))
    both = unit**power + (1 - unit) ** power
    weights = np.prod(power * (unit * (1 - unit)) ** (power - 1) / both**2, axis=-1)
    points = subject.at_probabilities(unit**power / both)
    inside = domain.contains(points)
    if inside.mean() < _LEAST_INSIDE:
        return subject.sample((copies, size), rng), np.full((copies, size), 1 / size)
    points[~inside], weights[~inside] = points[inside][0], 0
    return points, weights / weights.sum(axis=1, keepdims=True)


def _as_probabilities(q: ArrayLike) -> Array:
    shares = as_numbers(q, "q")
    if not ((shares >= 0) & (shares <= 1)).all():
        raise ValueError(f"q must be between 0 and 1, not {shares}")
    return shares


def _quantile(values: Array, weights: Array, q: Array) -> Array:
    values, weights = values[weights > 0], weights[weights > 0]
    order = np.argsort(values)
    below = np.cumsum(weights[order]) - weights[order] / 2
    return np.asarray(np.interp(q * weights.sum(), below, values[order]))
