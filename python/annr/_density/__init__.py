"""A model as a density: integrals, samples, moments and marginals, without calling f."""

from annr._density.density import Density, Marginal
from annr._density.integral import Integral, Integrals
from annr._density.methods import DensityMethods

__all__ = ["Density", "DensityMethods", "Integral", "Integrals", "Marginal"]
