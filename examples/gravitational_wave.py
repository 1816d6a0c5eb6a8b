"""Infer six parameters of a black-hole merger from its gravitational wave.

The density is bilby's likelihood of a simulated signal in the two LIGO detectors, times its
default priors. Needs the `gw` extra. An evaluation takes a few milliseconds.
"""

import argparse
import math
from collections.abc import Callable

import annr
import bilby
import numpy as np

INJECTION = {
    "mass_1": 36.0,
    "mass_2": 29.0,
    "a_1": 0.4,
    "a_2": 0.3,
    "tilt_1": 0.5,
    "tilt_2": 1.0,
    "phi_12": 1.7,
    "phi_jl": 0.3,
    "luminosity_distance": 2000.0,
    "theta_jn": 0.4,
    "psi": 2.659,
    "phase": 1.3,
    "geocent_time": 1126259642.413,
    "ra": 1.375,
    "dec": -1.2108,
}
FREE = {
    "luminosity_distance": (100.0, 5000.0),
    "theta_jn": (0.0, math.pi),
    "psi": (0.0, math.pi),
    "phase": (0.0, 2 * math.pi),
    "a_1": (0.0, 0.8),
    "a_2": (0.0, 0.8),
}


def make_likelihood() -> bilby.Likelihood:
    """The injected signal in four seconds of design-sensitivity noise."""
    bilby.core.utils.logger.setLevel("ERROR")
    bilby.core.utils.random.seed(88170235)
    timing = {"duration": 4.0, "sampling_frequency": 2048.0}
    waveforms = bilby.gw.WaveformGenerator(
        **timing,
        frequency_domain_source_model=bilby.gw.source.lal_binary_black_hole,
        parameter_conversion=bilby.gw.conversion.convert_to_lal_binary_black_hole_parameters,
        waveform_arguments={
            "waveform_approximant": "IMRPhenomPv2",
            "reference_frequency": 50.0,
            "minimum_frequency": 20.0,
        },
    )
    detectors = bilby.gw.detector.InterferometerList(["H1", "L1"])
    detectors.set_strain_data_from_power_spectral_densities(
        **timing, start_time=INJECTION["geocent_time"] - 3
    )
    detectors.inject_signal(waveform_generator=waveforms, parameters=INJECTION)
    return bilby.gw.GravitationalWaveTransient(detectors, waveforms)


def make_log_density() -> Callable[[np.ndarray], float]:
    """The unnormalized log posterior, as a function of the FREE parameters in their order."""
    likelihood = make_likelihood()
    priors = bilby.gw.prior.BBHPriorDict()

    def log_density(x: np.ndarray) -> float:
        free = dict(zip(FREE, x.tolist(), strict=True))
        with np.errstate(divide="ignore"):  # The prior is 0 at theta_jn = 0.
            log_prior = sum(priors[name].ln_prob(value) for name, value in free.items())
        return float(likelihood.log_likelihood(INJECTION | free) + log_prior)

    return log_density


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--budget", type=int, default=20_000, help="evaluations (%(default)s)")
    parser.add_argument("--plot", metavar="FILE", help="save a corner plot; needs matplotlib")
    args = parser.parse_args()

    model = annr.ANNR(FREE, log=True, predictor="smooth", seed=0)
    model.run(make_log_density(), args.budget)

    print(f"{len(model.points)} evaluations; highest log density {model.values.max():.1f}")
    print(f"log evidence: {model.integrate()}")
    print(f"{'parameter':20}{'injected':>10}{'median':>10}   90% interval")
    quantiles = np.quantile(model.sample(20_000, seed=0), [0.05, 0.5, 0.95], axis=0)
    for name, (low, median, high) in zip(FREE, quantiles.T, strict=True):
        print(f"{name:20}{INJECTION[name]:10.4g}{median:10.4g}   {low:.4g} to {high:.4g}")
    if args.plot:
        np.ravel(model.plot())[0].figure.savefig(args.plot)


if __name__ == "__main__":
    main()
