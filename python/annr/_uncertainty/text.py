"""Results as readable tables."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Sequence

MOST_OUTPUTS = 12  # More would scroll the first ones away.
_WIDTH = 88


def with_error(value: float, error: float) -> str:
    """Both to the error's second digit."""
    if not (0 < error < math.inf and 0 < abs(value) < math.inf):
        return f"{value:.6g} ± {error:.2g}"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    return f"{value:#.{min(max(digits, 2), 10)}g}".rstrip(".") + f" ± {error:#.2g}".rstrip(".")


def table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
    return "\n".join(lines)


def with_notes(text: str, notes: Iterable[str], outputs: int = 1) -> str:
    lines = [text]
    if outputs > MOST_OUTPUTS:
        lines.append(f"... and {outputs - MOST_OUTPUTS} more outputs")
    lines += [textwrap.fill(f"Note: {note}.", _WIDTH, subsequent_indent="  ") for note in notes]
    return "\n".join(lines)
