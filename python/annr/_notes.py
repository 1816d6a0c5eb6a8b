"""Adding advice to an exception that is not annr's own."""

from __future__ import annotations

import logging
import sys


def add_note(error: BaseException, note: str) -> None:
    if sys.version_info >= (3, 11):
        error.add_note(note)
    else:
        error.__dict__.setdefault("__notes__", []).append(note)
        logging.getLogger("annr").error(note)  # Tracebacks do not show notes yet.
