"""Optional dependencies."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    """Wrap the imports of an extra, so that a missing one says what to install."""
    try:
        yield
    except ImportError as error:
        raise ImportError(f'{error}. Install annr with the extra "{extra}".') from error
