"""Between ANNR's keyword arguments and the core's options."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from annr import _core
from annr._arguments import as_choice, as_count, as_flag, as_nonnegative

_ENUMS: dict[str, Any] = {
    "strategy": _core.Strategy,
    "predictor": _core.Predictor,
    "search": _core.Search,
}
_FLAGS = ("rescale", "log", "labels", "relative")
_OPTIONAL: dict[str, Callable[[Any, str], object]] = {
    "lam": as_nonnegative,
    "max_angle": as_nonnegative,
    "walk_steps": partial(as_count, minimum=1),
    "n_initial": as_count,
    "corners": as_flag,
    "seed": partial(as_count, maximum=2**64 - 1),
    "threads": partial(as_count, minimum=1),
}
SETTINGS = (*_ENUMS, *_FLAGS, *_OPTIONAL, "noise")


def to_option(name: str, value: Any) -> Any:
    if name in _ENUMS:
        members = _ENUMS[name].__members__
        return members[as_choice(value, name, members)]
    if name in _FLAGS:
        return as_flag(value, name)
    return None if value is None else _OPTIONAL[name](value, name)


def to_options(settings: Mapping[str, Any]) -> _core.Options:
    options = _core.Options()
    for name, value in settings.items():
        if name == "noise":
            options.noise, options.estimates_noise = _as_noise(value)
        else:
            setattr(options, name, to_option(name, value))
    return options


def _as_noise(value: Any) -> tuple[float, bool]:
    """The level, and whether to estimate it."""
    if isinstance(value, str):
        if value != "auto":
            raise ValueError(f'noise must be None, a standard deviation or "auto", not {value!r}')
        return 0.0, True
    return 0.0 if value is None else as_nonnegative(value, "noise"), False


def from_options(options: _core.Options) -> dict[str, Any]:
    choices = {name: getattr(options, name).name for name in _ENUMS}
    noise = {"noise": "auto" if options.estimates_noise else options.noise or None}
    return choices | {name: getattr(options, name) for name in (*_FLAGS, *_OPTIONAL)} | noise
