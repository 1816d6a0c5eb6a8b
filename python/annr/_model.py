"""The learner as users see it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from annr import _storage
from annr._arguments import Array, as_count, as_point_grid, as_points, as_values, check_callable
from annr._dataframe import DataFrameMethods, split_frame
from annr._density import DensityMethods
from annr._domains import as_domain
from annr._ledger import Ledger
from annr._plot import PlotMethods
from annr._running import Plan, execute
from annr._settings import to_option
from annr._state import Predictor, squeezed
from annr._storage import FilePath

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from annr._domains import DomainLike

Model = TypeVar("Model", bound="ANNR")


class ANNR(DensityMethods, PlotMethods, DataFrameMethods):
    """Learns a function on a domain by choosing where to evaluate it.

    Every method may be called from any thread. Wrong input raises ValueError or TypeError and
    changes nothing.

    Args:
        domain: `[(low, high), ...]`, `{"name": (low, high), ...}` or a `Domain`.
        strategy: "auto" samples to reduce the error of `predictor`, "paper" is the paper's rule,
            and "uniform" draws independent points.
        predictor: How values between the known points are predicted.
        lam: The lifting coefficient in working coordinates. None: the strategy's heuristic.
        max_angle: Clips lifted volumes; in degrees.
        search: "exact" scores every Delaunay simplex, "walk" those that walks meet, and "auto"
            chooses by dimension.
        walk_steps: Ray casts spent on each new point.
        n_initial: The size of the initial design, corners aside.
        corners: Start with the corners of a box. None: where that is affordable.
        rescale: Work in the bounding box scaled to the unit cube.
        log: Values are logarithms of a density, and so are predictions.
        seed: The same seed gives the same points, whatever `threads` is.
        threads: None: the cores this process may use.
    """

    def __init__(
        self,
        domain: DomainLike,
        *,
        strategy: Literal["auto", "paper", "uniform"] = "auto",
        predictor: Predictor = "nearest",
        lam: float | None = None,
        max_angle: float | None = None,
        search: Literal["auto", "exact", "walk"] = "auto",
        walk_steps: int | None = None,
        n_initial: int | None = None,
        corners: bool | None = None,
        rescale: bool = True,
        log: bool = False,
        seed: int | None = None,
        threads: int | None = None,
    ) -> None:
        settings = {
            "strategy": strategy,
            "predictor": predictor,
            "lam": lam,
            "max_angle": max_angle,
            "search": search,
            "walk_steps": walk_steps,
            "n_initial": n_initial,
            "corners": corners,
            "rescale": rescale,
            "log": log,
            "seed": seed,
            "threads": threads,
        }
        self._attach(Ledger(as_domain(domain), settings))

    def ask(self, n: int = 1) -> Array:
        """Return `(n, d)` new points, which stay pending until they are told or withdrawn."""
        return self._ledger.learner.ask(n if type(n) is int and n == 1 else as_count(n, "n"))

    def tell(self, X: ArrayLike, y: ArrayLike | str | None = None) -> None:
        """Record the values of one point or many, asked for or not.

        A NaN or infinite value marks its point as failed. Telling a point again replaces its
        value or its failure, but a failure never replaces a value.

        A DataFrame's columns are matched to the axes by name. `y` may then name the column, or
        columns, of values; None: those that `to_dataframe` writes, or the only other one.
        """
        if self._learner.tell_if_plain(X, y):
            return
        if hasattr(X, "columns"):
            X, y = split_frame(X, self.domain.names, y)
        points = as_points(X, self._dimension)
        values = as_values(y, len(points), "y")
        if len(points):
            self._learner.tell(points, values)

    def withdraw(self, X: ArrayLike) -> None:
        """Take back pending points, so that their regions are open to the search again."""
        self._learner.withdraw(as_points(self._by_name(X), self._dimension))

    def reserve(self, X: ArrayLike) -> None:
        """Make points of your own pending, as if `ask` had returned them."""
        self._learner.reserve(as_points(self._by_name(X), self._dimension))

    def run(
        self: Model,
        f: Callable[[Array], ArrayLike],
        budget: int | None = None,
        *,
        tol: float | None = None,
        max_time: float | None = None,
        vectorized: bool = False,
        batch_size: int = 1,
        executor: Executor | Any = None,
        workers: int | None = None,
        checkpoint: FilePath | None = None,
        on_error: Literal["raise", "skip"] = "raise",
        retries: int = 0,
        progress: bool | None = None,
        callback: Callable[[Model], object] | None = None,
        target_error: float | None = None,
        timeout: float | None = None,
        keywords: bool = False,
        retry_failed: bool = False,
    ) -> Model:
        """Ask, evaluate and tell until the first limit is reached. Returns the model.

        However a run ends, the model keeps every finished evaluation.

        Args:
            f: Takes an array of shape `(d,)` and returns one number or k.
            budget: Evaluations in total: initial, failed and earlier ones included.
            tol: Stop once `max_score` is below it; the paper's epsilon.
            max_time: Seconds after which no evaluation is started.
            vectorized: f takes `(n, d)` and returns `(n,)` or `(n, k)`.
            batch_size: The number of points asked for at once, and so n when vectorized.
            executor: A `concurrent.futures.Executor` or a Dask `Client`.
            workers: The number of calls of f at a time. Without `executor`, it starts as many
                local processes.
            checkpoint: A file to which results are committed. If it exists, the run continues it.
            on_error: "skip" moves a point at which f raises, or kills its worker, to `failed`.
            retries: How often to try such a point again first.
            progress: Show a bar. None: on a terminal or in a notebook, once the run is slow.
            callback: Called with the model after each result; it returns True to stop the run.
            target_error: Stop once `estimate_error()` is below it for every output, and has
                stayed so over a tenth more points.
            timeout: Seconds for one call of f; past them it ends as if it had raised
                TimeoutError. Without `executor`, f then runs in a process that can be killed.
            keywords: Call f with the axes' names, as in `f(T=400.0, layers=3)`.
            retry_failed: First evaluate the points in `failed` again, a checkpoint's included.
                They have been counted towards the budget already.
        """
        if callback is not None:
            check_callable(callback, "callback")
        plan = Plan(
            f=f,
            budget=budget,
            tol=tol,
            max_time=max_time,
            vectorized=vectorized,
            batch_size=batch_size,
            executor=executor,
            workers=workers,
            on_error=on_error,
            retries=retries,
            progress=progress,
            callback=None if callback is None else partial(callback, self),
            checkpoint=checkpoint,
            target_error=target_error,
            timeout=timeout,
            keywords=keywords,
            retry_failed=retry_failed,
        )
        plan.check_ends(self.strategy)
        with self._one_run_at_a_time:
            self._stop_reason = None
            try:
                self._stop_reason = execute(self._ledger, plan)
            except BaseException as error:
                self._stop_reason = "error" if isinstance(error, Exception) else "interrupted"
                raise
        return self

    def predict(self, X: ArrayLike, predictor: Predictor | None = None) -> Array:
        """Predict at points of shape `(..., d)`. Returns shape `(...)`, or `(..., k)`."""
        grid = as_point_grid(self._by_name(X), self._dimension)
        chosen = None if predictor is None else to_option("predictor", predictor)
        values = squeezed(self._learner.predict(grid.reshape(-1, self._dimension), chosen))
        return values.reshape(grid.shape[:-1] + values.shape[1:])[()]

    def __call__(self, X: ArrayLike, predictor: Predictor | None = None) -> Array:
        """The same as `predict`."""
        return self.predict(X, predictor)

    def estimate_error(self, predictor: Predictor | None = None) -> float | Array:
        """Estimate the mean absolute error over the domain, of each output, without calling f."""
        chosen = None if predictor is None else to_option("predictor", predictor)
        errors = self._learner.estimate_error(chosen)
        return errors[0] if len(errors) == 1 else np.array(errors)

    def save(self, path: FilePath) -> None:
        """Write the domain, settings, values and failures to a file, replacing it atomically."""
        _storage.save(self._ledger, path)

    @classmethod
    def load(cls: type[Model], path: FilePath, *, threads: int | None = None) -> Model:
        """Read a saved model, or the checkpoint of a finished, killed or running job."""
        to_option("threads", threads)
        model = cls.__new__(cls)
        model._attach(_storage.load(path, threads))
        return model
