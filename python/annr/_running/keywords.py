"""Calling f with the names of the axes."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from annr._arguments import Array
from annr._domains import Domain, Keywords


def on_points(f: Callable[..., Any], domain: Domain, keywords: bool) -> Callable[[Array], Any]:
    """f as a function of points. A misfit is raised now, not stored as a failure of each point."""
    names = ", ".join(domain.names)
    misfit = _misfit(f, (), dict.fromkeys(domain.names))
    if keywords and misfit:
        raise TypeError(f"with keywords=True, f must take the axes {names} by name: {misfit}")
    if not keywords and not misfit and _misfit(f, (None,), {}):
        raise TypeError(f"f takes the axes {names} by name, not one array: pass keywords=True")
    return partial(_call, f, Keywords(domain)) if keywords else f


def _misfit(f: Callable[..., Any], args: tuple[None, ...], kwargs: dict[str, None]) -> str | None:
    """Why f cannot be called so. None if it can, or does not tell, as compiled functions may."""
    try:
        signature = inspect.signature(f, follow_wrapped=False)
    except (TypeError, ValueError):
        return None
    try:
        signature.bind(*args, **kwargs)
    except TypeError as error:
        return str(error)
    return None


def _call(f: Callable[..., Any], keywords: Keywords, points: Array) -> Any:
    return f(**keywords(points))
