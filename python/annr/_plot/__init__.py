"""Pictures of a model. matplotlib is imported with the first of them."""

from annr._plot.methods import PlotMethods

__all__ = ["PlotMethods"]
