"""An emulator, with error bars, of the time that hydrogen takes to ignite.

Usage: python examples/ignition.py [budget]
"""

import sys

import annr
import cantera
import matplotlib.pyplot as plt
import numpy as np

gas = cantera.Solution("h2o2.yaml", transport_model=None)


def delay(T, p, phi):
    """The seconds in which the mixture warms by 400 K, at constant pressure."""
    gas.TPX = T, p, {"H2": 2 * phi, "O2": 1, "AR": 3.76}
    reactor = cantera.IdealGasConstPressureReactor(gas, clone=False)
    network = cantera.ReactorNet([reactor])
    times, temperatures = [0.0], [T]
    while temperatures[-1] < T + 400:
        times.append(network.step())
        temperatures.append(reactor.T)
    return np.interp(T + 400, temperatures[-2:], times[-2:])


budget = int(sys.argv[1]) if len(sys.argv) > 1 else 150
domain = {"T": (900, 1400), "p": annr.Log(3e4, 3e6), "phi": (0.3, 2)}
model = annr.emulate(delay, domain, budget, keywords=True, relative=True, seed=0)

X = model.domain.sample(100, seed=1)
mean, std = model.predict(X, return_std=True)
errors = np.abs(mean - [delay(*x) for x in X])
print(
    f"Relative error: estimated {model.estimate_error():.3f}, measured {np.mean(errors / mean):.3f}"
)
print(f"Within two deviations: {np.mean(errors < 2 * std):.2f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
pressures = np.geomspace(3e4, 3e6, 15)
for T in (950, 1050, 1200):
    model.plot(left, at={"T": T, "phi": 1})
    left.lines[-1].set_label(f"{T} K")
    (checks,) = left.plot(pressures, [delay(T, p, 1) for p in pressures], "k.")
checks.set_label("Cantera")
left.set(title=f"From {budget} simulations, at phi=1", xlabel="p / Pa", ylabel="delay / s")
left.legend()
model.plot(right, at={"phi": 1}, std=True)
right.set(title="Where the emulator is least sure, at phi=1", xlabel="T / K", ylabel="p / Pa")
figure.savefig("ignition.png", dpi=100)
