"""Learn the density of water from CoolProp, and write it for the programs beside this file.

Usage: python examples/water_table/train.py [budget]
"""

import sys

import annr
from CoolProp.CoolProp import PropsSI


def density(T, p):
    return PropsSI("D", "T", T, "P", p, "Water")


budget = int(sys.argv[1]) if len(sys.argv) > 1 else 400
domain = {"T": (300, 900), "p": annr.Log(1e5, 1e8)}
model = annr.emulate(density, domain, budget, keywords=True, seed=0)
model.save("water.annr")
print(model.export("water.c"))
print(f"Mean error: {annr.metrics.mae(model, density, n=2500, keywords=True):.2f} kg/m³")

ax = model.plot()
ax.set(title=f"Water's density, from {budget} points", xlabel="T / K", ylabel="p / Pa")
ax.figure.axes[-1].set_ylabel("kg/m³")
ax.figure.savefig("water-table.png", dpi=110)
