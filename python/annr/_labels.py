"""Class labels as numbers: integers and booleans as themselves, strings by their place."""

from __future__ import annotations

import math
import numbers
import operator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from annr._arguments import Array, is_missing

KINDS = ("integer", "boolean", "string")
_MAX_INTEGER = 2**53  # Beyond it, two integers can be the same float.


class Coding(NamedTuple):
    kind: str
    names: tuple[str, ...] = ()

    def decode(self, codes: Array) -> NDArray[Any]:
        if self.kind == "string":
            return np.asarray(np.array(self.names, dtype=str)[codes.astype(np.intp)])
        return codes.astype(bool if self.kind == "boolean" else np.int64)


def encode_labels(
    coding: Coding | None, result: Any, count: int, name: str
) -> tuple[Coding | None, Array]:
    """The coding with any new labels, and the `(count, 1)` codes. A missing label is NaN."""
    labels = np.asarray(result, dtype=object)
    if labels.size != count:
        raise ValueError(
            f"{name} must hold one label for each of {count} point(s), but has shape {labels.shape}"
        )
    if isinstance(result, np.ma.MaskedArray):
        labels = np.where(result.mask, np.nan, labels)
    kind = coding.kind if coding else None
    places = {label: place for place, label in enumerate(coding.names if coding else ())}
    codes = np.full((count, 1), np.nan)
    for row, label in enumerate(labels.flat):
        if is_missing(label) or label in (math.inf, -math.inf):
            continue
        own = _kind_of(label, name)
        kind = kind or own
        if own != kind and ("string" in (own, kind) or label not in (0, 1)):
            raise TypeError(f"{name} holds the {own} {label!r}, but earlier labels are {kind}s")
        # str() of an enum's member would give its qualified name.
        codes[row] = (
            places.setdefault(str.__str__(label), len(places)) if own == "string" else label
        )
    return Coding(kind, tuple(places)) if kind else None, codes


def _kind_of(label: Any, name: str) -> str:
    if isinstance(label, str):
        return "string"
    if isinstance(label, bool | np.bool_):
        return "boolean"
    if (
        isinstance(label, numbers.Real)
        and label % 1 == 0
        and abs(operator.index(math.floor(label))) <= _MAX_INTEGER
    ):
        return "integer"
    raise TypeError(
        f"with labels=True, {name} must be strings, booleans or integers up to 2**53, "
        f"not {label!r:.80}"
    )
