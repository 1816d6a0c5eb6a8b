"""A fast stand-in for bilby's density, which makes a reference of 10^9 evaluations affordable.

Distance, polarization and phase only scale and rotate the signal. The log-likelihood ratio is
therefore a dot product of seven closed-form terms in those parameters with seven inner products
that depend on the inclination and the spins. Those are tabulated as Chebyshev series.
"""

from __future__ import annotations

import itertools
from pathlib import Path

import bilby
import numpy as np
from numpy.polynomial import chebyshev
from scipy.fft import dctn

from examples.gravitational_wave import FREE, INJECTION, make_likelihood

CACHE = Path(__file__).parents[2] / "build" / "benchmark-cache"
LOWER, UPPER = np.array(list(FREE.values())).T
NAMES = list(FREE)
CLOSED_FORM = [NAMES.index(name) for name in ("luminosity_distance", "psi", "phase")]
TABULATED = [NAMES.index(name) for name in ("a_1", "a_2", "theta_jn")]
NODES = (44, 30, 14)
BLOCK = 1000  # Points at a time, which bounds the memory.


class TabulatedDensity:
    """The vectorized log density. The first use takes a minute to fill the cache."""

    def __init__(self) -> None:
        likelihood = make_likelihood()
        path = CACHE / "waves-table.npy"
        if not path.exists():
            CACHE.mkdir(parents=True, exist_ok=True)
            np.save(path, _chebyshev_series(likelihood))
        self._series = np.load(path)
        # bilby's priors, written out because their own calls would take most of the time.
        priors = bilby.gw.prior.BBHPriorDict()
        self._distance_prior = priors["luminosity_distance"].xx, priors["luminosity_distance"].yy
        flat_priors = sum(priors[name].ln_prob(0.5) for name in ("psi", "phase", "a_1", "a_2"))
        self._constant = likelihood.noise_log_likelihood() + flat_priors

    def __call__(self, points: np.ndarray) -> np.ndarray:
        if len(points) > BLOCK:
            return np.concatenate(
                [self(points[i : i + BLOCK]) for i in range(0, len(points), BLOCK)]
            )
        return (self._terms(points) * self._products(points)).sum(axis=1)

    def crossed(self, tabulated: np.ndarray, closed_form: np.ndarray) -> np.ndarray:
        """The matrix of values at every point that takes one group of parameters from each set."""
        return self._products(tabulated) @ self._terms(closed_form).T

    def _terms(self, points: np.ndarray) -> np.ndarray:
        distance, psi, phase = points[:, CLOSED_FORM].T
        amplitude = INJECTION["luminosity_distance"] / distance
        cos, sin = amplitude * np.cos(2 * psi), amplitude * np.sin(2 * psi)
        real, imaginary = np.cos(2 * phase), np.sin(2 * phase)
        linear = [cos * real, sin * real, cos * imaginary, sin * imaginary]
        quadratic = [-(cos**2) / 2, -cos * sin, -(sin**2) / 2]
        log_prior = np.log(np.interp(distance, *self._distance_prior))
        return np.array([*linear, *quadratic, log_prior + self._constant, np.ones(len(points))]).T

    def _products(self, points: np.ndarray) -> np.ndarray:
        scaled = (2 * (points - LOWER) / (UPPER - LOWER) - 1)[:, TABULATED]
        angles = np.arccos(scaled.clip(-1, 1))
        products = self._series.reshape(1, -1)
        for angle, nodes in zip(angles.T, NODES, strict=True):
            basis = np.cos(angle[:, None, None] * np.arange(nodes))
            if len(products) == 1:  # One matrix product for all points.
                products = basis[:, 0] @ products.reshape(nodes, -1)
            else:
                products = (basis @ products.reshape(len(points), nodes, -1))[:, 0]
        with np.errstate(divide="ignore"):
            log_prior = np.log(np.sin(points[:, NAMES.index("theta_jn")]) / 2)
        return np.array([*products.T, np.ones(len(points)), log_prior]).T


def _chebyshev_series(likelihood: bilby.Likelihood) -> np.ndarray:
    detectors = likelihood.interferometers
    base = INJECTION | {"phase": 0.0}
    weights = np.array([4 / d.duration / d.power_spectral_density_array for d in detectors])
    data = np.array([d.frequency_domain_strain for d in detectors])
    ones = np.ones(data.shape[1], dtype=complex)

    def transfer(mode: str) -> np.ndarray:
        """Each detector's response to one polarization, at psi = 0 and at psi = pi / 4."""
        return np.array(
            [
                [d.get_detector_response({mode: ones}, base | {"psi": psi}) for d in detectors]
                for psi in (0.0, np.pi / 4)
            ]
        )

    plus, cross = transfer("plus") * np.sqrt(weights), transfer("cross") * np.sqrt(weights)
    whitened_data = (data * np.sqrt(weights)).ravel()

    def inner_products(node: tuple[float, ...]) -> list[float]:
        parameters = base | {NAMES[i]: x for i, x in zip(TABULATED, node, strict=True)}
        wave = likelihood.waveform_generator.frequency_domain_strain(parameters)
        signals = (plus * wave["plus"] + cross * wave["cross"]).reshape(2, -1)
        overlaps = signals.conj() @ whitened_data
        gram = (signals.conj() @ signals.T).real
        return [*overlaps.real, *overlaps.imag, gram[0, 0], gram[0, 1], gram[1, 1]]

    axes = [
        LOWER[i] + (UPPER[i] - LOWER[i]) * (1 - chebyshev.chebpts1(n)) / 2
        for i, n in zip(TABULATED, NODES, strict=True)
    ]
    values = np.array([inner_products(node) for node in itertools.product(*axes)])
    series = dctn(values.reshape(*NODES, -1), axes=(0, 1, 2)) / np.prod(NODES)
    series[0] /= 2
    series[:, 0] /= 2
    series[:, :, 0] /= 2
    return series
