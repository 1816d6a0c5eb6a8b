"""Compiles an exported table and calls it."""

import ctypes
import os
import shutil
import subprocess

import numpy as np
import pytest

WARNINGS = ["-Wall", "-Wextra", "-pedantic", "-Wshadow", "-Wconversion", "-Werror"]
CALLER = """
#include <fenv.h>
#include "NAME.h"

/* Returns the exceptions that a solver would trap. */
int call_many(const double *x, double *y, double *dy, int *status, int count) {
  int row;
  feclearexcept(FE_ALL_EXCEPT);
  for (row = 0; row < count; ++row, x += NAME_inputs, y += NAME_outputs) {
    status[row] = dy ? NAME_gradient(x, y, dy + row * NAME_inputs * NAME_outputs) : NAME(x, y);
  }
  return fetestexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
}

int outputs(void) { return NAME_outputs; }
"""


def tool(name):
    path = shutil.which(name)
    if path is None:
        assert not os.environ.get("CI"), f"CI needs {name}"
        pytest.skip(f"{name} is not installed")
    return path


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0 and not done.stderr, done.stderr[:3000]
    return done.stdout


class Table:
    """Every call also checks that it raised no floating-point exception."""

    def __init__(self, model, folder, tolerance=None, flags=("-O1",)):
        source = folder / "table.c"
        self.report = model.export(source, tolerance)
        self.header = source.with_suffix(".h").read_text(encoding="utf-8")
        (folder / "caller.c").write_text(CALLER.replace("NAME", source.stem))
        library = folder / f"table{len(list(folder.glob('*.so')))}.so"
        options = ["-std=c99", *WARNINGS, *flags, "-fPIC", "-shared"]
        run(tool("cc"), *options, source, folder / "caller.c", "-o", library, "-lm")
        self.library = ctypes.CDLL(str(library))
        self.outputs = self.library.outputs()

    def _call(self, points, with_gradient):
        points = np.ascontiguousarray(points, dtype=float)
        values = np.empty((len(points), self.outputs))
        slopes = np.empty((*values.shape, points.shape[1])) if with_gradient else None
        status = np.empty(len(points), dtype=np.intc)
        arrays = [points, values, slopes, status]
        pointers = [None if x is None else ctypes.c_void_p(x.ctypes.data) for x in arrays]
        assert self.library.call_many(*pointers, len(points)) == 0
        return values, slopes, status

    def __call__(self, points):
        values = self._call(points, False)[0]
        return values[:, 0] if self.outputs == 1 else values

    def status(self, points):
        return self._call(points, False)[2]

    def gradient(self, points):
        """Of shape (n, outputs, d)."""
        values, slopes, status = self._call(points, True)
        plain, _, plain_status = self._call(points, False)
        np.testing.assert_array_equal(values, plain)
        np.testing.assert_array_equal(status, plain_status)
        return slopes
