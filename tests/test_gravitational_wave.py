"""The gravitational-wave example, and the yardsticks that its benchmark uses."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import norm

pytest.importorskip("bilby")

from benchmarks.waves import table
from benchmarks.waves.reference import Reference
from examples import gravitational_wave

pytestmark = pytest.mark.slow


def test_example_reports_every_parameter():
    command = [sys.executable, gravitational_wave.__file__, "--budget", "300"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "300 evaluations" in output
    assert "nan" not in output.split()
    assert all(name in output for name in gravitational_wave.FREE)


def test_table_equals_bilby_at_its_nodes(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "CACHE", tmp_path)
    monkeypatch.setattr(table, "NODES", (2, 3, 2))
    unit = np.random.default_rng(0).random((12, 6))
    nodes = [(1 + np.polynomial.chebyshev.chebpts1(n)) / 2 for n in table.NODES]
    unit[:, table.TABULATED] = list(itertools.product(*nodes))
    points = table.LOWER + (table.UPPER - table.LOWER) * unit
    expected = list(map(gravitational_wave.make_log_density(), points))
    density = table.TabulatedDensity()
    assert density(points) == pytest.approx(expected, abs=1e-6)
    assert density.crossed(points, points).diagonal() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("shift", "scale", "expected"),
    [(0, 1, 0), (0, 3, 2), (1, 1, 4 * norm.cdf(0.5) - 2), (50, 1, 2)],
)
def test_l1_error_between_gaussians(shift, scale, expected):
    points = norm.ppf((np.arange(1000) + 0.5) / 1000)
    reference = Reference(points, np.full(1000, 1e-3), norm.logpdf(points) - 8000, -8000, 0)
    log_z = np.log(scale) - 8000
    error = reference.l1_error(lambda x: norm.logpdf(x - shift) + log_z, log_z)
    assert error == pytest.approx(expected, abs=1e-3)


def test_an_integral_that_comes_out_low_does_not_hide_an_error():
    points = norm.ppf((np.arange(1000) + 0.5) / 1000)
    reference = Reference(points, np.full(1000, 1e-3), norm.logpdf(points), 0, 0)
    error = reference.l1_error(lambda x: norm.logpdf(x) + np.log(1.2), log_z=0, exact=False)
    assert error == pytest.approx(0.2)
