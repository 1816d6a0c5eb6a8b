"""Map the phase diagram of aluminium and zinc from a few hundred equilibria.

Usage: python examples/phase_diagram.py [budget]
"""

import sys
from importlib.resources import files

import annr
from pycalphad import Database, Workspace
from pycalphad import variables as v

# The assessment by an Mey (Z. Metallkd. 84, 1993), in NIMS's file, which pycalphad ships.
database = Database(str(files("pycalphad.tests.databases") / "alzn_mey.tdb"))
conditions = {v.P: 101325, v.N: 1, v.T: 600, v.X("ZN"): 0.5}
alloy = Workspace(database, ["AL", "ZN", "VA"], list(database.phases), conditions)


def stable_phases(x):
    alloy.conditions[v.X("ZN")], alloy.conditions[v.T] = x
    names = [phase.split("_")[0].lower() for phase in alloy.eq.Phase.ravel() if phase]
    return " + ".join(sorted(names)) or None  # None: the solver found no equilibrium.


budget = int(sys.argv[1]) if len(sys.argv) > 1 else 300
domain = {"mole fraction of Zn": (0, 1), "temperature / K": (400, 1000)}
model = annr.emulate(stable_phases, domain, budget, labels=True, seed=0)

print(f"At 30% Zn and 780 K: {model.predict([0.3, 780])}")
print(f"Estimated share misclassified: {model.estimate_error():.3f}")
measured = annr.metrics.mae(model, stable_phases, model.domain.sample(300, seed=1))
print(f"Measured at 300 points: {measured:.3f}")

ax = model.plot()
ax.set_title(f"Al–Zn from {budget} equilibria")
ax.figure.set_size_inches(7.5, 4.8)
ax.figure.savefig("phase-diagram.png", dpi=110)
