"""The plot methods of ANNR."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, cast

from numpy.typing import ArrayLike

from annr._axes import Axis, axis_indices
from annr._optional import needs_extra
from annr._state import ModelState, Predictor

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from typing_extensions import Unpack

    from annr._density.methods import Options
    from annr._model import ANNR


class PlotMethods(ModelState):
    def plot(
        self,
        ax: Any = None,
        *,
        axes: Axis | Iterable[Axis] | None = None,
        at: ArrayLike | Mapping[Axis, float] | None = None,
        output: int | None = None,
        predictor: Predictor | None = None,
        points: bool = True,
        triangulation: bool = False,
        limits: tuple[float, float] | None = None,
        colorbar: bool = True,
    ) -> Any:
        """Draw a curve in 1-D, a map in 2-D, and above that slices, or a density's corner plot.

        Args:
            ax: Matplotlib axes: one, or an array with one for each panel. None: a new figure.
            axes: The domain's axes to show. None: those along which f varies most, up to six.
            at: The point that slices go through, or `{axis: coordinate}` for the axes to hold
                fixed. With `log=True` it asks for slices in place of the corner plot.
            output: Which of k outputs to show. None: all in curves and maps, else the first.
            predictor: None: the model's own.
            points: Mark the known and failed points, in 1-D and 2-D.
            triangulation: Draw the Delaunay triangulation, in 2-D.
            limits: The range of values that the colours or the vertical axis span.
            colorbar: Add a colour bar to maps.

        Returns:
            The axes drawn on: one, or an array of them.
        """
        with needs_extra("plot"):
            from annr._plot.slices import draw_slices
            from annr._plot.view import View

        if self.log and self.domain.dimension > 2 and at is None:
            return self.plot_corner(ax, axes=axes, output=output, predictor=predictor)
        view = View(cast("ANNR", self), predictor, output, at, points, triangulation, limits)
        chosen = None if axes is None else axis_indices(axes, self.domain.names, "axes")
        return draw_slices(view, ax, chosen, colorbar)

    def plot_corner(
        self,
        ax: Any = None,
        *,
        axes: Axis | Iterable[Axis] | None = None,
        bins: int = 40,
        truth: ArrayLike | None = None,
        color: Any = "C0",
        **options: Unpack[Options],
    ) -> Any:
        """Draw the density's marginals, with contours around 68% and 95% of the mass.

        Args:
            ax: A square array of axes, such as an earlier corner plot, or one for a single panel.
            axes: The domain's axes to show. None: the most constrained, up to eight.
            bins: The number of bins along each axis.
            truth: A point to mark.
            color: A matplotlib colour.
            options: Those of `density`.

        Returns:
            The axes drawn on.
        """
        with needs_extra("plot"):
            from annr._plot.corner import draw_corner

        options["output"] = options.get("output") or 0
        chosen = None if axes is None else axis_indices(axes, self.domain.names, "axes")
        density = cast("ANNR", self).density(**options)
        return draw_corner(density, self.domain, ax, chosen, bins, truth, color)

    def plot_convergence(
        self,
        ax: Axes | None = None,
        *,
        predictor: Predictor | None = None,
        test: tuple[ArrayLike, ArrayLike] | None = None,
        label: str | None = None,
    ) -> Axes:
        """Draw the estimated error, or log Z with `log=True`, against the points known so far.

        Args:
            ax: Matplotlib axes. None: a new figure.
            predictor: None: the model's own for the error, and "smooth" for log Z.
            test: Points and true values `(X, y)`, on which to measure the error instead.
            label: The curve's name in the legend.
        """
        with needs_extra("plot"):
            from annr._plot.convergence import draw_convergence

        return draw_convergence(self, ax, predictor, test, label)
