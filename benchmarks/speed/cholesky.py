"""The library's own Cholesky factorisation beside Eigen's."""

from __future__ import annotations

import subprocess
from collections.abc import Iterator

from .programs import ROOT, compiled
from .timing import Row, Setup

SIZES = (64, 160, 1000)  # A small and a large local fit, and a global one.
# A wheel must run on every processor, so the library gets Eigen without the wider instructions.
EIGEN_BUILDS = {"Eigen, as in a wheel": (), "Eigen, `-march=native`": ("-march=native",)}


def against_eigen(setup: Setup) -> Iterator[Row]:
    includes = [f"-I{ROOT / 'cpp' / 'src'}", f"-isystem{ROOT / 'third_party' / 'eigen'}"]
    for name, flags in EIGEN_BUILDS.items():
        with compiled("cholesky.cpp", setup.library, *includes, *flags) as program:
            for size in SIZES:
                ours, theirs = map(float, subprocess.check_output([program, str(size)]).split())
                yield Row(f"Cholesky factor, {size:,} rows", "µs", ours, name, theirs)
