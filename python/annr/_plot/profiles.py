"""An output that is a curve or a spectrum, against its own index."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from annr._arguments import Array, as_numbers
from annr._layout import Field, spans
from annr._plot import curves, layout
from annr._plot.view import View
from annr._surrogate import Surrogate


def array_field(model: Surrogate, output: str | None) -> tuple[Field, list[int]]:
    """The array of that name, or else the first one, with its columns."""
    model.data()  # Says why, if there are no values yet.
    arrays = [(field, span) for field, span in spans(model.outputs.layout) if field.shape]
    for field, span in arrays:
        if output in (None, field.name):
            return field, list(range(span.start, span.stop))
    if not arrays:
        raise ValueError("f returns no array, so there is no index to draw it against")
    names = [field.name for field, _ in arrays if field.name]
    known = f"must be one of the arrays {names}" if names else "is for a key of f's dict"
    raise ValueError(f"output {known}, not {output!r}")


def draw_profiles(view: View, ax: Any, field: Field, at: Any, x: Any) -> Axes:
    points = view.center[np.newaxis] if at is None else _points(view, at)
    title, places = _places(x, field)
    whole = curves.cut_at(view, points, places, view.outputs, has_room=True)

    def by_curve(rows: Array) -> Array:
        """From `(..., points, columns)` to `(..., entries, curves)`."""
        parts = 2 if field.complex else 1
        split = rows.reshape(*rows.shape[:-2], -1, len(places), parts)
        return np.moveaxis(split, -2, -3).reshape(*rows.shape[:-2], len(places), -1)

    values = by_curve(whole.values)
    has_band = len(whole.band) and values.shape[1] <= layout.MAX_LEGEND
    cut = curves.Cut(places, values, by_curve(whole.band) if has_band else np.empty((0, 0, 0)))
    stem = field.name or "f"
    rows = Field(stem, field.shape[:-1], field.complex).names(stem)
    where = [view.text_of(point, view.domain.free) for point in points]
    labels = [
        ", ".join([*([row] if len(rows) > 1 else []), *([text] if len(where) > 1 else [])])
        for text in where
        for row in rows
    ]
    panel = layout.single(ax)
    scale = curves.scale_with_band(view, [cut])
    lines = panel.plot(places, scale.heights(values))
    for line, label in zip(lines, labels, strict=True):
        line.set_label(label or stem)
    if 1 < len(lines) <= layout.MAX_LEGEND:
        panel.legend(fontsize="small")
    if x is None:
        panel.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    panel.margins(x=0)
    scale.frame(panel)
    curves.draw_bands(view, panel, cut, [line.get_color() for line in lines], in_steps=False)
    panel.set(xlabel=title, ylabel=stem)
    panel.set_title(where[0] if len(where) == 1 else "", fontsize="small")
    return panel


def _points(view: View, at: Any) -> Array:
    points = view.domain.points_of(at).reshape(-1, view.domain.dimension)
    if not len(points) or not view.domain.contains(points).all():
        raise ValueError(f"at must hold points of the domain, not {at!r:.200}")
    return points


def _places(x: Any, field: Field) -> tuple[str, Array]:
    """The horizontal axis's title, and where each entry lies along it."""
    count = field.shape[-1]
    if x is None:
        return "index", np.arange(count, dtype=float)
    title = getattr(x, "name", None)
    if isinstance(x, Mapping) and len(x) == 1:
        ((title, x),) = x.items()
    places = as_numbers(x, "x")
    if places.shape != (count,):
        raise ValueError(f"x must hold {count} numbers, one for each entry, not {places.shape}")
    return str(title or ""), places
