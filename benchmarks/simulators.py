"""Real simulators and engineering models, as vectorized functions on the unit cube.

Their packages are imported on first use. Test sets and Sobol designs are kept in the user's
cache folder.
"""

from __future__ import annotations

import itertools
import os
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from .problems import TEST_SEED, Function, Problem, TestSet

BUDGETS = (100, 300, 1000)
IGNITION_RISE = 400.0  # Kelvin.
TAIL = 0.005  # An input that is not uniform ranges from this quantile to the opposite one.
PROBES = 3  # Cached values that are computed again, to see that f is the same.


@dataclass(frozen=True)
class Simulator(Problem):
    """A problem that is scored on uniform points, whose values are computed only once."""

    package: str | None = None

    def test_set(self, max_size: int | None = None) -> TestSet:
        points = np.random.default_rng(TEST_SEED).random((self.test_size, self.dimension))
        values = self.values_at(points)
        size = min(self.test_size, max_size or self.test_size)
        return TestSet(points[:size], values[:size], np.full(size, 1 / size))

    def values_at(self, points: np.ndarray) -> np.ndarray:
        path = cache_folder() / f"{self.name}-{zlib.crc32(points.tobytes()):08x}.npy"
        if path.exists():
            values = np.load(path)
            if np.allclose(values[:PROBES], self.f(points[:PROBES]), rtol=1e-9, atol=0):
                return values
        values = self.f(points)
        unfinished = path.with_suffix(f".{os.getpid()}.npy")
        np.save(unfinished, values)
        unfinished.replace(path)
        return values


def cache_folder() -> Path:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "annr-benchmarks"
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def _linear(unit: np.ndarray, low: float, high: float) -> np.ndarray:
    return low + (high - low) * unit


def _logarithmic(unit: np.ndarray, low: float, high: float) -> np.ndarray:
    return low * (high / low) ** unit


def _each(simulate: Callable[..., float], *inputs: np.ndarray) -> np.ndarray:
    return np.array([simulate(*point) for point in zip(*inputs, strict=True)], dtype=float)


@cache
def fluid_state(name: str) -> Any:
    import CoolProp

    return CoolProp.AbstractState("HEOS", name)


def _fluid(name: str, temperature: float, pressure: float) -> Any:
    import CoolProp

    state = fluid_state(name)
    try:
        state.update(CoolProp.PT_INPUTS, pressure, temperature)
    except ValueError:  # It refuses pressures within a millionth of the boiling line.
        state.update(CoolProp.PT_INPUTS, pressure * (1 + 3e-6), temperature)
    return state


