"""The plot methods of ANNR."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from annr._arguments import as_flag
from annr._axes import Axis, axis_indices
from annr._density import DensityMethods
from annr._optional import needs_extra
from annr._surrogate import Predictor

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from typing_extensions import Unpack

    from annr._density.methods import Options


class PlotMethods(DensityMethods):
    def plot(
        self,
        ax: Any = None,
        *,
        axes: Axis | Iterable[Axis] | None = None,
        at: ArrayLike | Mapping[Axis, float] | None = None,
        output: int | str | None = None,
        predictor: Predictor | None = None,
        points: bool = True,
        triangulation: bool = False,
        limits: tuple[float, float] | None = None,
        colorbar: bool = True,
        band: bool = True,
        std: bool = False,
    ) -> Any:
        """Draw a curve in 1-D, a map in 2-D, and above that slices, or a density's corner plot.

        Fixed axes are not drawn, and do not count.

        Args:
            ax: Matplotlib axes: one, or an array with one for each panel. None: a new figure.
            axes: The domain's axes to show. None: those along which f varies most, up to six.
            at: The point that slices go through, or `{axis: coordinate}` for the axes to hold
                fixed. With `log=True` it asks for slices in place of the corner plot. None: the
                data's or the density's centre, unless slices through it would show next to nothing.
            output: The output to show, by index or by name. None: all in curves and maps, and the
                first in a triangle of slices.
            predictor: None: the model's own.
            points: Mark the known and failed points, in 1-D and 2-D.
            triangulation: Draw the Delaunay triangulation, in 2-D.
            limits: The range of values that the colours or the vertical axis span.
            colorbar: Add a colour bar to maps, or for labels a legend.
            band: Shade two standard deviations to either side of each curve.
            std: Draw the standard deviation in place of the prediction.

        Returns:
            The axes drawn on: one, or an array of them.

        Raises:
            ValueError: If there is no data, an axis or an output is unknown, the slice misses the
                domain, or `ax` has the wrong number of panels.
            ImportError: Without matplotlib.

        Examples:
            >>> import annr
            >>> model = annr.approximate(sum, {"T": (300, 900), "p": annr.Log(1, 1000)}, 30)
            >>> ax = model.plot()
            >>> ax.get_ylabel(), ax.get_yscale()
            ('p', 'log')
        """
        with needs_extra("plot"):
            from annr._plot.slices import draw_slices
            from annr._plot.view import Style, View

        model, band, std = self._surrogate, as_flag(band, "band"), as_flag(std, "std")
        if model.log and len(model.domain.free) > 2 and at is None and not std:
            return self.plot_corner(ax, axes=axes, output=output, predictor=predictor)
        style = Style(points, triangulation, colorbar, band, std, limits)
        model.data()  # Says why, if there are no values yet.
        outputs = None if output is None else model.outputs.columns(output)
        return draw_slices(View(model, predictor, outputs, at, style), ax, self._shown_axes(axes))

    def plot_output(
        self,
        ax: Axes | None = None,
        *,
        at: Any = None,
        output: str | None = None,
        x: ArrayLike | Mapping[str, ArrayLike] | None = None,
        predictor: Predictor | None = None,
        band: bool = True,
    ) -> Axes:
        """Draw an output that is a curve or a spectrum against its own index.

        A complex output has a curve for each part, and a matrix one for each row.

        Args:
            ax: Matplotlib axes. None: a new figure.
            at: The point, or several for a curve each. None: the data's centre.
            output: The key of a dict's array. None: the first array.
            x: Where each entry lies, such as its wavelength; or `{title: those}`. None: its index.
            predictor: None: the model's own.
            band: Shade two standard deviations to either side, of up to ten curves.

        Returns:
            The axes drawn on.

        Raises:
            ValueError: If there is no data or no such array, a point is outside the domain, or `x`
                has another length than the array.
            ImportError: Without matplotlib.

        Examples:
            >>> import annr, numpy as np
            >>> t = np.linspace(0, 5, 50)
            >>> model = annr.emulate(lambda k: np.exp(-k * t), {"k": (1, 2)}, 10)
            >>> model.plot_output(at={"k": 1.5}, x={"time": t}).get_title()
            'k=1.5'
        """
        with needs_extra("plot"):
            from annr._plot.profiles import array_field, draw_profiles
            from annr._plot.view import Style, View

        field, columns = array_field(self._surrogate, output)
        style = Style(False, False, False, as_flag(band, "band"), False, None)
        view = View(self._surrogate, predictor, columns, None, style)
        return draw_profiles(view, ax, field, at, x)

    def plot_corner(
        self,
        ax: Any = None,
        *,
        axes: Axis | Iterable[Axis] | None = None,
        bins: int = 40,
        truth: ArrayLike | Mapping[str, float] | None = None,
        color: Any = "C0",
        **options: Unpack[Options],
    ) -> Any:
        """Draw the density's marginals, with contours around 68% and 95% of the mass.

        The title of each axis's own marginal gives its median, with the 68% interval.

        Args:
            ax: A square array of axes, such as an earlier corner plot, or one for a single panel.
            axes: The domain's axes to show. None: the most constrained, up to eight.
            bins: The number of bins along each axis.
            truth: A point to mark.
            color: A matplotlib colour.
            **options: Those of `density`.

        Returns:
            The axes drawn on.

        Raises:
            ValueError: Where `density` does, and if an axis is unknown or fixed.
            ImportError: Without matplotlib.
        """
        with needs_extra("plot"):
            from annr._plot.corner import draw_corner

        options["output"] = options.get("output") or 0
        chosen = self._shown_axes(axes)
        density = self.density(**options)
        return draw_corner(density, self._surrogate.domain, ax, chosen, bins, truth, color)

    def plot_convergence(
        self,
        ax: Axes | None = None,
        *,
        predictor: Predictor | None = None,
        test: tuple[Any, Any] | None = None,
        label: str | None = None,
    ) -> Axes:
        """Draw the estimated error, or log Z with `log=True`, against the points known so far.

        Args:
            ax: Matplotlib axes. None: a new figure.
            predictor: None: the model's own for the error, and "smooth" for log Z.
            test: Points and true values `(X, y)`, on which to measure the error instead.
            label: The curve's name in the legend.

        Returns:
            The axes drawn on.

        Raises:
            ValueError: If there is no data, or `test` does not fit the model.
            ImportError: Without matplotlib.
        """
        with needs_extra("plot"):
            from annr._plot.convergence import draw_convergence

        return draw_convergence(self._surrogate, ax, predictor, test, label)

    def _shown_axes(self, axes: Axis | Iterable[Axis] | None) -> list[int] | None:
        if axes is None:
            return None
        domain = self._surrogate.domain
        indices = axis_indices(axes, domain.names, "axes")
        if fixed := [domain.names[index] for index in indices if index not in domain.free]:
            raise ValueError(f"axes: {fixed[0]} is fixed, so there is nothing to draw along it")
        return indices
