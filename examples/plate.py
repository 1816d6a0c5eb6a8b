"""How often a steel plate with a hole yields, and which of its uncertain inputs is to blame.

Usage: python examples/plate.py [budget]
"""

import sys

import annr
import matplotlib.pyplot as plt
import numpy as np
import skfem
from scipy import stats
from skfem.helpers import sym_grad
from skfem.models.elasticity import linear_elasticity, linear_stress, plane_stress

STEEL = plane_stress(210e3, 0.3)  # MPa
HALF_SIDE = 100  # mm


def quarter_plate(hole_width, hole_height):
    """Rays from an elliptic hole to the square's edge, with small cells at the hole."""
    grid = skfem.MeshQuad.init_tensor(np.linspace(0, 1, 7) ** 2.5, np.linspace(0, np.pi / 2, 17))
    grid = skfem.MeshQuad2.from_mesh(grid)
    outward, angle = grid.doflocs
    ray = np.array([np.cos(angle), np.sin(angle)])
    hole, edge = ray * [[hole_width / 2], [hole_height / 2]], HALF_SIDE * ray / ray.max(axis=0)
    return skfem.MeshQuad2(hole + outward * (edge - hole), grid.t)


def utilisation(pull, side_load, thickness, hole_width, hole_height, strength):
    """The largest von Mises stress over the yield strength. Loads are in N/mm."""
    mesh = quarter_plate(hole_width, hole_height)
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementQuad2()), intorder=4)

    @skfem.LinearForm
    def traction(v, w):
        x_edge, y_edge = w.x > HALF_SIDE - 1e-6
        return (pull * x_edge * v[0] + side_load * y_edge * v[1]) / thickness

    on_mirrors = [basis.get_dofs(lambda x, i=i: x[i] < 1e-6).all(f"u^{i + 1}") for i in (0, 1)]
    system = linear_elasticity(*STEEL).assemble(basis), traction.assemble(basis.boundary())
    displacement = skfem.solve(*skfem.condense(*system, D=np.concatenate(on_mirrors)))
    (xx, xy), (_, yy) = linear_stress(*STEEL)(sym_grad(basis.interpolate(displacement)))
    return np.sqrt(xx**2 - xx * yy + yy**2 + 3 * xy**2).max() / strength


budget = int(sys.argv[1]) if len(sys.argv) > 1 else 80
inputs = {
    "pull": stats.gumbel_r(380, 35),
    "side_load": stats.norm(0, 90),
    "thickness": stats.norm(8, 0.2),
    "hole_width": stats.uniform(36, 8),
    "hole_height": stats.uniform(36, 8),
    "strength": stats.lognorm(0.07, scale=355),
}

# Half of the simulations learn the plate as it usually is, and half go to where it yields.
usual = annr.emulate(utilisation, inputs, budget // 2, keywords=True, seed=0)
indices, validation = usual.sensitivity(), usual.validate()
rare = annr.ANNR(inputs, goal=annr.Threshold(1.0), seed=0)
rare.tell(usual.points, usual.values)
failure = rare.run(utilisation, budget, keywords=True).probability(above=1.0)
print(failure, indices, validation, sep="\n\n")

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(13, 4.2), layout="constrained")
usual.statistics().plot(left)
left.axvline(1.0, color="C3")
left.set(xlabel="utilisation", title=f"It yields with a probability of {failure:.1e}")
indices.plot(middle).set(xlabel="share of the variance", title="Which inputs matter")
validation.plot(right).set(xlabel="simulated", ylabel="predicted without that simulation")
figure.savefig("plate.png", dpi=100)
