"""Functions on the unit cube whose values are classes, coded as integers in no useful order."""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from .problems import Function
from .simulators import Simulator
from .store import STORED

AL_ZN_TABLE = STORED / "al-zn.npz"
AL_ZN_SIDE = 160
TRACE = 1e-6  # The least mole fraction: the solver needs some of each element.


def _alloy(database: str, elements: list[str]) -> Any:
    """A workspace at atmospheric pressure, from one of the databases that pycalphad ships."""
    from pycalphad import Database, Workspace
    from pycalphad import variables as v

    data = Database(str(files("pycalphad.tests.databases") / database))
    conditions = {v.P: 101325, v.N: 1, v.T: 1000} | {v.X(name): 0.1 for name in elements[1:]}
    return Workspace(data, [*elements, "VA"], list(data.phases), conditions)


def _code(phases: Iterable[str]) -> int:
    return zlib.crc32("+".join(sorted(filter(None, phases))).encode())


@cache
def _al_zn_table() -> np.ndarray:
    """The stable phases at the centres of a grid. Delete its file to compute it again."""
    if not AL_ZN_TABLE.exists():
        from pycalphad import variables as v

        alloy = _alloy("alzn_mey.tdb", ["AL", "ZN"])
        centres = (np.arange(AL_ZN_SIDE) + 0.5) / AL_ZN_SIDE
        alloy.conditions[v.X("ZN")], alloy.conditions[v.T] = centres, 400 + 600 * centres
        codes = [[_code(phases) for phases in isotherm] for isotherm in alloy.eq.Phase[0, 0]]
        np.savez_compressed(AL_ZN_TABLE, codes=codes)
    with np.load(AL_ZN_TABLE) as table:
        return table["codes"]


def al_zn(x: np.ndarray) -> np.ndarray:
    """The stable phases of Al–Zn, by the share of zinc and from 400 to 1000 K."""
    zinc, temperature = np.minimum(x * AL_ZN_SIDE, AL_ZN_SIDE - 1).astype(int).T
    return _al_zn_table()[temperature, zinc]


@cache
def _cr_ti_v() -> Any:
    return _alloy("crtiv_ghosh.tdb", ["TI", "CR", "V"])


def cr_ti_v(x: np.ndarray) -> np.ndarray:
    """The stable phases of Cr–Ti–V, from 700 to 2200 K. Up to half of what is not Cr is V."""
    from pycalphad import variables as v

    alloy, codes = _cr_ti_v(), []
    for chromium, vanadium, temperature in x:
        chromium = np.clip(chromium, TRACE, 1 - 4 * TRACE)
        alloy.conditions[v.X("CR")] = chromium
        alloy.conditions[v.X("V")] = max((1 - chromium) * vanadium / 2, TRACE)
        alloy.conditions[v.T] = 700 + 1500 * temperature
        codes.append(_code(alloy.eq.Phase.ravel()))
    return np.array(codes)


def unstable_modes(x: np.ndarray) -> np.ndarray:
    """How many roots of a quintic have a positive real part: a linear system's stability chart.

    Each coefficient ranges from -0.25 to 2 times that of (s + 1)⁵.
    """
    companions = np.tile(np.eye(5, k=-1), (len(x), 1, 1))
    companions[:, 0] = -(2.25 * x - 0.25) * [5, 10, 10, 5, 1]
    return (np.linalg.eigvals(companions).real > 0).sum(axis=1)


def _diagram(
    name: str, f: Function, dimension: int, budgets: tuple[int, int], size: int
) -> Simulator:
    first, last = budgets
    return Simulator(
        name, f, dimension, 0, 1, last, False, test_size=size, smaller_budgets=(first,)
    )


DIAGRAMS: dict[str, Simulator] = {
    diagram.name: diagram
    for diagram in [
        _diagram("al-zn", al_zn, 2, (100, 300), 20_000),
        _diagram("cr-ti-v", cr_ti_v, 3, (100, 300), 2000),
        _diagram("stability5", unstable_modes, 5, (300, 1000), 20_000),
    ]
}
