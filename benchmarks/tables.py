"""Markdown tables and figures, printed and kept in the output folder."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(_cell, line))} |\n" for line in lines)


def _cell(value: object) -> str:
    if value is None:
        return "–"
    if isinstance(value, float):
        return f"{value:.0f}" if 1000 <= abs(value) < 1e6 else f"{value:.3g}"
    return str(value)


def with_spread(values: Sequence[float]) -> str:
    """The mean, and the standard deviation if there are several values."""
    mean = _cell(float(np.mean(values)))
    return f"{mean} ± {np.std(values, ddof=1):.2g}" if len(values) > 1 else mean


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def publish(text: str, path: Path) -> None:
    print(text)
    path.write_text(text, encoding="utf-8")


def save_figure(figure: Figure, path: Path) -> None:
    """Write a PNG with a palette, which is small enough for the manual."""
    figure.savefig(path, dpi=90)
    with Image.open(path) as image:
        reduced = image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    reduced.save(path, optimize=True)
    print(f"Wrote {path}")
