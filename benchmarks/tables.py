"""Markdown tables and figures, printed and kept in the output folder."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

STYLES = {
    method: {"color": color, "linestyle": dashes, "marker": "."}
    for method, (color, dashes) in {
        "annr": ("tab:blue", "-"),
        "annr-linear": ("tab:blue", "--"),
        "annr-smooth": ("navy", "-"),
        "annr-paper": ("tab:green", "-"),
        "uniform": ("tab:gray", "-"),
        "sobol": ("tab:olive", "-"),
        "sobol-smooth": ("tab:olive", "--"),
        "defer": ("tab:red", "-"),
        "adaptive": ("tab:orange", "-"),
        "adaptive-linear": ("tab:orange", "--"),
    }.items()
}


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "".join(map(line, [header, ["---"] * len(header), *rows]))


def sparse_markdown(
    header: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1
) -> str:
    """Leaves out the rows and columns for which nothing ran. `labels` cells name each row."""
    rows = [row for row in rows if any(value is not None for value in row[labels:])]
    kept = [i for i in range(len(header)) if any(row[i] is not None for row in rows)]
    if not rows:
        return ""
    return markdown([header[i] for i in kept], [[row[i] for i in kept] for row in rows])


def line(cells: Sequence[object]) -> str:
    return f"| {' | '.join(map(cell, cells))} |\n"


def cell(value: object) -> str:
    if value is None:
        return "–"
    if isinstance(value, float):
        return f"{value:.0f}" if 1000 <= abs(value) < 1e6 else f"{value:.3g}"
    return str(value)


def figure(value: float | None) -> str | None:
    """Two digits, which is all that a few seeds support."""
    if value is None:
        return None
    return f"{value:.0f}" if 99.5 <= value < 1e5 else re.sub(r"e\+?(-?)0?", r"e\1", f"{value:.2g}")


def with_spread(values: Sequence[float]) -> str:
    """The mean, and the standard deviation if the values differ."""
    mean = cell(float(np.mean(values)))
    differ = np.ptp(values) > 1e-12 * np.abs(values).max()
    return f"{mean} ± {np.std(values, ddof=1):.2g}" if differ else mean


def publish(text: str, path: Path) -> None:
    print(text)
    path.write_text(text, encoding="utf-8")


def save_figure(figure: Figure, path: Path) -> None:
    """Write a PNG with a palette, which is small enough for the manual."""
    figure.savefig(path, dpi=90)
    with Image.open(path) as image:
        reduced = image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    reduced.save(path, optimize=True)
    print(f"Wrote {path}")
