"""The period of the solar cycle, and its uncertainty, from three centuries of sunspots.

Usage: python examples/sunspots.py [budget]
"""

import sys

import annr
import numpy as np
from scipy import linalg
from statsmodels.datasets import sunspots

# Yearly sunspot numbers, 1700 to 2008, from the US National Geophysical Data Center.
activity = np.sqrt(sunspots.load_pandas().data["SUNACTIVITY"].to_numpy())
activity -= activity.mean()
lags = np.arange(len(activity))


def log_posterior(period, coherence, cycle, drift):
    """A cycle that loses its phase in `coherence` years, on a slowly drifting level."""
    oscillation = cycle**2 * np.exp(-lags / coherence) * np.cos(2 * np.pi * lags / period)
    factor = linalg.cholesky(linalg.toeplitz(oscillation + drift**2 * np.exp(-lags / 30)))
    whitened = linalg.solve_triangular(factor, activity, trans="T")
    log_likelihood = -0.5 * whitened @ whitened - np.log(factor.diagonal()).sum()
    return log_likelihood - np.log(coherence * cycle * drift)  # Priors flat in the logarithms.


budget = int(sys.argv[1]) if len(sys.argv) > 1 else 300
domain = {
    "period": (7, 15),
    "coherence": annr.Log(3, 300),
    "cycle": annr.Log(1, 10),
    "drift": annr.Log(0.3, 10),
}
model = annr.emulate(log_posterior, domain, budget, keywords=True, log=True, seed=0)

log_z, error = model.integrate()
print(f"Period: {model.mean()[0]:.2f} ± {np.sqrt(model.covariance()[0, 0]):.2f} years")
print(f"log Z: {log_z:.3f} ± {error:.3f}")
model.plot()[0, 0].figure.savefig("sunspots.png", dpi=90)
