"""Exported tables, beside Lookup and CoolProp's bicubic table. All are called from C++."""

from __future__ import annotations

import ctypes
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from ctypes import c_void_p
from pathlib import Path

import annr
import numpy as np

from ..simulators import SIMULATORS, cache_folder, water_inputs
from .programs import compiled
from .timing import Row, Setup, cpu_seconds

REPEATS = 3
QUERIES = 20_000


def _address(array: np.ndarray) -> c_void_p:
    return c_void_p(array.ctypes.data)


def _timed(
    loop: Callable[..., None], first: tuple[object, ...], points: np.ndarray
) -> tuple[float, np.ndarray]:
    """The nanoseconds of one look-up, and the values."""
    points, values = np.ascontiguousarray(points), np.empty(len(points))
    arguments = (*first, _address(points), _address(values), *points.shape)
    return 1e9 * min(cpu_seconds(loop, *arguments) for _ in range(REPEATS)) / len(points), values


def _loaded(source: Path) -> object:
    """The table's function, compiled as a solver would be: optimised, for any processor."""
    library = source.with_suffix(".so")
    flags = ["-std=c99", "-O2", "-fPIC", "-shared"]
    subprocess.run([os.environ.get("CC", "cc"), *flags, source, "-o", library, "-lm"], check=True)
    return ctypes.CDLL(str(library))[source.stem]


def _bicubic(loops: ctypes.CDLL, points: np.ndarray) -> tuple[float, np.ndarray]:
    """By the C interface that CoolProp's wheel offers to compiled code."""
    from CoolProp import CoolProp

    CoolProp.set_config_string(CoolProp.ALTERNATIVE_TABLES_DIRECTORY, f"{cache_folder()}/")
    capsule, python = ctypes.py_object(CoolProp._capi), ctypes.PyDLL(None)
    python.PyCapsule_GetName.restype = ctypes.c_char_p
    python.PyCapsule_GetPointer.restype = loops.make_bicubic.restype = c_void_p
    api = c_void_p(python.PyCapsule_GetPointer(capsule, python.PyCapsule_GetName(capsule)))
    first = (api, c_void_p(loops.make_bicubic(api)), int(CoolProp.PT_INPUTS), int(CoolProp.iDmass))
    return _timed(loops.call_bicubic, first, np.column_stack(water_inputs(points)))


def _rows(loops: ctypes.CDLL, name: str, setup: Setup, folder: Path) -> Iterator[Row]:
    problem, budget = SIMULATORS[name], max(50, 1000 // setup.shrink)
    model = annr.ANNR(problem.bounds, predictor="smooth", seed=0, threads=1)
    model.run(problem.f, budget, vectorized=True, progress=False)
    start = time.process_time()
    report = model.export(folder / f"{name}.c")
    seconds, table = time.process_time() - start, _loaded(report.files[0])
    queries = np.random.default_rng(1).random((QUERIES // setup.shrink, problem.dimension))
    points, values = model.points, model.values
    loops.make_lookup.restype = c_void_p
    lookup = c_void_p(loops.make_lookup(_address(points), _address(values), *points.shape))
    ours = _timed(loops.call_table, (table,), queries)[0]
    theirs = _timed(loops.call_lookup, (lookup,), queries)[0]
    loops.free_lookup(lookup)
    test = problem.test_set()

    def error(predicted: np.ndarray) -> float:
        return float(np.nanmean(np.abs(predicted - test.values)))

    own = error(_timed(loops.call_table, (table,), test.points)[1])
    work = f"{name}, {problem.dimension}-D, {report.size / 1000:,.0f} kB in {seconds:.0f} s"
    yield Row(work, "ns", ours, "Lookup", theirs)
    yield Row(f"{name}, mean error", "", own, "The model", error(model.predict(test.points)))
    if name == "water":
        rival = "CoolProp's bicubic table"
        yield Row(name, "ns", ours, rival, _bicubic(loops, queries)[0])
        yield Row(
            f"{name}, mean error", "kg/m³", own, rival, error(_bicubic(loops, test.points)[1])
        )


def exported(setup: Setup) -> Iterator[Row]:
    import CoolProp

    names = [name for name, problem in SIMULATORS.items() if problem.dimension <= 10]
    flags = ["-fPIC", "-shared", f"-I{CoolProp.get_include_directory()}"]
    with (
        compiled("tables.cpp", setup.library, *flags) as loops,
        tempfile.TemporaryDirectory() as folder,
    ):
        for name in names if setup.shrink == 1 else ["water", "borehole"]:
            yield from _rows(ctypes.CDLL(str(loops)), name, setup, Path(folder))
