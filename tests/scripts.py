"""Running a user's script as a scheduler would: in a session of its own."""

import os
import shutil
import signal
import subprocess
import sys
import textwrap
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

PATIENCE = 120
PRELUDE = """
import os, signal, subprocess, sys, threading, time
from pathlib import Path
import annr, numpy as np
SQUARE = [(0, 1), (0, 1)]
"""


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextmanager
def job(folder, script, *, launcher=(), **environment):
    """The running script, which leads a new process group. Nothing of it outlasts the block."""
    file = Path(folder, "script.py")
    file.write_text(PRELUDE + textwrap.dedent(script))
    with subprocess.Popen(
        [*launcher, sys.executable, *(["-m", "mpi4py.futures"] if launcher else []), file],
        cwd=folder,
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            if os.name == "posix":
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
            process.kill()


def finish(process):
    """The output of a job that must succeed."""
    output, _ = process.communicate(timeout=PATIENCE)
    assert process.returncode == 0, output
    return output


def run_script(folder, script, **options):
    with job(folder, script, **options) as process:
        return finish(process)


def process_ids(file):
    """Those that a job has appended to a file."""
    return [int(word) for word in file.read_text().split()] if file.exists() else []


def is_running(process_id):
    try:
        state = Path(f"/proc/{process_id}/stat").read_text().rpartition(")")[2].split()[0]
    except OSError:
        return False
    return state != "Z"


def file_system(folder, name, **more):
    """The environment in which the disk behaves as one of those in file_systems.c."""
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("preloads a mock")
    library = Path(folder, "file_systems.so")
    if not library.exists():
        source = Path(__file__).with_name("file_systems.c")
        subprocess.run(["cc", "-shared", "-fPIC", source, "-o", library, "-ldl"], check=True)
    return {"LD_PRELOAD": str(library), "MOCK": name, **more}
