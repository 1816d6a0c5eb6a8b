"""Calling f with the names of the axes."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from annr._arguments import Array
from annr._domains import Domain, Keywords


def by_name(f: Callable[..., Any], domain: Domain) -> Callable[[Array], Any]:
    """f as a function of points. A misfit is raised now, not stored as a failure of each point."""
    try:
        signature = inspect.signature(f, follow_wrapped=False)
    except (TypeError, ValueError):  # Compiled functions may not tell.
        pass
    else:
        try:
            signature.bind(**dict.fromkeys(domain.names))
        except TypeError as error:
            raise TypeError(
                f"with keywords=True, f must take the axes {', '.join(domain.names)} "
                f"by name: {error}"
            ) from None
    return partial(_call, f, Keywords(domain))


def _call(f: Callable[..., Any], keywords: Keywords, points: Array) -> Any:
    return f(**keywords(points))
