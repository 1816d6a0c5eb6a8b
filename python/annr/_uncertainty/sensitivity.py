"""Sobol indices of the model, by the estimators of Saltelli et al. (2010) and Jansen (1999)."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from annr._arguments import Array
from annr._optional import needs_extra
from annr._uncertainty.subject import COPIES, Subject, error_of_mean, root_mean_square
from annr._uncertainty.text import MOST_OUTPUTS, table, with_notes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SIZES = (256, 8192)  # of a lattice, at least and at most
_PREDICTIONS = 2**16  # for each copy of it, and so many numbers of all the outputs:
_MOST_NUMBERS = 2**22
_DOUBTED = 1400  # places, whose correlations cost the square
_ROUGH = 0.05  # With larger errors, the model has often missed a whole term of f.
_ROUNDING = 1e-14  # A deviation below this share of f is that of a constant.


class Sensitivity:
    """Sobol indices: the shares of f's variance that come from each input.

    Each is `(d,)` for a number. Other values of f keep their form, with a last axis of d. Each
    error is one standard deviation, and includes the model's. A constant f has indices of 0.

    Attributes:
        names: The axes.
        first: The share that each input explains alone.
        total: The share in which it takes any part. Near 0, the input may be fixed.
        first_error: The error of `first`.
        total_error: The error of `total`.
        notes: What the call warned of.
    """

    def __init__(self, subject: Subject) -> None:
        subject.check_has_magnitude("sensitivity")
        domain, rng, self._outputs = subject.model.domain, subject.rng(), subject.names
        blocks = len(domain.free) + 2
        wanted = min(_PREDICTIONS, _MOST_NUMBERS / len(subject.names)) / blocks
        size = 2 ** int(np.log2(np.clip(wanted, *_SIZES)))
        # The parts of a complex number share their indices, which the real part's column holds.
        groups = np.arange(len(subject.names))
        groups[np.array(subject.form.real_parts, dtype=int) + 1] -= 1

        origin, unit = _scale(subject, groups)
        parts = np.zeros((COPIES, 2 * blocks - 3, len(groups)))
        for own in parts:
            values = subject.values(_design(subject, size, rng))
            np.add.at(own.T, groups, _variances((values - origin) / unit).T)
        whole = parts.mean(axis=0)
        varies = np.sqrt(whole[0]) * unit > _ROUNDING * np.abs(origin)
        indices = _indices(whole) * varies
        # Each copy's deviation from the ratio of the means, since one copy may see no variance.
        residuals = (parts[:, 1:] - indices * parts[:, :1]) / np.where(varies, whole[0], np.inf)
        doubts = _model_errors(subject, _design(subject, _DOUBTED // blocks, rng), groups, unit)
        errors = np.minimum(np.hypot(error_of_mean(residuals), doubts * varies), 1)

        self._flat = np.zeros((4, len(groups), domain.dimension))
        self._flat[..., domain.free] = np.stack(
            [*np.split(indices, 2), *np.split(errors, 2)]
        ).swapaxes(1, 2)
        self._flat[1] = self._flat[1].clip(0, 1)
        self._flat[0] = self._flat[0].clip(0, self._flat[1])
        self._shown = list(np.unique(groups))
        self._constant = [self._name(k) for k in self._shown if not varies[k]]
        self.names: tuple[str, ...] = domain.names
        self.first, self.total, self.first_error, self.total_error = (
            _real(subject.form.decode_gradient(rows)) for rows in self._flat
        )
        notes = subject.caveats(rng)
        if not notes and errors.max() > _ROUGH:
            notes.append(
                f"the model is so rough that an index has an error of {errors.max():.2g}, and may "
                "be off by several of those: evaluate f more often"
            )
        self.notes = tuple(notes)

    def _name(self, output: int) -> str:
        return self._outputs[output].removesuffix(".real")

    def plot(self, ax: Any = None) -> Axes | Any:
        """Draw both indices with two errors to either side; of over nine outputs, `total` alone.

        Returns:
            The matplotlib axes, or an array of them.

        Raises:
            ImportError: Without matplotlib.
        """
        with needs_extra("plot"):
            from annr._uncertainty.plots import draw_indices

        outputs = [self._name(k) for k in self._shown]
        return draw_indices(ax, outputs, self.names, self._flat[:, self._shown])

    def __repr__(self) -> str:
        tables = []
        for k in self._shown[:MOST_OUTPUTS]:
            first, total, first_error, total_error = self._flat[:, k]
            rows = [[self._name(k), "first", "total"]]
            for i in np.argsort(-total, kind="stable"):
                pairs = (first[i], first_error[i]), (total[i], total_error[i])
                rows.append([self.names[i], *(f"{x:.4f} ± {error:.4f}" for x, error in pairs)])
            tables.append(table(rows))
        constant = ", ".join(self._constant[:MOST_OUTPUTS])
        notes = [f"constant at every evaluation, so no input matters: {constant}"] * bool(constant)
        return with_notes("\n\n".join(tables), [*notes, *self.notes], len(self._shown))


def _scale(subject: Subject, groups: Any) -> tuple[Array, Array]:
    """An origin at which a constant is exactly 0, and a unit in which no square overflows."""
    values = np.nan_to_num(subject.model.data()[1], neginf=0)
    origin, unit = np.median(values, axis=0), np.zeros(len(groups))
    np.maximum.at(unit, groups, np.abs(values - origin).max(axis=0))
    return origin, np.where(unit > 0, unit, 1.0)[groups]


def _design(subject: Subject, size: int, rng: np.random.Generator) -> Array:
    """`(2 + free axes, size, d)`: draws A and B, then A with each axis in turn from B."""
    domain = subject.model.domain
    pair = subject.at_probabilities(subject.lattices(size, 2, 1, rng)[:, 0])
    if not domain.contains(pair).all():
        pair = subject.sample((2, size), rng)
    from_second = np.eye(domain.dimension, dtype=bool)[domain.free, np.newaxis]
    mixed = np.where(from_second, pair[1], pair[0])
    if not domain.contains(mixed).all():
        raise ValueError(
            f"Sobol indices need independent inputs, but the domain, {domain!r}, makes the range "
            "of one depend on another. Describe it by independent axes, such as a ratio, and "
            "convert them inside f"
        )
    return np.concatenate([pair, mixed])


def _variances(values: Array) -> Array:
    """From a design's values `(blocks, size, ...)`: the variance, the first parts, the totals."""
    centred = values - values[:2].mean(axis=(0, 1))
    changes = centred[2:] - centred[0]
    variance = (centred[:2] ** 2).mean(axis=(0, 1))
    first, total = (centred[1] * changes).mean(axis=1), (changes**2).mean(axis=1) / 2
    return np.concatenate([variance[np.newaxis], first, total])


def _indices(variances: Array) -> Array:
    return np.asarray(variances[1:] / np.where(variances[0] == 0, np.inf, variances[0]))


def _model_errors(subject: Subject, design: Array, groups: Any, unit: Array) -> Array:
    """How far the model's plausible errors move the indices, `(2 * free axes, outputs)`."""
    shape = (*design.shape[:2], -1)
    values, deviations, shapes = (
        part.reshape(shape) for part in subject.doubt(design.reshape(-1, design.shape[-1]))
    )
    shapes = np.concatenate([np.zeros_like(shapes[..., :1]), shapes], axis=-1)  # First, no error.
    errors = np.zeros((2 * len(design) - 4, len(groups)))
    with np.errstate(invalid="ignore", over="ignore"):
        for group in np.unique(groups):
            moved = (
                (values[..., [k]] + deviations[..., [k]] * shapes) / unit[k]
                for k in np.flatnonzero(groups == group)
            )
            indices = _indices(np.sum([_variances(part) for part in moved], axis=0))
            errors[:, group] = root_mean_square(indices[:, 1:] - indices[:, :1])
    return np.minimum(errors, 1)


def _real(form: Any) -> Any:
    return {name: x.real for name, x in form.items()} if isinstance(form, dict) else form.real
