"""A whole run in one call."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from annr._arguments import Array
from annr._model import ANNR
from annr._running.evaluation import add_note

if TYPE_CHECKING:
    from annr._domains import DomainLike

_RUN_ARGUMENTS = frozenset(inspect.signature(ANNR.run).parameters)


def approximate(
    f: Callable[[Array], ArrayLike], domain: DomainLike, budget: int | None = None, **options: Any
) -> ANNR:
    """`ANNR(domain, ...).run(f, budget, ...)`, taking the keyword arguments of both.

    An exception that ends the run carries the model as its attribute `annr_model`.
    """
    run_options = {name: options.pop(name) for name in _RUN_ARGUMENTS & options.keys()}
    model = ANNR(domain, **options)
    try:
        return model.run(f, budget, **run_options)
    except BaseException as error:
        if known := len(model.points):
            vars(error)["annr_model"] = model
            add_note(error, f"annr: this exception's annr_model holds the {known} known points")
        raise
