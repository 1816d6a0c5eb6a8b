"""Models that only predict."""

from __future__ import annotations

from typing import TYPE_CHECKING

from annr._arguments import Array
from annr._state import ModelState

if TYPE_CHECKING:
    from annr._model import ANNR


def known_data(model: ModelState) -> tuple[Array, Array]:
    """The (n, d) points and their (n, k) values, even while another thread tells."""
    points = model.points
    if not len(points):
        raise ValueError("the model has no values yet: call run() or tell() first")
    return points, model.values[: len(points)].reshape(len(points), -1)


def refit(like: ModelState, points: Array, values: Array) -> ANNR:
    """A model that predicts as `like` would from these data, and spends nothing on a search."""
    from annr._model import ANNR  # which is built from the users of this module

    model = ANNR(
        like.domain,
        strategy="uniform",
        predictor=like.predictor,
        rescale=like.rescale,
        log=like.log,
        seed=like.seed,
        threads=like.threads,
    )
    model.tell(points, values)
    return model
