"""What a model's points are spent on, where that is not f everywhere."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from annr._arguments import as_count


@dataclass(frozen=True)
class Threshold:
    """The goal of finding where f crosses a level, as for the probability of a failure.

    Args:
        level: In f's own units.
        output: Which output, by name or by number, if f has several.

    Examples:
        >>> import annr
        >>> model = annr.ANNR([(0, 1), (0, 1)], goal=annr.Threshold(0.5))
        >>> model.goal, model.predictor
        (Threshold(level=0.5, output=None), 'smooth')
    """

    level: float
    output: int | str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.level, bool) or not isinstance(self.level, numbers.Real):
            raise TypeError(f"a Threshold's level must be a number, not {self.level!r}")
        if not math.isfinite(self.level):
            raise ValueError(f"a Threshold's level must be finite, not {self.level}")
        object.__setattr__(self, "level", float(self.level))
        if not isinstance(self.output, str | None):
            object.__setattr__(self, "output", as_count(self.output, "a Threshold's output"))


def goal_to_spec(goal: Threshold | None) -> dict[str, Any] | None:
    """In JSON's types. Stored files hold this."""
    if goal is None:
        return None
    return {"kind": "threshold", "level": goal.level, "output": goal.output}


def goal_from_spec(spec: Mapping[str, Any] | None) -> Threshold | None:
    if spec is None:
        return None
    if spec["kind"] != "threshold":
        raise ValueError(f"unknown kind of goal: {spec['kind']!r}")
    return Threshold(spec["level"], spec.get("output"))
