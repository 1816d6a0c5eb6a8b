"""The paths of a model file and of the files beside it."""

from __future__ import annotations

import errno
import os
from pathlib import Path

FilePath = str | os.PathLike[str]


def as_path(path: FilePath, name: str) -> Path:
    """The file itself, whatever links lead to it and wherever f moves the working directory."""
    if not isinstance(path, (str, os.PathLike)):
        raise TypeError(f"{name} must be a path, not {path!r}")
    resolved = Path(os.path.realpath(os.path.expanduser(path)))
    if resolved.is_dir():
        raise IsADirectoryError(errno.EISDIR, f"{name} must be a file, but {resolved} is a folder")
    if resolved.exists() and not resolved.is_file():
        raise ValueError(f"{name} must be a regular file, which {resolved} is not")
    return resolved


def sibling(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


def fingerprint(path: Path) -> tuple[int, int, int] | None:
    """It changes when the file does. None if there is no file."""
    try:
        file = path.stat()
    except FileNotFoundError:
        return None
    return file.st_ino, file.st_size, file.st_mtime_ns
