"""Python's twin of cpp/tests/storage/probe.cpp, and one way to call either."""

import contextlib
import io
import os
import subprocess
import sys
import warnings
from pathlib import Path

import annr
import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
PROBE = os.environ.get("ANNR_STORAGE_PROBE") or next(ROOT.glob("build/*/annr_storage_probe"), None)
needs_cpp = pytest.mark.skipif(PROBE is None, reason="needs annr_storage_probe from `make test`")
REFUSED = 1


def probe(language, *arguments, status=0, **environment):
    """What the command printed, or its complaint. `status=None` gives the status and both."""
    words = list(map(str, arguments))
    if language == "python" and not environment:
        output, errors = io.StringIO(), io.StringIO()
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
            done = main(words), output.getvalue(), errors.getvalue()
    else:
        program = [PROBE] if language == "cpp" else [sys.executable, __file__]
        process = subprocess.run(
            [*program, *words], capture_output=True, env=os.environ | environment, check=False
        )
        texts = (text.decode(errors="replace") for text in (process.stdout, process.stderr))
        done = process.returncode, *texts
    if status is None:
        return done
    assert done[0] == status, done[2]
    return done[2] if status else done[1]


def counted_sum(x):
    print(end=".")
    return np.nan if x[0] > 0.9 else x[0] + x[1]


def obey(command, path, *more):
    if command == "rows":
        model = annr.ANNR.load(path)
        fitted = model._surrogate.fitted
        for numbers in (fitted.points(), fitted.values(), fitted.failed(), fitted.deviations()):
            print(*(f"{x:.17g}\t" for x in numbers.flat), sep="")
    elif command == "copy":
        annr.ANNR.load(path).save(more[0])
    elif command == "forget":
        model = annr.ANNR.load(path)
        model.forget(model.points[0])
        model.run(counted_sum, 0, checkpoint=path)
    elif command == "merge":
        annr.ANNR.load(more[0]).run(counted_sum, 0, checkpoint=path)
    elif command == "measure":
        annr.approximate(lambda x: annr.Noisy(*x), [(0, 1), (0, 1)], int(more[0]), checkpoint=path)
    elif command == "resume":
        annr.ANNR.load(path).run(counted_sum, int(more[0]), checkpoint=path)
    else:
        noise = 0.1 if more[-1] == "noise" else None
        model = annr.ANNR([(0, 1), (0, 1)], seed=2**64 - 1, noise=noise)
        if command == "run":
            model.run(counted_sum, int(more[0]), checkpoint=path)
        else:
            model.run(counted_sum, 30).save(path)


def main(words):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # C++ has no way to give them.
            obey(*words)
    except (OSError, ValueError) as error:
        print(error, file=sys.stderr)
        return REFUSED
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
