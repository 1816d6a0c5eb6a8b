"""Check an installed annr that has only its required dependencies: it works and is complete."""

from importlib import metadata

import annr
import numpy as np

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
print(f"{annr.__file__} works")
