"""Between ANNR's keyword arguments and the core's options."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from annr import _core
from annr._arguments import as_choice, as_count, as_flag, as_nonnegative
from annr._by_output import BY_OUTPUT

_ENUMS: dict[str, Any] = {
    "strategy": _core.Strategy,
    "predictor": _core.Predictor,
    "search": _core.Search,
}
_FLAGS = ("rescale", "log", "labels")
_OPTIONAL: dict[str, Callable[[Any, str], object]] = {
    "lam": as_nonnegative,
    "max_angle": as_nonnegative,
    "walk_steps": partial(as_count, minimum=1),
    "n_initial": as_count,
    "corners": as_flag,
    "seed": partial(as_count, maximum=2**64 - 1),
    "threads": partial(as_count, minimum=1),
}
SETTINGS = (*_ENUMS, *_FLAGS, *_OPTIONAL, *BY_OUTPUT)


class _Unnamed(str):
    """A default that can be told from the same word given by the user."""


# With a goal, whose search needs the smooth model, it stands for "smooth".
NEAREST: Any = _Unnamed("nearest")


def to_option(name: str, value: Any) -> Any:
    if name in _ENUMS:
        members = _ENUMS[name].__members__
        return members[as_choice(value, name, members)]
    if name in _FLAGS:
        return as_flag(value, name)
    return None if value is None else _OPTIONAL[name](value, name)


def to_options(settings: Mapping[str, Any]) -> _core.Options:
    """Without those that `ByOutput` fills in."""
    options = _core.Options()
    for name, value in settings.items():
        if name not in BY_OUTPUT:
            setattr(options, name, to_option(name, value))
    if settings.get("predictor") is NEAREST and settings.get("goal") is not None:
        options.predictor = _core.Predictor.smooth
    return options


def from_options(options: _core.Options) -> dict[str, Any]:
    choices = {name: getattr(options, name).name for name in _ENUMS}
    return choices | {name: getattr(options, name) for name in (*_FLAGS, *_OPTIONAL)}
