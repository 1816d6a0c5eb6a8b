"""The density methods of ANNR."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from annr._arguments import Array, as_count
from annr._axes import Axis
from annr._density.density import Density
from annr._density.diagnosis import warn_if_unreliable
from annr._density.draws import Draws, as_seed
from annr._density.histogram import Bins, Marginal
from annr._density.integral import Integral, Integrals, first, in_form, integrate
from annr._density.target import Failed, Target
from annr._settings import to_option
from annr._surrogate import HasSurrogate, Predictor

if TYPE_CHECKING:
    from typing_extensions import Unpack

_DRAW_COUNTS = (256, 10**8)  # From a few for each independent set, to gigabytes.


class SamplingOptions(TypedDict, total=False):
    predictor: Predictor | None
    output: int | str | None
    n_samples: int
    failed: Failed | None


class Options(SamplingOptions, total=False):
    seed: int | None


class DensityMethods(HasSurrogate):
    _latest_draws: tuple[object, Draws] | None = None
    """With the data's revision and the options, until either changes."""

    def density(
        self,
        *,
        predictor: Predictor | None = None,
        output: int | str | None = None,
        n_samples: int = 2**16,
        seed: int | None = None,
        failed: Failed | None = None,
    ) -> Density:
        """The prediction, or its exponential with `log=True`, as a normalized density.

        `integrate`, `sample` and the other density methods take the same options. None calls f.

        Args:
            predictor: None: "smooth", the most accurate, whatever the model's own predictor is.
            output: Which of k outputs is the density, by index or by name.
            n_samples: The number of weighted draws behind every result.
            seed: None: the model's seed.
            failed: Regions where f fails count as "zero", or the model may "fill" them in from
                their neighbours. None fills them in, and warns if they carry weight.

        Returns:
            A snapshot, which later evaluations do not change.

        Raises:
            ValueError: The model has no values, or they are labels, negative, complex or all zero;
                or it has several outputs and `output` does not choose one.

        Warns:
            ConvergenceWarning: With `log=True`, the run needs more evaluations.

        Examples:
            >>> import annr
            >>> model = annr.approximate(lambda x: -2 * (x[0] - 1) ** 2, [(-4, 6)], 40, log=True)
            >>> model.density().quantile([0.16, 0.5, 0.84]).round(1).ravel().tolist()
            [0.5, 1.0, 1.5]
        """
        values = self._surrogate.data()[1][:, self._columns(output)]
        if values.shape[1] > 1:
            raise ValueError(
                f"{'f' if output is None else repr(output)} has {values.shape[1]} real outputs: "
                "choose the density with output=, by index or by its name in to_dataframe()"
            )
        lowest = values.min()
        if lowest < 0 and not self._surrogate.log:
            raise ValueError(
                f"a density cannot be negative, but f reaches {lowest:g}; "
                "if f returns a logarithm, make the model with log=True"
            )
        draws = self._draws(predictor, output, n_samples, seed, failed)
        density = Density(draws)
        warn_if_unreliable(draws)
        return density

    def integrate(
        self,
        *,
        predictor: Predictor | None = None,
        output: int | str | None = None,
        n_samples: int = 2**16,
        seed: int | None = None,
        failed: Failed | None = None,
    ) -> Integral | Integrals:
        """The integral of f over the domain, with an error estimate; log Z with `log=True`.

        It is over the axes' own units, and a sum along an Integer axis. On a distribution axis it
        weighs by the density, so with `log=True` that is a prior and this is the evidence. f may be
        negative, complex or structured. See `density` for the options and the warnings.

        Returns:
            A float for one real output, and otherwise `Integrals` in the form of f's values. Both
            have `.value` and `.error`, and unpack into them.

        Raises:
            ValueError: The model has no values, or they are labels.

        Examples:
            >>> import annr
            >>> model = annr.approximate(lambda x: x[0] * x[1], [(0, 2), annr.Integer(1, 3)], 60)
            >>> value, error = model.integrate()
            >>> round(value, 1), error < 0.1
            (12.0, True)
        """
        draws = self._draws(predictor, output, n_samples, seed, failed)
        flat, outputs = integrate(draws), self._surrogate.outputs
        warn_if_unreliable(draws)
        if output is None:
            return in_form(flat, outputs.decode, outputs.decode_spread)
        if output not in [field.name for field in outputs.layout]:
            return first(flat)

        def part(decode: Callable[[Array], Any], numbers: Array) -> Any:
            row = np.zeros(len(outputs.names))
            row[self._columns(output)] = numbers
            return decode(row)[output]

        return in_form(flat, partial(part, outputs.decode), partial(part, outputs.decode_spread))

    def sample(self, n: int, seed: int | None = None, **options: Unpack[SamplingOptions]) -> Array:
        """Draw points from the density. Without a seed, each call gives new ones.

        Returns:
            An array of shape `(n, d)`.

        Raises:
            ValueError: Where `density` does.

        Examples:
            >>> import annr
            >>> model = annr.approximate(lambda x: -2 * (x[0] - 1) ** 2, [(-4, 6)], 40, log=True)
            >>> samples = model.sample(10_000)
            >>> samples.shape, float(samples.std().round(1))
            ((10000, 1), 0.5)
        """
        return self.density(**options).sample(n, seed)

    def mean(self, **options: Unpack[Options]) -> Array:
        """The density's mean, which is circular along a Periodic axis.

        This is the mean of the inputs, weighted by f. For the mean of f itself see `statistics`.

        Returns:
            An array of shape `(d,)`.

        Raises:
            ValueError: Where `density` does.
        """
        return self.density(**options).mean()

    def covariance(self, **options: Unpack[Options]) -> Array:
        """The density's covariance.

        Returns:
            An array of shape `(d, d)`.

        Raises:
            ValueError: Where `density` does.
        """
        return self.density(**options).covariance()

    def mode(self, **options: Unpack[Options]) -> Array:
        """The point of the highest density.

        Returns:
            An array of shape `(d,)`.

        Raises:
            ValueError: Where `density` does.
        """
        return self.density(**options).mode()

    def expectation(
        self,
        g: Callable[[Array], ArrayLike],
        *,
        vectorized: bool = False,
        **options: Unpack[Options],
    ) -> Any:
        """The mean of `g(x)` under the density. A vectorized g takes `(n, d)` points.

        Returns:
            A number or an array, as g gives.

        Raises:
            ValueError: Where `density` or `Density.expectation` does.
        """
        return self.density(**options).expectation(g, vectorized=vectorized)

    def marginal(
        self,
        axes: Axis | Iterable[Axis],
        bins: Bins = 50,
        range: ArrayLike | None = None,
        **options: Unpack[Options],
    ) -> Marginal:
        """The histogram of some axes. `Density.marginal` explains the arguments.

        Returns:
            `(density, edges)`, normalized over the whole domain.

        Raises:
            ValueError: Where `density` or `Density.marginal` does.
        """
        return self.density(**options).marginal(axes, bins, range)

    def conditional(self, given: Mapping[Axis, float], **options: Unpack[Options]) -> Density:
        """Hold some axes at the coordinates in `given`, such as `{"mass": 38}`.

        Returns:
            The density of the other axes.

        Raises:
            ValueError: Where `density` or `Density.conditional` does.
        """
        return self.density(**options).conditional(given)

    def _columns(self, output: int | str | None) -> list[int]:
        model = self._surrogate
        if model.labels:
            raise ValueError(
                "labels have no integral or density; for the share of the domain that has a label, "
                "count it in predict(domain.sample(n))"
            )
        everything = list(range(model.data()[1].shape[1]))
        return everything if output is None else model.outputs.columns(output)

    def _draws(
        self,
        predictor: Predictor | None,
        output: int | str | None,
        n_samples: int,
        seed: int | None,
        failed: Failed | None,
    ) -> Draws:
        model = self._surrogate
        predictor = "smooth" if predictor is None else predictor
        to_option("predictor", predictor)
        if failed not in (None, "fill", "zero"):
            raise ValueError(f'failed must be "fill", "zero" or None, not {failed!r}')
        count = as_count(n_samples, "n_samples", *_DRAW_COUNTS)
        seed = as_seed(model.seed if seed is None else seed)
        columns = self._columns(output)
        key = model.revision, predictor, columns, count, seed, failed
        latest = self._latest_draws
        if latest is None or latest[0] != key:
            target = Target(model.snapshot(columns), predictor, failed)
            latest = self._latest_draws = key, Draws(target, count, seed)
        return latest[1]
