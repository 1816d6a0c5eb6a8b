"""Jobs that are signalled, killed or left behind at exit."""

import os
import signal
import subprocess
import sys
import time

import annr
import pytest
from scripts import PATIENCE, finish, is_running, job, process_ids, run_script, wait_until

linux = pytest.mark.skipif(sys.platform != "linux", reason="uses signals and /proc")
pytestmark = [pytest.mark.slow, linux]

# Five values, and then evaluations that wait for a simulator which never ends.
SIMULATION = """
annr._running.shutdown._GRACE_SECONDS = 600  # However slow this machine is.
flag = []
if {handles}:
    signal.signal(signal.SIGTERM, lambda *_: flag.append(True))

def f(x):
    if Path("slow").exists():
        command = "echo $$ >> simulators; exec sleep 600"
        if subprocess.run(command, shell=True, check={raises}).returncode:
            return np.nan
    return x.sum()

def callback(model):
    if len(model.points) >= 5:
        Path("slow").touch()
    return bool(flag)

model = annr.approximate(
    f, SQUARE, 99, workers={workers}, on_error="skip", checkpoint="run.annr", callback=callback
)
assert (model.stop_reason, len(model.failed), len(model.pending)) == ("callback", 0, 0), model
"""


def assert_no_failure_stored(folder):
    model = annr.ANNR.load(folder / "run.annr")
    assert len(model.failed) == 0
    assert len(model.points) >= 5


@pytest.mark.parametrize(("workers", "raises"), [(4, True), (None, True), (None, False)])
def test_a_signal_to_the_whole_job_fails_no_point(tmp_path, workers, raises):
    with job(tmp_path, SIMULATION.format(handles=True, workers=workers, raises=raises)) as process:
        wait_until(lambda: len(process_ids(tmp_path / "simulators")) == (workers or 1))
        os.killpg(process.pid, signal.SIGTERM)
        finish(process)
    assert_no_failure_stored(tmp_path)


@pytest.mark.parametrize(
    ("handles", "workers", "raises"), [(True, None, False), (True, 2, True), (False, None, True)]
)
def test_a_subprocess_signalled_before_its_parent_fails_no_point(
    tmp_path, handles, workers, raises
):
    script = SIMULATION.format(handles=handles, workers=workers, raises=raises)
    simulators = tmp_path / "simulators"
    with job(tmp_path, script) as process:
        wait_until(lambda: len(process_ids(simulators)) == (workers or 1))
        os.kill(process_ids(simulators)[0], signal.SIGTERM)
        wait_until(lambda: len(process_ids(simulators)) > (workers or 1))  # It has been recorded,
        time.sleep(0.7)  # and the checkpoint has committed since.
        os.killpg(process.pid, signal.SIGTERM)
        finish(process) if handles else process.wait(PATIENCE)
    assert_no_failure_stored(tmp_path)


@pytest.mark.parametrize("way", ["thread", "pool"])
def test_a_signal_ends_a_run_in_a_thread_or_on_a_pool_that_it_breaks(tmp_path, way):
    script = f"""
    from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
    from multiprocessing import get_context
    flag = []
    signal.signal(signal.SIGTERM, lambda *_: flag.append(True))
    def f(x):
        subprocess.run("echo $$ >> simulators; exec sleep 600", shell=True, check=True)
    def run(**options):
        return annr.approximate(f, SQUARE, 9, on_error="skip", callback=stop, **options)
    def stop(model):
        while not flag:  # The main thread may be slower to hear than the workers to die.
            time.sleep(0.01)
        return True
    if {way == "thread"}:
        model = ThreadPoolExecutor(1).submit(run, workers=2).result()
    else:
        mortal = signal.signal, (signal.SIGTERM, signal.SIG_DFL)
        model = run(executor=ProcessPoolExecutor(2, get_context("fork"), *mortal))
    assert (model.stop_reason, len(model.failed)) == ("callback", 0), model
    """
    with job(tmp_path, script) as process:
        wait_until(lambda: len(process_ids(tmp_path / "simulators")) == 2)
        os.killpg(process.pid, signal.SIGTERM)
        finish(process)


def test_a_subprocess_that_fails_by_itself_is_stored_while_the_next_one_runs(tmp_path):
    path, turns = tmp_path / "run.annr", iter(range(2))

    def f(x):
        if next(turns) == 0:
            subprocess.run("exit 3", shell=True, check=True)
        wait_until(lambda: time.sleep(0.2) or len(annr.ANNR.load(path).failed) == 1)
        return 1

    model = annr.approximate(f, [(0, 1)], 2, on_error="skip", checkpoint=path)
    assert (len(model.points), len(model.failed)) == (1, 1)


def test_hung_workers_and_their_children_end_with_a_killed_parent(tmp_path):
    script = """
    import ctypes
    def f(x):
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        subprocess.Popen(f"echo $$ {os.getpid()} >> started; exec sleep 600", shell=True)
        ctypes.PyDLL(None).sleep(600)
    annr.approximate(f, SQUARE, 9, workers=2)
    """
    with job(tmp_path, script) as process:
        wait_until(lambda: len(process_ids(tmp_path / "started")) == 4)
        process.kill()
        wait_until(lambda: not any(map(is_running, process_ids(tmp_path / "started"))))


def test_daemon_threads_inside_the_core_let_the_process_exit(tmp_path):
    script = """
    known = annr.approximate(np.sum, SQUARE, 50)
    X = np.random.default_rng(0).random((3000, 2))
    def predict():
        while True:
            known.predict(X)
    def run(f):
        annr.ANNR(SQUARE).run(f, 10**9)
    def ask():
        annr.ANNR([(0, 1)] * 6).ask(10**6)
    for work in (predict, ask, lambda: run(np.sum), lambda: run(lambda x: time.sleep(1e-4) or 1.0)):
        threading.Thread(target=work, daemon=True).start()
    class SlowExit:
        def __del__(self, sleep=time.sleep):
            sleep(0.2)
    sys.slow_exit = SlowExit()
    time.sleep(0.1)
    """
    assert run_script(tmp_path, script) == ""


def test_a_daemon_thread_with_workers_lets_the_process_exit(tmp_path):
    script = """
    def f(x):
        Path("started").touch()
        time.sleep(600)
    options = dict(workers=2, on_error="skip", checkpoint="run.annr")
    run = lambda: annr.approximate(f, SQUARE, 9, **options)
    threading.Thread(target=run, daemon=True).start()
    while not Path("started").exists():
        time.sleep(0.01)
    """
    assert run_script(tmp_path, script) == ""
    assert len(annr.ANNR.load(tmp_path / "run.annr").failed) == 0
