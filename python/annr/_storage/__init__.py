"""Models in SQLite files. docs/file-format.md describes the format."""

from annr._storage.checkpoint import Checkpoint, checkpoints_of
from annr._storage.files import load, save
from annr._storage.paths import FilePath, as_path

__all__ = ["Checkpoint", "FilePath", "as_path", "checkpoints_of", "load", "save"]
