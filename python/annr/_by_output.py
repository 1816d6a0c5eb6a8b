"""The settings that may name f's outputs, which are known only once there is a value."""

from __future__ import annotations

import copy
import numbers
import reprlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal

import numpy as np

from annr import _core
from annr._arguments import as_flag, as_nonnegative
from annr._goals import Threshold
from annr._layout import Layout, column_names, columns_named, spans

Level = float | Literal["auto"] | None
Noise = Level | Mapping[str, Level] | Sequence[Level]
Relative = bool | Mapping[str, bool] | Sequence[bool]
BY_OUTPUT = ("noise", "relative", "goal")


class MisfitError(ValueError):
    """The settings do not fit f's outputs, so no other evaluation would fare better."""


class ByOutput:
    """`noise`, `relative` and `goal` as they were given, checked and in plain types."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self._noise = _each(settings.get("noise"), "noise", _as_level)
        self._relative = _each(settings.get("relative", False), "relative", as_flag)
        self._goal = settings.get("goal")
        if not isinstance(self._goal, Threshold | None):
            raise TypeError(f"goal must be an annr.Threshold or None, not {self._goal!r}")

    def settings(self) -> dict[str, Any]:
        given = (self._noise, self._relative, self._goal)
        return dict(zip(BY_OUTPUT, map(copy.copy, given), strict=True))

    def fill(self, options: _core.Options) -> None:
        """Until `resolve`, the entries stand in any order, so that the core can check them."""
        noise, relative = (self._noise, self._relative)
        _set(options, None if _varies(noise) else noise, not _varies(relative) and relative)
        entries = [(level, False) for level in _entries(noise) if _varies(noise)]
        entries += [(None, flag) for flag in _entries(relative) if _varies(relative)]
        options.by_output = [_set(_core.OutputOptions(), *entry) for entry in entries]
        options.goal = self._goal and _core.Threshold(self._goal.level, 0)

    def resolve(self, layout: Layout) -> tuple[list[_core.OutputOptions], _core.Threshold | None]:
        """The core's `by_output` and `goal` for values of this form."""
        try:
            levels = _for_columns(self._noise, "noise", layout, None)
            flags = _for_columns(self._relative, "relative", layout, False)
            goal = self._goal and _core.Threshold(self._goal.level, _column_of(self._goal, layout))
        except ValueError as error:
            raise MisfitError(*error.args) from None
        if goal and flags[goal.output] and goal.level <= 0:
            raise MisfitError("goal: a relative output is positive, so its level must be too")
        for field, span in spans(layout):
            if field.complex and any(flags[span]):
                raise TypeError(f"with relative=True, values must be real, but f gives {field}")
        if not _varies(self._noise) and not _varies(self._relative):
            return [], goal
        return [_set(_core.OutputOptions(), *x) for x in zip(levels, flags, strict=True)], goal


def is_set(setting: Any) -> bool:
    """Whether `noise` or `relative` applies to any output."""
    return any(_entries(setting))


def _varies(setting: Any) -> bool:
    return isinstance(setting, dict | list)


def _entries(setting: Any) -> list[Any]:
    if isinstance(setting, dict):
        return list(setting.values())
    return setting if isinstance(setting, list) else [setting]


def _each(setting: Any, name: str, convert: Callable[[Any, str], Any]) -> Any:
    if isinstance(setting, Mapping):
        if not all(isinstance(key, str) for key in setting):
            raise TypeError(
                f"{name} must have the outputs' names as its keys, not {list(setting)}; "
                "to go by number, give a list"
            )
        return {key: convert(entry, f"{name}[{key!r}]") for key, entry in setting.items()}
    if isinstance(setting, list | tuple) or (isinstance(setting, np.ndarray) and setting.ndim):
        return [convert(entry, f"{name}[{i}]") for i, entry in enumerate(setting)]
    return convert(setting, name)


def _as_level(value: Any, name: str) -> Level:
    if value is None:
        return None
    if isinstance(value, str) and value == "auto":
        return "auto"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise (ValueError if isinstance(value, str) else TypeError)(
            f'{name} must be None, a standard deviation, or "auto" to estimate it, '
            f"not {reprlib.repr(value)}"
        )
    return as_nonnegative(value, name) or None


def _set(options: Any, level: Level, relative: bool) -> Any:
    options.noise = level if isinstance(level, float) else 0.0
    options.estimates_noise, options.relative = level == "auto", relative
    return options


def _for_columns(setting: Any, name: str, layout: Layout, default: Any) -> list[Any]:
    names = column_names(layout)
    if isinstance(setting, dict):
        entries = [default] * len(names)
        for key, entry in setting.items():
            for column in columns_named(layout, key, name):
                entries[column] = entry
        return entries
    if isinstance(setting, list) and len(setting) != len(names):
        raise ValueError(
            f"{name} has {len(setting)} entries, but needs one for each of f's outputs, "
            f"{reprlib.repr(names)}"
            + ("; for one by point, use tell(X, y, noise=)" if name == "noise" else "")
        )
    return setting if isinstance(setting, list) else [setting] * len(names)


def _column_of(goal: Threshold, layout: Layout) -> int:
    names = column_names(layout)
    if isinstance(goal.output, str):
        columns = columns_named(layout, goal.output, "goal")
    else:
        columns = [i for i in range(len(names)) if goal.output in (None, i)]
    if len(columns) != 1:
        raise ValueError(
            f"goal: the Threshold's output must be one of {reprlib.repr(names)}, or its number, "
            f"not {goal.output!r}"
        )
    return columns[0]
