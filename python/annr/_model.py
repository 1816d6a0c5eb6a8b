"""The learner as users see it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from annr import _storage
from annr._arguments import Array, as_count, as_flag, as_points, check_callable
from annr._dataframe import to_frame, values_by_name, values_in
from annr._density import DensityMethods
from annr._domains import as_domain, restricted
from annr._export import ExportMethods
from annr._labelled import as_table, points_by_keyword
from annr._ledger import Ledger
from annr._plot import PlotMethods
from annr._running import Plan, execute
from annr._settings import to_option
from annr._state import ModelState
from annr._storage import FilePath
from annr._surrogate import Predictor
from annr._uncertainty import UncertaintyMethods

if TYPE_CHECKING:
    from concurrent.futures import Executor

    import pandas

    from annr._domains import DomainLike, Where

Model = TypeVar("Model", bound="ANNR")


class ANNR(PlotMethods, DensityMethods, UncertaintyMethods, ExportMethods, ModelState):
    """Learns a function on a domain by choosing where to evaluate it.

    Every method may be called from any thread. Wrong input raises ValueError or TypeError and
    changes nothing. Wherever a method takes points, it also takes a table, a row or a dict whose
    labels name the axes.

    Args:
        domain: A list of axes, a dict of them by name, or a `Domain`. An axis is `(low, high)`,
            a `Log`, a `Periodic`, an `Integer`, or one fixed number.
        strategy: "auto" samples to reduce the error of `predictor`, "paper" is the paper's rule,
            and "uniform" draws independent points.
        predictor: How values between the known points are predicted. "smooth" errs least,
            "linear" never overshoots, and "nearest" is the paper's and the fastest.
        lam: The lifting coefficient in working coordinates. None: the strategy's heuristic.
        max_angle: Clips lifted volumes; in degrees, between 0 and 90.
        search: "exact" scores every Delaunay simplex, in at most 7 dimensions; "walk" those that
            walks meet; and "auto" chooses by dimension.
        walk_steps: Ray casts spent on each new point. None: by dimension.
        n_initial: The size of the initial design, corners aside. None: by dimension.
        corners: Start with those corners of the bounding box that are in the domain, in at
            most 20 dimensions. None: only with strategy="paper", on a box of at most 8.
        rescale: Work in the bounding box scaled to the unit cube. False: in your own units.
        log: Values are logarithms of a density, and so are predictions. From -1e20 down they
            count as minus infinity.
        noise: None: values are exact. Otherwise their standard deviation, which is relative with
            `relative`, or "auto" to estimate it. The smooth predictor then averages the noise out.
        labels: Values are classes: strings, integers or booleans.
        relative: f is positive; reduce its relative error.
        where: A cheap test that takes `(n, d)` points and returns n booleans. The domain is where
            it holds, and may have any shape.
        seed: The same seed gives the same points, whatever `threads` is. None: one is drawn.
        threads: The limit on annr's own threads, not f's. None: the cores this process may use.

    Raises:
        ValueError: If the domain is malformed, empty or unbounded, or settings contradict each
            other, as `labels` and `log` do.

    Examples:
        >>> import annr
        >>> model = annr.ANNR({"x": (0, 1), "y": (0, 2)}, predictor="linear", seed=0)
        >>> for _ in range(40):
        ...     X = model.ask()
        ...     model.tell(X, X[:, 0] + X[:, 1])
        >>> round(float(model(x=0.5, y=1.0)), 3)
        1.5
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
        noise: float | Literal["auto"] | None = None,
        labels: bool = False,
        relative: bool = False,
        where: Where | None = None,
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
            "noise": noise,
            "labels": labels,
            "relative": relative,
            "seed": seed,
            "threads": threads,
        }
        self._attach(Ledger(restricted(as_domain(domain), where), settings))

    def ask(self, n: int = 1, *, among: Any = None) -> Array:
        """Choose new points, which stay pending until they are told or withdrawn.

        Args:
            n: How many.
            among: The only points to choose from, `(m, d)`. Rows that are outside the domain, or
                are known, failed or pending, are passed over.

        Returns:
            The points, `(n, d)`.

        Raises:
            DomainExhausted: If fewer than n new points are left. None of them becomes pending.

        Examples:
            >>> import annr
            >>> model = annr.ANNR([(0, 1), (0, 1)])
            >>> model.ask(3).shape
            (3, 2)
            >>> model.ask(among=[[0.5, 0.5], [7.0, 7.0]]).tolist()
            [[0.5, 0.5]]
        """
        count = n if type(n) is int and n == 1 else as_count(n, "n")
        if among is None:
            return self._ledger.learner.ask(count)
        return self._learner.ask_among(count, self._rows(among))

    def tell(self, X: Any, y: Any = None) -> None:
        """Record the values of one point or many, asked for or not.

        A NaN or infinite value marks its point as failed. Telling a point again replaces its
        value or its failure, but a failure never replaces a value. With `noise`, a point's values
        are averaged instead. A pending point that comes back rounded is recorded as told, and is
        no longer pending.

        Args:
            X: The points, `(d,)` or `(n, d)`, or a table of them.
            y: Their values: for each a number, real or complex, an array, a dict of these, or a
                label. With a table it may name the column, or columns, that hold them. None: those
                that `to_dataframe` writes, or the only other one.

        Raises:
            ValueError: If a point is outside the domain, or a value has another form than
                earlier ones.

        Examples:
            >>> import annr
            >>> model = annr.ANNR([(0, 1), (0, 1)])
            >>> X = model.ask(4)
            >>> model.tell(X[:3], [1.5, 2.5, float("nan")])
            >>> model.n_points, len(model.failed), len(model.pending)
            (2, 1, 1)
        """
        ledger = self._ledger
        if not (ledger.outputs.is_plain and ledger.learner.tell_if_plain(X, y)):
            self._tell_any(X, y)
        ledger.penalty_watch.check()

    def _tell_any(self, X: Any, y: Any) -> None:
        domain, outputs = self.domain, self._ledger.outputs
        if (table := as_table(X, domain.names, strict=True)) is not None:
            y = values_in(table, X, domain.names, y, outputs)
            X = table.points(domain.names, domain._fixed)
        y = values_by_name(y, domain.names, outputs)
        points = as_points(X, self._dimension)
        with outputs.tentatively():
            rows = outputs.encode(y, len(points), "y")
            if len(points):
                self._learner.tell(points, rows)

    def withdraw(self, X: Any) -> None:
        """Take back pending points, so that their regions are open to the search again.

        Raises:
            ValueError: If a point is not pending. One that came back rounded is passed over.
        """
        self._learner.withdraw(self._rows(X))

    def reserve(self, X: Any) -> None:
        """Make points of your own pending, as if `ask` had returned them.

        Raises:
            ValueError: If a point is outside the domain.
        """
        self._learner.reserve(self._rows(X))

    def _rows(self, X: Any) -> Array:
        return as_points(self.domain.points_of(X, strict=True), self._dimension)

    def run(
        self: Model,
        f: Callable[..., Any],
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
        """Ask, evaluate and tell until the first limit is reached.

        However a run ends, the model keeps every finished evaluation.

        Args:
            f: Takes an array of shape `(d,)` and returns a number, real or complex, an array, a
                dict of these, or a label. It may keep or change its argument.
            budget: Evaluations in total: initial, failed and earlier ones included, retries not.
            tol: Stop once `max_score` is below it; the paper's epsilon.
            max_time: Seconds after which no evaluation is started.
            vectorized: f takes `(n, d)` and its results have an axis of n in front.
            batch_size: The number of points asked for at once, and so n when vectorized.
            executor: A `concurrent.futures.Executor` or a Dask `Client`.
            workers: The number of calls of f at a time. Without `executor`, it starts as many
                local processes.
            checkpoint: A file to which results are committed. If it exists, the run continues it.
            on_error: "skip" moves a point at which f raises, or kills its worker, to `failed`.
            retries: How often to try such a point again first.
            progress: Show a bar. None: on a terminal or in a notebook, once the run is slow.
            callback: Called with the model after each result, in the thread that called `run`.
                It returns True to stop the run.
            target_error: Stop once `estimate_error()` is below it for every output, and has
                stayed so over a tenth more points.
            timeout: Seconds for one call of f; past them it ends as if it had raised
                TimeoutError. Without `executor`, f then runs in a process that can be killed.
            keywords: Call f with the axes' names, as in `f(T=400.0, layers=3)`.
            retry_failed: First evaluate the points in `failed` again, a checkpoint's included.
                They have been counted towards the budget already.

        Returns:
            The model, whose `stop_reason` says why the run ended.

        Raises:
            Exception: Whatever f raised, unless `on_error` is "skip".
            ValueError: If none of `budget`, `target_error`, `tol`, `max_time` and `callback` is
                given, or the checkpoint is for another problem.
            OSError: If the checkpoint cannot be written, or another run is using it.

        Examples:
            >>> import annr
            >>> model = annr.ANNR({"a": (0, 1), "b": (0, 1)}, seed=0)
            >>> model.run(lambda a, b: a * b, budget=20, keywords=True).n_points
            20
            >>> model.run(lambda a, b: a * b, budget=30, keywords=True).n_points  # Ten more.
            30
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
        self._ledger.penalty_watch.check()
        return self

    def predict(
        self, X: Any, predictor: Predictor | None = None, *, return_std: bool = False
    ) -> Any:
        """Predict f, inside the domain or beyond it.

        Args:
            X: Points of shape `(..., d)`.
            predictor: None: the model's own.
            return_std: Also give the standard deviation of each prediction's error. Two of them to
                either side should hold the true value 95 times in 100.

        Returns:
            Values in the form that f gives them, with the axes `...` in front. With `return_std`,
            these and their deviations, which are real.

        Raises:
            ValueError: If there is no data, a point has another value on a fixed axis or is not
                positive on a `Log` axis, or `return_std` is asked of labels.

        Examples:
            >>> import annr
            >>> model = annr.approximate(lambda x: x[0] ** 2, [(0, 1)], 30, predictor="smooth")
            >>> mean, std = model.predict([[0.3], [0.5]], return_std=True)
            >>> mean.round(2).tolist(), bool((std < 0.01).all())
            ([0.09, 0.25], True)
        """
        outputs = self._ledger.outputs
        if predictor is None and return_std is False:
            row = self._ledger.learner.predict_if_one(X)  # What solvers call in a loop.
            if row is not None:
                return outputs.decode(row)
        points, shape = self._grid(X)
        if not as_flag(return_std, "return_std"):
            return outputs.decode(_shaped(self._surrogate.predict(points, predictor), shape))
        mean, std = self._surrogate.predict_with_std(points, predictor)
        return outputs.decode(_shaped(mean, shape)), outputs.decode_spread(_shaped(std, shape))

    def __call__(
        self,
        /,
        X: Any = None,
        predictor: Predictor | None = None,
        *,
        return_std: bool = False,
        **coordinates: Any,
    ) -> Any:
        """`predict`, which also takes the axes by name, as in `model(T=400, p=[1e5, 1e6])`.

        Coordinates are broadcast together, and fixed axes may be left out.

        Returns:
            What `predict` returns.

        Raises:
            TypeError: If a name is not an axis's, an axis is missing, or there are both points and
                names.
        """
        if isinstance(predictor, float | int):
            raise TypeError("give a point as one list or array, or its axes by name")
        if coordinates or X is None:
            X = points_by_keyword(X, coordinates, self.domain.names, self.domain._fixed)
        if return_std is False:  # A subclass's predict need not know of it.
            return self.predict(X, predictor)
        return self.predict(X, predictor, return_std=return_std)

    def gradient(self, X: Any, predictor: Predictor | None = None) -> Any:
        """The gradient of the prediction, in your own units.

        It is 0 along a fixed axis. An `Integer` axis is taken as continuous.

        Args:
            X: Points of shape `(..., d)`.
            predictor: "smooth" or "linear". None: the model's own.

        Returns:
            The form of `predict`'s result, with a last axis of d: `(..., d)` or `(..., k, d)`.

        Raises:
            ValueError: For the nearest predictor, for labels, and where `predict` would raise.

        Examples:
            >>> import annr
            >>> model = annr.approximate(lambda x: x[0] ** 2 * x[1], [(0, 2), (0, 2)], 60, seed=0)
            >>> model.gradient([1.0, 1.5], "smooth").round(1).tolist()
            [3.0, 1.0]
        """
        points, shape = self._grid(X)
        rows = self._surrogate.gradient(points, predictor)
        return self._ledger.outputs.decode_gradient(_shaped(rows, shape))

    def feasible(self, X: Any) -> Any:
        """The chance that f gives a value, judged by where it has and where it has failed.

        It is 0 outside the domain, `where` included, and 1 inside until a point has failed.

        Args:
            X: Points of shape `(..., d)`.

        Returns:
            Numbers from 0 to 1, of shape `(...)`.

        Raises:
            ValueError: If nothing has been evaluated, or a coordinate is not finite.

        Examples:
            >>> import annr, math
            >>> def f(x):
            ...     return x[0] if x[0] + x[1] < 1 else math.nan
            >>> model = annr.approximate(f, [(0, 1), (0, 1)], 100, seed=0)
            >>> (model.feasible([[0.2, 0.3], [0.8, 0.9]]) > 0.5).tolist()
            [True, False]
        """
        points, shape = self._grid(X)
        return self._surrogate.feasible(points).reshape(shape)[()]

    def _grid(self, X: Any) -> tuple[Array, tuple[int, ...]]:
        """The points as rows, and the shape that they came in."""
        grid = self.domain.points_of(X, strict=True)
        return grid.reshape(-1, self._dimension), grid.shape[:-1]

    def estimate_error(self, predictor: Predictor | None = None) -> Any:
        """Estimate the mean absolute error over the domain, without calling f.

        With `relative` it is the mean relative error, with `labels` the share that is wrong, and
        with `log` about the density's relative L1 error. It cannot know of a feature that no point
        has touched.

        Args:
            predictor: None: the model's own.

        Returns:
            A float, or one for each output in the form of f's values.

        Raises:
            ValueError: If there is no data.

        Examples:
            >>> import annr
            >>> model = annr.approximate(sum, [(0, 1), (0, 1)], 200, seed=0)
            >>> 0.5 < model.estimate_error() / annr.metrics.mae(model, sum) < 2
            True
        """
        return self._per_output(self._surrogate.estimate_error(predictor))

    def to_dataframe(self, *, failed: bool = True) -> pandas.DataFrame:
        """The evaluations as a table that `tell` takes back.

        Args:
            failed: End with the failed points, whose values are missing.

        Returns:
            A column for each axis, then "value", or "value0", "value1", ... for a vector. Other
            forms have a column for each real number, such as "E.real" or "stress[0,1]".

        Raises:
            ImportError: Without pandas.
        """
        return to_frame(self._surrogate, as_flag(failed, "failed"))

    def save(self, path: FilePath) -> None:
        """Write the domain, settings, values and failures to a file, replacing it atomically.

        Raises:
            OSError: If the file cannot be written, or another run is using it.
        """
        _storage.save(self._ledger, path)

    @classmethod
    def load(
        cls: type[Model], path: FilePath, *, threads: int | None = None, where: Where | None = None
    ) -> Model:
        """Read a saved model, or the checkpoint of a finished, killed or running job.

        Args:
            path: The file.
            threads: None: the cores this process may use.
            where: The model's test, if it had one. A file holds no code.

        Returns:
            The model, without pending points.

        Raises:
            OSError: If the file cannot be read.
            ValueError: If it is damaged or not annr's, or its `where` is missing.

        Examples:
            >>> import annr
            >>> annr.approximate(sum, [(0, 1), (0, 1)], 20).save("model.annr")
            >>> annr.ANNR.load("model.annr").n_points
            20
        """
        to_option("threads", threads)
        model = cls.__new__(cls)
        model._attach(_storage.load(path, threads, where))
        return model


def _shaped(rows: Array, shape: tuple[int, ...]) -> Array:
    return rows.reshape(shape + rows.shape[1:])
