"""The methods by which points leave a model, and evaluations enter and leave it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from annr._arguments import Array, as_count, as_flag, as_points
from annr._dataframe import deviations_in, to_frame, values_by_name, values_in, without_noise
from annr._labelled import as_table
from annr._noisy import split
from annr._state import ModelState
from annr._storage import checkpoints_of

if TYPE_CHECKING:
    from collections.abc import Callable

    import pandas


class AskTellMethods(ModelState):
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

    def tell(self, X: Any, y: Any = None, *, noise: Any = None) -> None:
        """Record the values of one point or many, asked for or not.

        A NaN or infinite value marks its point as failed. Telling a point again replaces its
        value or its failure, but a failure never replaces a value. Noisy values of a point are
        averaged instead, weighed by their inverse variances. A pending point that comes back
        rounded is recorded as told, and is no longer pending.

        Args:
            X: The points, `(d,)` or `(n, d)`, or a table of them.
            y: Their values: for each a number, real or complex, an array, a dict of these, or a
                label. With a table it may name the column, or columns, that hold them. None: those
                that `to_dataframe` writes, or the only other one.
            noise: The standard deviation of each value, in its own units even with `relative`. It
                replaces the model's `noise` for that value. One number, one for each point, one for
                each output, or all of them in the form of `y`; a key that a dict leaves out has the
                model's. With a table it may name columns, as `y` may.

        Raises:
            ValueError: If a point is outside the domain, a value has another form than
                earlier ones, or `noise` is negative, NaN or misshapen.

        Examples:
            >>> import annr
            >>> model = annr.ANNR([(0, 1), (0, 1)])
            >>> X = model.ask(4)
            >>> model.tell(X[:3], [1.5, 2.5, float("nan")])
            >>> model.n_points, len(model.failed), len(model.pending)
            (2, 1, 1)
            >>> model.tell([X[3], X[3]], [1.0, 6.0], noise=[0.1, 0.2])
            >>> model.values.round(6).tolist()
            [1.5, 2.5, 2.0]
        """
        ledger = self._ledger
        try:
            is_plain = noise is None and ledger.outputs.is_plain
            is_told = is_plain and ledger.learner.tell_if_plain(X, y)
        except ValueError as error:
            raise ledger.named(error) from None
        if not is_told:
            self._tell_any(X, y, noise)
        ledger.penalty_watch.check()

    def _tell_any(self, X: Any, y: Any, noise: Any) -> None:
        ledger, names = self._ledger, self.domain.names
        y, own = split(y)
        if own is not None and noise is not None:
            raise TypeError("give the noise either in y, as Noisy, or as noise=, not both")
        std, table = noise if own is None else own, as_table(X, names, strict=True)
        values = y
        if table is not None:
            values = values_in(without_noise(table, y, std), X, names, y, ledger.outputs)
        values = values_by_name(values, names, ledger.outputs)
        points = as_points(
            X if table is None else table.points(names, self.domain._fixed), self._dimension
        )
        with ledger.outputs.tentatively():
            rows = ledger.outputs.encode(values, len(points), "y")
            if table is not None:
                std = deviations_in(table, names, y, std, ledger.outputs)
            if len(points):
                ledger.tell(points, rows, ledger.deviations(std, rows, "noise"))

    def forget(self, X: Any) -> None:
        """Take back all values and failures of some points, as if they had never been evaluated.

        They no longer count towards a budget. A running checkpoint loses them at once, and any
        other when the model next runs with it: none brings them back.

        Args:
            X: The points, `(d,)` or `(n, d)`, or a table of them.

        Raises:
            ValueError: If a point is neither known nor failed. Then none is forgotten.

        Examples:
            >>> import annr
            >>> model = annr.ANNR([(0, 1)])
            >>> model.tell([0.1, 0.5, 0.9], [1.0, 999.0, 3.0])
            >>> model.forget(model.points[model.values > 100])
            >>> model.values.tolist()
            [1.0, 3.0]
        """
        self._with_points(self._learner.forget, X)
        for checkpoint in checkpoints_of(self._ledger):
            checkpoint.commit()

    def withdraw(self, X: Any) -> None:
        """Take back pending points, so that their regions are open to the search again.

        Raises:
            ValueError: If a point is not pending. One that came back rounded is passed over.
        """
        self._with_points(self._learner.withdraw, X)

    def reserve(self, X: Any) -> None:
        """Make points of your own pending, as if `ask` had returned them.

        Raises:
            ValueError: If a point is outside the domain.
        """
        self._with_points(self._learner.reserve, X)

    def _with_points(self, change: Callable[[Array], None], X: Any) -> None:
        try:
            change(self._rows(X))
        except ValueError as error:
            raise self._ledger.named(error) from None

    def _rows(self, X: Any) -> Array:
        return as_points(self.domain.points_of(X, strict=True), self._dimension)

    def to_dataframe(self, *, failed: bool = True) -> pandas.DataFrame:
        """The evaluations as a table that `tell` takes back.

        Args:
            failed: End with the failed points, whose values are missing.

        Returns:
            A column for each axis, then "value", or "value0", "value1", ... for a vector. Other
            forms have a column for each real number, such as "E.real" or "stress[0,1]". If
            values were told with their own noise, columns such as "value.std" follow.

        Raises:
            ImportError: Without pandas.
        """
        return to_frame(self._surrogate, as_flag(failed, "failed"))
