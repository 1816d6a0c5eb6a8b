"""The learner as users see it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from annr import _storage
from annr._arguments import check_callable
from annr._ask_tell import AskTellMethods
from annr._density import DensityMethods
from annr._domains import as_domain, restricted
from annr._export import ExportMethods
from annr._ledger import Ledger
from annr._plot import PlotMethods
from annr._predicting import PredictionMethods
from annr._running import Plan, execute
from annr._settings import NEAREST, to_option
from annr._storage import FilePath
from annr._surrogate import Predictor
from annr._uncertainty import UncertaintyMethods

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from annr._by_output import Noise, Relative
    from annr._domains import DomainLike, Where
    from annr._goals import Threshold

Model = TypeVar("Model", bound="ANNR")


class ANNR(
    PlotMethods,
    DensityMethods,
    UncertaintyMethods,
    ExportMethods,
    PredictionMethods,
    AskTellMethods,
):
    """Learns a function on a domain by choosing where to evaluate it.

    Every method may be called from any thread. Wrong input raises ValueError or TypeError and
    changes nothing. Wherever a method takes points, it also takes a table, a row or a dict whose
    labels name the axes.

    Args:
        domain: A list of axes, a dict of them by name, or a `Domain`. An axis is `(low, high)`,
            a `Log`, a `Periodic`, an `Integer`, a continuous distribution such as
            `scipy.stats.norm(5, 0.1)`, or one fixed number.
        strategy: "auto" samples to reduce the error of `predictor`, "paper" is the paper's rule,
            and "uniform" draws independent points.
        predictor: How values between the known points are predicted. "smooth" errs least,
            "linear" never overshoots, and "nearest" is the paper's and the fastest. The default
            is "nearest", or "smooth" with a `goal`.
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
            It may go by output: a dict by name, in which those left out are exact, or a list.
        labels: Values are classes: strings, integers or booleans.
        relative: f is positive; reduce its relative error. It may go by output, as `noise` may.
        goal: A `Threshold`: spend the points on where f crosses its level. None: everywhere.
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
        predictor: Predictor = NEAREST,
        lam: float | None = None,
        max_angle: float | None = None,
        search: Literal["auto", "exact", "walk"] = "auto",
        walk_steps: int | None = None,
        n_initial: int | None = None,
        corners: bool | None = None,
        rescale: bool = True,
        log: bool = False,
        noise: Noise = None,
        labels: bool = False,
        relative: Relative = False,
        goal: Threshold | None = None,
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
            "goal": goal,
            "seed": seed,
            "threads": threads,
        }
        self._attach(Ledger(restricted(as_domain(domain), where), settings))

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
                dict of these, or a label; or a `Noisy`. It may keep or change its argument.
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
            target_error: Stop once `estimate_error()` is below it for every output, and a tenth
                more points have confirmed the predictions that were made before them. With a
                `Threshold`, it bounds the relative error of the probability on the rarer side.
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
