"""Running f: limits, failures, and the serial and parallel loops."""

from annr._running.plan import Plan
from annr._running.start import execute

__all__ = ["Plan", "execute"]
