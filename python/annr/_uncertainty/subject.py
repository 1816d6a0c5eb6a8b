"""Some outputs of a model at one moment, with the inputs' draws and the model's doubt."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from annr import _core
from annr._arguments import Array
from annr._density.lattice import shifted_lattices
from annr._outputs import Outputs
from annr._surrogate import Predictor, Surrogate

COPIES = 8  # of a lattice; their scatter is the sampling error
SHAPES = 200  # of the model's error, which give its effect within 5%

# With fewer values, in all and for each axis, residuals say too little about the model's error.
_FEWEST_VALUES, _FEWEST_PER_AXIS = 12, 2
_NOTABLE_FAILURES = 0.005  # of the probability


@dataclass(frozen=True)
class Subject:
    """`model` has only the chosen outputs, whose form and names are given."""

    model: Surrogate
    form: Outputs
    names: list[str]
    predictor: Predictor

    @classmethod
    def of(cls, live: Surrogate, output: int | str | None, predictor: Predictor) -> Subject:
        model, form = live.snapshot(), live.outputs
        names = ["f"] if form.names == ["value"] else form.names
        if output is None:
            return cls(model, form, names, predictor)
        columns = form.columns(output)
        return cls(
            model.snapshot(columns), form.part(output), [names[i] for i in columns], predictor
        )

    def rng(self) -> np.random.Generator:
        """The same for the same model."""
        return np.random.default_rng(self.model.seed)

    def check_has_magnitude(self, call: str) -> None:
        if self.model.labels:
            raise ValueError(
                f"labels have no magnitude, so {call}() does not apply; for a label's share, "
                "count it in predict(domain.sample(n))"
            )

    def lattices(self, size: int, columns: int, copies: int, rng: np.random.Generator) -> Array:
        """Probabilities, `(columns, copies, size, free axes)`."""
        free = len(self.model.domain.free)
        unit = shifted_lattices(size, columns * free, copies, rng)
        return np.moveaxis(unit.reshape(copies, size, free, columns), -1, 0)

    def at_probabilities(self, unit: Array) -> Array:
        """The points of the bounding box with these quantiles on the free axes."""
        domain = self.model.domain
        points = np.tile(domain.lower, (*unit.shape[:-1], 1))
        for column, index in enumerate(domain.free):
            points[..., index] = domain.axes[index].quantile(unit[..., column])
        return points

    def sample(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """Independent draws, for domains that lattices do not fit."""
        points = self.model.domain.sample(int(np.prod(shape)), int(rng.integers(2**63)))
        return points.reshape(*shape, -1)

    def values(self, points: Array) -> Array:
        """`(..., k)` for points `(..., d)`."""
        values = self.model.predict(points.reshape(-1, points.shape[-1]), self.predictor)
        if not np.isfinite(values).all():
            raise ValueError("f is minus infinity in a part of the domain, so it has no variance")
        return values.reshape(*points.shape[:-1], -1)

    def doubt(self, points: Array) -> tuple[Array, Array, Array]:
        """Values and deviations `(n, k)`, and shapes `(n, SHAPES)` that make errors of those."""
        values, deviations = self.model.predict_with_std(points, self.predictor)
        return values, deviations, _core.error_shapes(self.model.fitted, points, SHAPES, 0)

    def caveats(self, rng: np.random.Generator) -> list[str]:
        """Why a result over the inputs may be further off than its errors say."""
        notes, count = [], self.model.fitted.known_count()
        if count < max(_FEWEST_VALUES, _FEWEST_PER_AXIS * (len(self.model.domain.free) + 1)):
            notes.append(
                f"{count} values are too few to judge the model's error: evaluate f more often"
            )
        if len(self.model.failed):
            share = np.mean(self.model.feasible(self.sample((8192,), rng)) < 0.5)
            if share >= _NOTABLE_FAILURES:
                notes.append(
                    f"f gave no value in a region of probability {share:.2g}, which the model "
                    "fills in from its neighbours"
                )
        return notes

    def errors_in_form(self, rows: Array) -> Any:
        """Real numbers `(..., k)` in the form of f's values, with plain floats for numbers."""
        return plain(self.form.decode_spread(rows))


def plain(form: Any) -> Any:
    if isinstance(form, dict):
        return {name: plain(part) for name, part in form.items()}
    return form if form.ndim else form.item()


def root_mean_square(changes: Array, axis: int = -1) -> Array:
    """Infinite where an infinite deviation has made NaN."""
    return np.asarray(np.nan_to_num(np.sqrt(np.mean(changes**2, axis)), nan=np.inf, posinf=np.inf))


def error_of_mean(estimates: Array) -> Array:
    """Of independent estimates along the first axis."""
    return np.asarray(estimates.std(axis=0, ddof=1) / np.sqrt(len(estimates)))
