"""Builds this folder's C++ programs with $CXX, against the static library."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

FOLDER = Path(__file__).parent
ROOT = FOLDER.parents[1]


@contextmanager
def compiled(source: str, library: Path, *flags: str) -> Iterator[Path]:
    if not library.is_file():
        sys.exit(f"There is no library at {library}: name this build's with --library.")
    compiler = [os.environ.get("CXX", "c++"), "-std=c++17", "-O3", "-DNDEBUG", "-pthread", *flags]
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / Path(source).stem
        inputs = [f"-I{ROOT / 'cpp' / 'include'}", FOLDER / source, library]
        subprocess.run([*compiler, *inputs, "-o", program], check=True)
        yield program
