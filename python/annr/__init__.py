"""Active Nearest Neighbor Regression: approximate a costly function in few evaluations."""

from annr import metrics
from annr._approximate import approximate, emulate
from annr._axis_kinds import Integer, Log, Periodic
from annr._core import DomainExhausted, __version__
from annr._density import ConvergenceWarning, Density, Integral, Integrals, Marginal
from annr._design import DesignWarning
from annr._domains import Ball, Box, Domain, Polytope
from annr._export import Export
from annr._fit import fit
from annr._goals import Threshold
from annr._model import ANNR
from annr._noisy import Noisy
from annr._uncertainty import Probability, Sensitivity, Statistics, Validation

__all__ = [
    "ANNR",
    "Ball",
    "Box",
    "ConvergenceWarning",
    "Density",
    "DesignWarning",
    "Domain",
    "DomainExhausted",
    "Export",
    "Integer",
    "Integral",
    "Integrals",
    "Log",
    "Marginal",
    "Noisy",
    "Periodic",
    "Polytope",
    "Probability",
    "Sensitivity",
    "Statistics",
    "Threshold",
    "Validation",
    "__version__",
    "approximate",
    "emulate",
    "fit",
    "metrics",
]
