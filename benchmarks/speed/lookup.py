"""Single look-ups from C++, as a simulator makes them."""

from __future__ import annotations

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import annr
import numpy as np

from ..simulators import SIMULATORS, fluid_state, water_inputs
from .programs import compiled
from .timing import Row, Setup

ALLOCATORS = ("malloc", "_Znwm", "_Znam")
LOCKS = ("pthread_mutex_lock", "pthread_rwlock_rdlock", "pthread_rwlock_wrlock")


def look_ups(setup: Setup) -> Iterator[Row]:
    budget, count = max(50, 1000 // setup.shrink), 20_000 // setup.shrink
    # These flags let the compiler vectorise the Gaussian process. They do not reach the library.
    flags = ["-march=native", "-ffast-math"]
    if sys.platform == "linux":
        flags += ["-DCOUNT_CALLS", *(f"-Wl,--wrap={name}" for name in ALLOCATORS + LOCKS)]
    with compiled("lookup.cpp", setup.library, *flags) as program:
        for name in ("water", "borehole"):
            problem = SIMULATORS[name]
            model = annr.ANNR(problem.bounds, predictor="smooth", seed=0)
            model.run(problem.f, budget, vectorized=True, progress=False)
            queries = np.random.default_rng(1).random((count, problem.dimension))
            figures = _run(program, model, queries)
            work, median = f"{name}, {problem.dimension}-D, {budget:,} points", figures["median"]
            yield Row(
                f"{work}, median", "µs", median, "Gaussian process's mean", figures["process"]
            )
            if name == "water":
                yield Row(f"{work}, median", "µs", median, "CoolProp", _coolprop(queries))
            yield Row(f"{work}, 99th percentile", "µs", figures["slow"], "The median", median)
            for counted in ("allocations", "locks"):
                if counted in figures:
                    yield Row(f"{work}, {counted}", "a look-up", float(figures[counted]))


def _run(program: Path, model: annr.ANNR, queries: np.ndarray) -> dict[str, float]:
    arrays = [model.points, model.values, queries]
    numbers = [
        queries.shape[1],
        len(model.values),
        len(queries),
        *np.concatenate(arrays, axis=None),
    ]
    text = " ".join(map(str, numbers))
    done = subprocess.run([program], input=text, stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout)


def _coolprop(queries: np.ndarray) -> float:
    """The median microseconds of its fastest exact interface, called from Python."""
    from CoolProp import PT_INPUTS

    state, times = fluid_state("Water"), []
    for temperature, pressure in np.column_stack(water_inputs(queries)).tolist():
        start = time.perf_counter()
        state.update(PT_INPUTS, pressure, temperature)
        state.rhomass()
        times.append(time.perf_counter() - start)
    return 1e6 * float(np.median(times))
