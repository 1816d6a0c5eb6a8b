"""Arguments that pick axes, by index or by name, and outputs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from annr._arguments import as_count, as_numbers
from annr._labelled import places_named

Axis = int | str


def axis_index(axis: Axis, names: Sequence[str], argument: str) -> int:
    if not isinstance(axis, str):
        return as_count(axis, argument, -len(names), len(names) - 1) % len(names)
    found = places_named(axis, names)
    if len(found) != 1:
        raise ValueError(f"{argument}: no axis is named {axis!r}; the axes are {', '.join(names)}")
    return found[0]


def axis_indices(axes: Axis | Iterable[Axis], names: Sequence[str], argument: str) -> list[int]:
    listed = [axes] if isinstance(axes, str) or not isinstance(axes, Iterable) else list(axes)
    indices = [axis_index(axis, names, argument) for axis in listed]
    if not indices or len(set(indices)) < len(indices):
        raise ValueError(f"{argument} must hold at least one axis and none twice, not {listed}")
    return indices


def axis_values(
    values: Mapping[Axis, float], names: Sequence[str], argument: str
) -> dict[int, float]:
    """A coordinate for each of some axes."""
    if not isinstance(values, Mapping):
        raise TypeError(f"{argument} must map axes to coordinates, as in {{{names[0]!r}: 0.5}}")
    coordinates = as_numbers(list(values.values()), argument)
    if coordinates.ndim != 1 or not np.isfinite(coordinates).all():
        raise ValueError(f"{argument} must give one finite number for each axis, not {values}")
    return dict(zip(axis_indices(values, names, argument), coordinates.tolist(), strict=True))


def output_index(output: int, outputs: int) -> int:
    return as_count(output, "output", -outputs, outputs - 1) % outputs
