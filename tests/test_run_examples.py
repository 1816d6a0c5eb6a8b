"""The examples of parallel runs, as a user starts them."""

import re
import subprocess
import sys
from pathlib import Path

import annr
import pytest

pytestmark = pytest.mark.slow

EXAMPLES = Path(__file__).parents[1] / "examples"


def output_of(example, budget, folder):
    command = [sys.executable, EXAMPLES / example, str(budget)]
    return subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, text=True, check=True).stdout


def test_the_external_simulator_is_mapped_in_two_sittings(tmp_path):
    output_of("external_simulator.py", 20, tmp_path)
    first = annr.ANNR.load(tmp_path / "cannon.annr").points.tolist()
    output = output_of("external_simulator.py", 60, tmp_path)
    assert annr.ANNR.load(tmp_path / "cannon.annr").points[: len(first)].tolist() == first
    assert "still in the air" in output
    predicted, simulated = map(float, re.findall(r"([\d.]+) m", output))
    assert predicted == pytest.approx(simulated, rel=0.1)


def test_the_dask_example_finds_chaos(tmp_path):
    output = output_of("dask_cluster.py", 60, tmp_path)
    assert "60 points" in output
    assert 0.1 < float(output.split()[-1]) < 0.6
