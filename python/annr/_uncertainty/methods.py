"""The model's methods that answer questions about uncertain inputs."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from annr._arguments import Array, as_points
from annr._dataframe import values_by_name, values_in
from annr._density.diagnosis import ConvergenceWarning, warn
from annr._labelled import as_table
from annr._outputs import Outputs
from annr._surrogate import HasSurrogate, Predictor, Surrogate
from annr._uncertainty.probability import Probability, probability
from annr._uncertainty.sensitivity import Sensitivity
from annr._uncertainty.statistics import Statistics
from annr._uncertainty.subject import Subject
from annr._uncertainty.validation import Validation


class UncertaintyMethods(HasSurrogate):
    def probability(
        self,
        below: float | None = None,
        above: float | None = None,
        *,
        output: int | str | None = None,
        predictor: Predictor = "smooth",
    ) -> Probability:
        """The probability that f is below a level, above one, or between two, down to 1e-9.

        It is over the inputs' distribution, in which a `Log` axis is log-uniform, and costs no
        evaluation. It is most accurate after a run whose `goal` is a `Threshold` at that level.

        Args:
            below: f must be less than this.
            above: f must be more than this.
            output: Which output, by name or number. None: the only one, or the goal's.
            predictor: The model of f that is sampled.

        Returns:
            A float with an `error` and a 95% `interval`.

        Warns:
            ConvergenceWarning: If no evaluation has met the condition, the model knows too little,
                or f gave no value in a region that matters.

        Raises:
            ValueError: If there is no data or no level, `above` is not less than `below`, f has
                several outputs and none is chosen, or values are labels.

        Examples:
            >>> import annr
            >>> from statistics import NormalDist
            >>> inputs = {"strength": NormalDist(10, 0.6), "load": NormalDist(6, 0.8)}
            >>> model = annr.ANNR(inputs, goal=annr.Threshold(0.0), seed=0)
            >>> p = model.run(lambda x: x[0] - x[1], 15).probability(below=0)
            >>> f"{p:.0e}"
            '3e-05'
        """
        live = self._surrogate
        if output is None and (goal := live.snapshot().learner.options().goal) is not None:
            output = goal.output
        found = probability(Subject.of(live, output, predictor), below, above)
        _warn_of(found.notes)
        return found

    def statistics(
        self, *, output: int | str | None = None, predictor: Predictor = "smooth"
    ) -> Statistics:
        """The mean, standard deviation and quantiles of f, with their errors.

        They are over the inputs' distribution, in which a `Log` axis is log-uniform, and cost no
        evaluation.

        Args:
            output: One output, by name or number. None: all.
            predictor: The model of f that is sampled.

        Returns:
            A result that prints as a table, and can plot itself.

        Warns:
            ConvergenceWarning: If values are too few, f gave none in a notable region, or its
                variance lies in the far tails.

        Raises:
            ValueError: If there is no data, or values are labels.

        Examples:
            >>> import annr
            >>> model = annr.emulate(lambda x: x[0] + x[1], [(0, 1), (0, 1)], 20, seed=0)
            >>> found = model.statistics()
            >>> round(found.mean, 2), round(found.std, 2), round(found.quantile(0.125), 2)
            (1.0, 0.41, 0.5)
        """
        found = Statistics(Subject.of(self._surrogate, output, predictor))
        _warn_of(found.notes)
        return found

    def sensitivity(
        self, *, output: int | str | None = None, predictor: Predictor = "smooth"
    ) -> Sensitivity:
        """Which inputs matter: first-order and total Sobol indices, with their errors.

        They are over the inputs' distribution, in which a `Log` axis is log-uniform, and cost no
        evaluation.

        Args:
            output: One output, by name or number. None: all.
            predictor: The model of f that is sampled.

        Returns:
            A result that prints as a table, and can plot itself.

        Warns:
            ConvergenceWarning: If values are too few, an error is above 0.05, or f gave no value in
                a notable region.

        Raises:
            ValueError: If there is no data, values are labels, or the domain's shape or `where`
                makes the inputs depend on each other.

        Examples:
            >>> import annr
            >>> model = annr.emulate(lambda x: x[0] + 2 * x[1], [(0, 1), (0, 1)], 20, seed=0)
            >>> model.sensitivity().total.round(2).tolist()
            [0.2, 0.8]
        """
        found = Sensitivity(Subject.of(self._surrogate, output, predictor))
        _warn_of(found.notes)
        return found

    def validate(
        self,
        X: Any = None,
        y: Any = None,
        *,
        output: int | str | None = None,
        predictor: Predictor | None = None,
    ) -> Validation:
        """Compare predictions with values that they were not made from.

        Without data, each tenth of the known points is predicted by a new fit to the rest; each
        fifth, beyond 400 points.

        Args:
            X: Other points, in any form that `tell` takes. The model is not told them.
            y: Their values. Rows that hold NaN are not scored.
            output: One output, by name or number. None: all.
            predictor: None: the model's own.

        Returns:
            A result that prints as a table, and can plot itself.

        Warns:
            ConvergenceWarning: If the points cover too little of the domain to speak for it.

        Raises:
            ValueError: If there are fewer than three values, or `y` has another form than f's.

        Examples:
            >>> import annr
            >>> model = annr.emulate(lambda x: x[0] * x[1], [(0, 1), (0, 1)], 30, seed=0)
            >>> model.validate().q2 > 0.999
            True
        """
        live = self._surrogate
        subject = Subject.of(live, output, live.predictor if predictor is None else predictor)
        given = None
        if X is not None:
            points, values, form = _read(live, X, y)
            given = points, values if output is None else values[:, form.columns(output)]
            subject = replace(subject, form=form) if live.labels else subject
        elif y is not None:
            raise TypeError("y needs its points, X")
        found = Validation(subject, given)
        _warn_of(found.notes)
        return found


def _read(model: Surrogate, X: Any, y: Any) -> tuple[Array, Array, Outputs]:
    """Points and rows of values, with the form that names any labels that the model lacks."""
    domain, form = model.domain, Outputs(labels=model.labels, log=model.log)
    form.adopt(model.outputs.to_spec(), model.fitted.outputs())
    if (table := as_table(X, domain.names, strict=True)) is not None:
        y = values_in(table, X, domain.names, y, form)
        X = table.points(domain.names, domain._fixed)
    points = as_points(X, domain.dimension)
    values = form.encode(values_by_name(y, domain.names, form), len(points), "y")
    if not np.isfinite(values).all(axis=1).any():
        raise ValueError("y holds no value to compare with")
    return points, values, form


def _warn_of(notes: Iterable[str]) -> None:
    for note in notes:
        warn(note, ConvergenceWarning)
