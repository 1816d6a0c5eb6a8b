"""A model as a density: integrals, samples, moments and marginals, without calling f."""

from annr._density.density import Density
from annr._density.diagnosis import ConvergenceWarning
from annr._density.histogram import Marginal
from annr._density.integral import Integral, Integrals
from annr._density.methods import DensityMethods

__all__ = ["ConvergenceWarning", "Density", "DensityMethods", "Integral", "Integrals", "Marginal"]
