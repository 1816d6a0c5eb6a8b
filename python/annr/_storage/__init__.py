"""Models in SQLite files. docs/file-format.md describes the format."""

from annr._storage.checkpoint import Checkpoint
from annr._storage.files import FilePath, load, save

__all__ = ["Checkpoint", "FilePath", "load", "save"]
