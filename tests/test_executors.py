"""Other libraries' executors, and libraries that do not survive a fork."""

import os
import shutil
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, Future
from importlib.util import find_spec
from pathlib import Path

import annr
import loky
import numpy as np
import pytest
from scripts import run_script

pytestmark = pytest.mark.slow

SQUARE = [(0, 1), (0, 1)]
linux = pytest.mark.skipif(sys.platform != "linux", reason="forks")


def needs(module):
    return pytest.mark.skipif(find_spec(module) is None, reason=f"needs {module}")


def test_a_replaced_loky_pool_keeps_its_environment_and_the_scripts_exceptions(tmp_path):
    script = """
    import loky
    class Diverged(Exception):
        pass
    def f(x):
        if not Path("died").exists():
            Path("died").touch()
            os._exit(9)
        return float(os.environ.get("SCALE", 1))
    def diverge(x):
        raise Diverged
    with loky.ProcessPoolExecutor(1, env={"SCALE": "7"}) as pool:
        try:
            annr.approximate(diverge, SQUARE, 3, executor=pool)
        except Diverged:
            print(annr.approximate(f, SQUARE, 3, executor=pool).values)
    """
    assert "[7. 7. 7.]" in run_script(tmp_path, script)


def test_a_broken_pool_that_changes_its_tasks_is_not_replaced():
    class Wrapping(loky.ProcessPoolExecutor):
        def submit(self, *_):
            raise BrokenExecutor("a worker died")

    with Wrapping(1) as pool, pytest.raises(BrokenExecutor) as caught:
        annr.approximate(np.sum, SQUARE, 3, executor=pool)
    assert "cannot start workers like" in caught.value.__notes__[0]


class Unaware:
    """Like ipyparallel's executor: one engine, and futures that never say that they run."""

    def __init__(self):
        self.engine = threading.Lock()

    def submit(self, function, *arguments):
        future = Future()

        def work():
            with self.engine:
                result = function(*arguments)
            if not future.cancelled():
                future.set_result(result)

        threading.Thread(target=work).start()
        return future


def test_at_max_time_running_results_are_kept_and_queued_tasks_never_start():
    calls = []

    def f(x):
        calls.append(x)
        time.sleep(1.3)
        return 1

    model = annr.approximate(f, SQUARE, max_time=1, executor=Unaware(), workers=5)
    assert (len(calls), len(model.points), len(model.pending)) == (1, 1, 0)


FORK_SHY = {
    "numba": """
    import numba
    @numba.njit(parallel=True)
    def total(x):
        result = 0.0
        for i in numba.prange(len(x)):
            result += x[i]
        return result
    """,
    "polars": """
    import polars
    def total(x):
        frame = polars.DataFrame({"key": np.arange(4000) // 2, "x": np.tile(x, 2000)})
        return frame.group_by("key").agg(polars.col("x").sum()).sort("key")["x"][0]
    """,
}


@linux
@pytest.mark.parametrize("library", [pytest.param(x, marks=needs(x)) for x in FORK_SHY])
def test_workers_take_a_library_whose_threads_have_started(tmp_path, library):
    script = """
    total(np.ones(2))
    model = annr.approximate(lambda x: total(x), SQUARE, 4, workers=1, on_error="skip")
    assert np.allclose(model.values, model.points.sum(axis=1)) and len(model.points) == 4

    lock = threading.Lock()  # It cannot be pickled, so only a fork can take these functions.
    assert len(annr.approximate(lambda x: lock and 1, SQUARE, 4, workers=2).points) == 4
    try:
        annr.approximate(lambda x: lock and total(x), SQUARE, 4, workers=2, on_error="skip")
    except RuntimeError as error:
        assert "ThreadPoolExecutor" in str(error), error
    """
    run_script(tmp_path, FORK_SHY[library] + script, NUMBA_NUM_THREADS="2", POLARS_MAX_THREADS="2")


@linux
def test_no_thread_of_ours_runs_when_a_worker_is_forked(tmp_path):
    script = """
    counts = []
    os.register_at_fork(before=lambda: counts.append(threading.active_count()))
    f = lambda x: os._exit(1) if x[0] > 0.7 else 1
    options = dict(workers=2, on_error="skip", checkpoint="run.annr", progress=True, seed=0)
    annr.approximate(f, SQUARE, 12, **options)
    assert len(counts) > 3 and set(counts) == {1}, counts
    """
    run_script(tmp_path, script)


@needs("mpi4py")
def test_mpi_uses_every_rank(tmp_path):
    folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    mpiexec = shutil.which("mpiexec", path=folders) or pytest.skip("needs mpiexec")
    script = """
    from mpi4py import MPI
    from mpi4py.futures import MPIPoolExecutor
    def f(x):
        time.sleep(0.02)
        return x.sum(), MPI.COMM_WORLD.rank
    if __name__ == "__main__":
        with MPIPoolExecutor() as executor:
            model = annr.approximate(f, SQUARE, 20, executor=executor)
        assert model.values[:, 0].tolist() == model.points.sum(axis=1).tolist()
        print("ranks", np.unique(model.values[:, 1]))
    """
    assert "ranks [1. 2.]" in run_script(tmp_path, script, launcher=[mpiexec, "-n", "3"])
