"""Check an installed annr that has only its required dependencies: it works and is complete."""

import sys
import tempfile
import warnings
from importlib import metadata
from pathlib import Path

import annr
import numpy as np

warnings.simplefilter("error")  # Newer Pythons deprecate, and warn of forks beside threads.

shipped = {path.as_posix().split(".dist-info/")[-1] for path in metadata.files("annr")}
expected = {
    "annr/py.typed",
    "annr/_core.pyi",
    "licenses/LICENSE",
    "licenses/third_party/README.md",
    "licenses/third_party/eigen/NOTICE",
    "licenses/third_party/nanoflann/NOTICE",
}
assert expected <= shipped, f"missing: {expected - shipped}"
stray = [path for path in shipped if path.endswith((".h", ".a", ".lib", ".cmake"))]
assert not stray, f"stray: {stray}"
assert annr.__version__ == metadata.version("annr")

model = annr.approximate(np.linalg.norm, annr.Ball([0, 0], 1), budget=300, seed=0)
error = annr.metrics.mae(model, np.linalg.norm, n=2500)
assert error < 0.05, error

with tempfile.TemporaryDirectory() as folder:
    file = Path(folder) / "run.annr"
    workers = 2 if sys.platform == "linux" else None  # Elsewhere they need an extra.
    options = {"log": True, "predictor": "smooth", "seed": 0, "workers": workers}
    annr.approximate(lambda x: -50 * (x @ x), [(-1, 1)] * 2, 150, checkpoint=file, **options)
    log_z = annr.ANNR.load(file).integrate().value
assert abs(log_z - np.log(np.pi / 50)) < 0.1, log_z
print(f"{annr.__file__} works")
