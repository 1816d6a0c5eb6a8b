"""What uncertain inputs do to f, and whether the model can be trusted with that."""

from annr._uncertainty.methods import UncertaintyMethods
from annr._uncertainty.probability import Probability
from annr._uncertainty.sensitivity import Sensitivity
from annr._uncertainty.statistics import Statistics
from annr._uncertainty.validation import Validation

__all__ = ["Probability", "Sensitivity", "Statistics", "UncertaintyMethods", "Validation"]
