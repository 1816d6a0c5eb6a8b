"""What only Windows does. `.ci/run wine_python` runs these under Wine."""

import os
import subprocess
import sys
import textwrap

import annr
import pytest
from scripts import wait_until

pytestmark = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")


def test_more_pipes_than_one_wait_takes_are_watched():
    from multiprocessing import Pipe

    from annr._running.windows import readable

    pipes = [Pipe(duplex=False) for _ in range(130)]
    ends = [end for end, _ in pipes]
    assert readable(ends, 0.05) == []
    pipes[-1][1].send("done")
    assert readable(ends, 60) == ends[-1:]


def test_workers_are_other_processes():
    model = annr.approximate(lambda x: os.getpid(), [(0, 1)], 12, workers=2)
    assert model.n_points == 12
    assert os.getpid() not in model.values


def test_a_simulator_ends_with_a_killed_parent(tmp_path):
    import psutil

    script = """
    import annr, pathlib, subprocess, sys

    def f(x):
        simulator = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        pathlib.Path(f"{simulator.pid}.id").touch()
        return simulator.wait()

    if __name__ == "__main__":
        annr.approximate(f, [(0, 1)], 2, workers=2)
    """
    (tmp_path / "script.py").write_text(textwrap.dedent(script))
    with subprocess.Popen([sys.executable, "script.py"], cwd=tmp_path) as parent:
        try:
            wait_until(lambda: len(list(tmp_path.glob("*.id"))) == 2)
            simulators = [psutil.Process(int(path.stem)) for path in tmp_path.glob("*.id")]
        finally:
            parent.kill()
    _, alive = psutil.wait_procs(simulators, timeout=60)
    for simulator in alive:
        simulator.kill()
    assert not alive
