"""The density methods of ANNR."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from annr._arguments import Array, as_count
from annr._axes import Axis, output_index
from annr._density.density import Bins, Density, Marginal
from annr._density.draws import Draws, as_seed
from annr._density.integral import Integral, Integrals, first, integrate
from annr._density.target import Target
from annr._settings import to_option
from annr._state import ModelState, Predictor
from annr._surrogate import known_data, refit

if TYPE_CHECKING:
    from typing_extensions import Unpack


class SamplingOptions(TypedDict, total=False):
    predictor: Predictor | None
    output: int | None
    n_samples: int


class Options(SamplingOptions, total=False):
    seed: int | None


class DensityMethods(ModelState):
    _latest_draws: Draws | None = None
    """They serve until the data or the options change."""

    def density(
        self,
        *,
        predictor: Predictor | None = None,
        output: int | None = None,
        n_samples: int = 2**16,
        seed: int | None = None,
    ) -> Density:
        """The prediction, or its exponential with `log=True`, as a normalized density.

        `integrate`, `sample` and the other density methods take the same options. None calls f.

        Args:
            predictor: None: "smooth", the most accurate, whatever the model's own predictor is.
            output: Which of k outputs is the density.
            n_samples: The number of weighted draws behind every result.
            seed: None: the model's seed.
        """
        values = known_data(self)[1]
        if output is None and values.shape[1] > 1:
            raise ValueError(f"f has {values.shape[1]} outputs: choose the density with output=")
        lowest = values[:, output_index(output or 0, values.shape[1])].min()
        if lowest < 0 and not self.log:
            raise ValueError(
                f"a density cannot be negative, but f reaches {lowest:g}; "
                "if f returns a logarithm, make the model with log=True"
            )
        return Density(self._draws(predictor, output, n_samples, seed))

    def integrate(
        self,
        *,
        predictor: Predictor | None = None,
        output: int | None = None,
        n_samples: int = 2**16,
        seed: int | None = None,
    ) -> Integral | Integrals:
        """The integral of f over the domain, with an error estimate; log Z with `log=True`.

        f may be negative and have k outputs. The result is a number, or k, that has `.value` and
        `.error` and unpacks into them. See `density` for the options.
        """
        integrals = integrate(self._draws(predictor, output, n_samples, seed))
        return first(integrals) if len(integrals.value) == 1 else integrals

    def sample(self, n: int, seed: int | None = None, **options: Unpack[SamplingOptions]) -> Array:
        """Draw `(n, d)` points from the density. Without a seed, each call gives new ones."""
        return self.density(**options).sample(n, seed)

    def mean(self, **options: Unpack[Options]) -> Array:
        """The density's mean, of shape `(d,)`."""
        return self.density(**options).mean()

    def covariance(self, **options: Unpack[Options]) -> Array:
        """The density's covariance, of shape `(d, d)`."""
        return self.density(**options).covariance()

    def mode(self, **options: Unpack[Options]) -> Array:
        """The point of the highest density, of shape `(d,)`."""
        return self.density(**options).mode()

    def expectation(
        self,
        g: Callable[[Array], ArrayLike],
        *,
        vectorized: bool = False,
        **options: Unpack[Options],
    ) -> Any:
        """The mean of `g(x)` under the density. A vectorized g takes `(n, d)` points."""
        return self.density(**options).expectation(g, vectorized=vectorized)

    def marginal(
        self,
        axes: Axis | Iterable[Axis],
        bins: Bins = 50,
        range: ArrayLike | None = None,
        **options: Unpack[Options],
    ) -> Marginal:
        """The histogram `(density, edges)` of some axes; see `Density.marginal`."""
        return self.density(**options).marginal(axes, bins, range)

    def conditional(self, given: Mapping[Axis, float], **options: Unpack[Options]) -> Density:
        """The density of the other axes when those in `given` are held at its coordinates."""
        return self.density(**options).conditional(given)

    def _draws(
        self, predictor: Predictor | None, output: int | None, n_samples: int, seed: int | None
    ) -> Draws:
        predictor = "smooth" if predictor is None else predictor
        to_option("predictor", predictor)
        count = as_count(n_samples, "n_samples", 256, 10**8)
        seed = as_seed(self.seed if seed is None else seed)
        points, values = known_data(self)
        if output is not None:
            values = values[:, [output_index(output, values.shape[1])]]
        draws = self._latest_draws
        if (
            draws is None
            or (draws.target.predictor, draws.count, draws.seed) != (predictor, count, seed)
            or not np.array_equal(known_data(draws.target.model)[1], values)
        ):
            target = Target(refit(self, points, values), predictor, {})
            draws = self._latest_draws = Draws(target, count, seed)
        return draws
