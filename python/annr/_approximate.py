"""A whole run in one call."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, ParamSpec

from annr._model import ANNR
from annr._notes import add_note
from annr._settings import NEAREST
from annr._storage import FilePath
from annr._surrogate import Predictor

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from annr._by_output import Noise, Relative
    from annr._domains import DomainLike, Where
    from annr._goals import Threshold

_Arguments = ParamSpec("_Arguments")
_MODEL_ARGUMENTS = tuple(inspect.signature(ANNR).parameters)


def approximate(
    f: Callable[..., Any],
    domain: DomainLike,
    budget: int | None = None,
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
    callback: Callable[[ANNR], object] | None = None,
    target_error: float | None = None,
    timeout: float | None = None,
    keywords: bool = False,
    retry_failed: bool = False,
) -> ANNR:
    """Learn f in one call: `ANNR(domain, ...).run(f, budget, ...)`.

    The arguments from `strategy` to `threads` are those of `ANNR`, and the rest those of
    `ANNR.run`. The default predictor is the paper's, "nearest"; `emulate` has the most accurate.

    Returns:
        The model, whose `stop_reason` says why the run ended.

    Raises:
        Exception: What `ANNR` and `ANNR.run` raise. If any value is known by then, the exception
            carries the model as its attribute `annr_model`.

    Examples:
        >>> import annr
        >>> def f(x):
        ...     return x[0] * x[1]
        >>> model = annr.approximate(f, [(0, 1), (0, 4)], 60, predictor="smooth", seed=0)
        >>> round(float(model([0.5, 3.0])), 2)
        1.5
    """
    arguments = dict(locals())
    model = ANNR(**{name: arguments.pop(name) for name in _MODEL_ARGUMENTS})
    try:
        return model.run(**arguments)
    except BaseException as error:
        if known := model.n_points:
            vars(error)["annr_model"] = model
            add_note(error, f"annr: this exception's annr_model holds the {known} known points")
        raise


def _with_arguments_of(
    original: Callable[_Arguments, ANNR],
) -> Callable[[Callable[..., ANNR]], Callable[_Arguments, ANNR]]:
    """Show editors and `help` the arguments that a function passes on, with its own defaults."""

    def decorate(function: Callable[..., ANNR]) -> Callable[_Arguments, ANNR]:
        signature, own = inspect.signature(original), inspect.signature(function).parameters
        merged = [own.get(name, parameter) for name, parameter in signature.parameters.items()]
        vars(function)["__signature__"] = signature.replace(parameters=merged)
        return function

    return decorate


@_with_arguments_of(approximate)
def emulate(
    f: Callable[..., Any],
    domain: DomainLike,
    budget: int | None = None,
    *,
    predictor: Predictor = "smooth",
    **options: Any,
) -> ANNR:
    """Learn f in one call, with the most accurate predictor.

    It is `approximate` with `predictor="smooth"` as its default. The arguments from `strategy` to
    `threads` are those of `ANNR`, and the rest those of `ANNR.run`.

    Returns:
        The model, whose `stop_reason` says why the run ended.

    Raises:
        Exception: What `approximate` raises.

    Examples:
        >>> import annr
        >>> def f(a, b):
        ...     return a * b
        >>> model = annr.emulate(f, {"a": (0, 1), "b": (0, 4)}, 30, keywords=True, seed=0)
        >>> round(float(model(a=0.5, b=3.0)), 2)
        1.5
    """
    return approximate(f, domain, budget, predictor=predictor, **options)
