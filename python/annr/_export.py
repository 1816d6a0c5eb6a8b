"""A model as source code for simulators."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from annr import _core
from annr._arguments import as_numbers
from annr._outputs import Outputs
from annr._surrogate import HasSurrogate

_ROWS_SHOWN = 12


@dataclass(frozen=True, repr=False)
class Export:
    """What `ANNR.export` wrote.

    Attributes:
        departure: The table's mean departure from the model, measured on fresh points. It has the
            sense and the form of `estimate_error()`.
        error: The model's `estimate_error()`.
        size: The bytes of the C file.
        files: The C file, its header and the Fortran module.
    """

    departure: Any
    error: Any
    size: int
    files: tuple[Path, ...]
    _rows: list[tuple[str, float, float]] = field(compare=False)

    def __repr__(self) -> str:
        rows = self._rows[:_ROWS_SHOWN]
        width = max(len("output"), *(len(name) for name, _, _ in rows))
        lines = [
            f"{', '.join(file.name for file in self.files)}: {self.size / 1000:,.0f} kB of C",
            f"{'output':<{width}}  departure  model's error",
            *(
                f"{name:<{width}}  {departure:9.3g}  {error:13.3g}"
                for name, departure, error in rows
            ),
        ]
        if len(self._rows) > len(rows):
            lines.append(f"and {len(self._rows) - len(rows)} more")
        return "\n".join(lines)


class ExportMethods(HasSurrogate):
    def export(self, path: str | os.PathLike[str], tolerance: Any = None) -> Export:
        """Write the model as a C file that needs only libm, with a header and a Fortran module.

        For "water.c" they declare `int water(const double *x, double *y)` and
        `int water_gradient(const double *x, double *y, double *dy)`. Both return 0; or 1 outside
        the domain, with the nearest value inside.

        Args:
            path: The C file. Its stem becomes the function's name.
            tolerance: The mean departure from the model that is allowed, in the sense of
                `estimate_error()`: a number, one for each output, or a dict by name. None, or an
                output that is left out: so little that it adds at most a quarter to the error.

        Returns:
            The measured departure, and the size.

        Raises:
            ValueError: If there is no data, if the name is no C identifier, or if no table of a
                sane size meets the tolerance. The message then gives one that can be met, and
                nothing is written.
            OSError: If a file cannot be written.
        """
        if not isinstance(path, (str, os.PathLike)):
            raise TypeError(f"path must be a path, not {path!r}")
        file = Path(os.path.abspath(os.path.expanduser(path)))
        model = self._surrogate.snapshot()
        outputs = model.outputs
        departure, error, size = _core.export_table(
            model.fitted,
            str(file),
            _tolerances(tolerance, outputs),
            _encoded(model.domain.names),
            _encoded(outputs.names),
            _encoded(outputs.label_names.values()),
        )
        return Export(
            _in_form(departure, outputs),
            _in_form(error, outputs),
            size,
            tuple(file.with_suffix(suffix) for suffix in (".c", ".h", ".f90")),
            list(zip(outputs.names, departure, error, strict=True)),
        )


def _encoded(names: Iterable[str]) -> list[bytes]:
    return [name.encode(errors="backslashreplace") for name in names]


def _in_form(errors: list[float], outputs: Outputs) -> Any:
    form = outputs.decode_spread(np.array(errors))
    if isinstance(form, dict):
        return {name: x if x.ndim else float(x) for name, x in form.items()}
    return form if form.ndim else float(form)


def _tolerances(tolerance: Any, outputs: Outputs) -> list[float]:
    """One for each column, with NaN for the default."""
    tolerances = np.full(len(outputs.names), math.nan)
    by_output = tolerance if isinstance(tolerance, Mapping) else {None: tolerance}
    for output, given in by_output.items():
        if given is None:
            continue
        columns = list(range(len(tolerances))) if output is None else outputs.columns(output)
        numbers = as_numbers(given, "tolerance").ravel()
        if isinstance(given, bool) or not (numbers > 0).all():
            raise ValueError(f"tolerance must be positive, not {given!r}")
        if len(numbers) not in (1, len(columns)):
            raise ValueError(f"tolerance has {len(numbers)} numbers for {len(columns)} output(s)")
        tolerances[columns] = numbers
    # The two parts of a complex number add in quadrature.
    for column in outputs.real_parts:
        tolerances[column : column + 2] /= math.sqrt(2)
    return [float(number) for number in tolerances]