def water_inputs(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Temperatures in K and pressures in Pa."""
    return _linear(x[:, 0], 300, 900), _logarithmic(x[:, 1], 1e5, 1e8)


def water(x: np.ndarray) -> np.ndarray:
    """The density, which jumps at the boiling line."""
    return _each(lambda *state: _fluid("Water", *state).rhomass(), *water_inputs(x))


def carbon_dioxide(x: np.ndarray) -> np.ndarray:
    """The heat capacity above the critical pressure: a ridge that narrows to a sharp peak."""
    temperature, pressure = _linear(x[:, 0], 280, 380), _linear(x[:, 1], 7.8e6, 2e7)
    return _each(lambda *state: _fluid("CO2", *state).cpmass(), temperature, pressure)


@cache
def _gas(mechanism: str) -> Any:
    import cantera

    return cantera.Solution(mechanism, transport_model=None)


def _ignition_delay(temperature: float, pressure: float, equivalence_ratio: float) -> float:
    import cantera

    gas = _gas("h2o2.yaml")
    gas.TPX = temperature, pressure, {"H2": 2 * equivalence_ratio, "O2": 1, "AR": 3.76}
    reactor = cantera.IdealGasConstPressureReactor(gas, clone=False)
    network = cantera.ReactorNet([reactor])
    before = after = (temperature, 0.0)
    while after[0] < temperature + IGNITION_RISE:
        time = network.step()
        before, after = after, (reactor.T, time)
    return float(np.interp(temperature + IGNITION_RISE, *zip(before, after, strict=True)))


def ignition(x: np.ndarray) -> np.ndarray:
    """The logarithm of hydrogen's ignition delay at constant pressure."""
    temperature = 1000 / _linear(x[:, 0], 0.7, 1.15)
    pressure = _logarithmic(x[:, 1], 10**4.5, 10**6.5)
    return np.log10(_each(_ignition_delay, temperature, pressure, _linear(x[:, 2], 0.3, 2)))


def _burnt_methane(unit: np.ndarray) -> Any:
    gas = _gas("gri30.yaml")
    mixture = {"CH4": _linear(unit[0], 0.4, 2) / 2, "O2": 1, "N2": _linear(unit[3], 2, 6)}
    gas.TPX = _linear(unit[1], 300, 900), _logarithmic(unit[2], 10**4.5, 10**6.5), mixture
    gas.equilibrate("HP")
    return gas


def flame(x: np.ndarray) -> np.ndarray:
    """Methane's adiabatic equilibrium temperature."""
    return _each(lambda unit: _burnt_methane(unit).T, x)


def flame_species(x: np.ndarray) -> np.ndarray:
    """The 53 mole fractions of `flame`, with shape (n, 53)."""
    return np.array([_burnt_methane(unit).X for unit in x])


@cache
def _uq_function(name: str) -> Any:
    import uqtestfuns

    return uqtestfuns.create(name)


@cache
def _uq_axes(name: str) -> list[Function]:
    def axis(marginal: Any) -> Function:
        tail = 0.0 if marginal.distribution == "uniform" else TAIL
        low, high = marginal.icdf(np.array([tail, 1 - tail]))
        spacing = _logarithmic if marginal.distribution == "lognormal" else _linear
        return lambda unit: np.clip(spacing(unit, low, high), low, high)

    return [axis(marginal) for marginal in _uq_function(name).prob_input.marginals]


def _from_uqtestfuns(name: str, x: np.ndarray) -> np.ndarray:
    inputs = [axis(unit) for axis, unit in zip(_uq_axes(name), x.T, strict=True)]
    return _uq_function(name)(np.column_stack(inputs))


def morris(x: np.ndarray) -> np.ndarray:
    """Morris's screening function (Technometrics, 1991), with ±1 for its random coefficients."""
    w = 2 * x - 1
    bent = [2, 4, 6]
    w[:, bent] = 2 * (1.1 * x[:, bent] / (x[:, bent] + 0.1) - 0.5)
    signs = -((-1.0) ** np.arange(20))
    first = np.where(np.arange(20) < 10, 20, signs)
    second = np.outer(signs, signs)
    second[:6, :6] = -15
    third = sum(w[:, axes].prod(axis=1) for axes in itertools.combinations(range(5), 3))
    pairs = np.einsum("ni,ni->n", w @ np.triu(second, 1), w)
    return w @ first + pairs - 10 * third + 5 * w[:, :4].prod(axis=1)


def _simulator(
    name: str, f: Function | str, dimension: int, package: str | None = None, smooth: bool = True
) -> Simulator:
    """`f` is a function, or the name of one in UQTestFuns."""
    return Simulator(
        name,
        partial(_from_uqtestfuns, f) if isinstance(f, str) else f,
        dimension,
        low=0,
        high=1,
        budget=BUDGETS[-1],
        smaller_budgets=BUDGETS[:-1],
        smooth=smooth,
        package="uqtestfuns" if isinstance(f, str) else package,
        test_size=20_000 if dimension == 2 else 2000,
    )


SIMULATORS = {
    simulator.name: simulator
    for simulator in [
        _simulator("water", water, 2, "CoolProp", smooth=False),
        _simulator("carbon_dioxide", carbon_dioxide, 2, "CoolProp"),
        _simulator("ignition", ignition, 3, "cantera"),
        _simulator("flame", flame, 4, "cantera"),
        _simulator("otl_circuit", "OTLCircuit", 6),
        _simulator("piston", "Piston", 7),
        _simulator("oscillator", "DampedOscillator", 7),
        _simulator("borehole", "Borehole", 8),
        _simulator("robot_arm", "RobotArm", 8),
        _simulator("sulfur", "Sulfur", 9),
        _simulator("wing_weight", "WingWeight", 10),
        _simulator("friedman10", "Friedman10D", 10),
        _simulator("welch20", "Welch20D", 20),
        _simulator("morris20", morris, 20),
    ]
}
