"""Running with another build of annr, such as a released one, to compare with."""

from __future__ import annotations

import argparse
import multiprocessing
import subprocess
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, TypeVar

Result = TypeVar("Result")
ROOT = Path(__file__).parents[1]
HELP = "a folder that holds another build of annr, as `pip install --target FOLDER` makes it"


def folder(text: str) -> Path:
    if not (Path(text) / "annr" / "__init__.py").is_file():
        raise argparse.ArgumentTypeError(f"expected {HELP}, not {text!r}")
    return Path(text).resolve()


def compiled(name: str, *options: str) -> Path:
    """Build this checkout with these CMake options on, and return the folder that holds it."""
    tree = ROOT / "build" / name
    settings = [f"build-dir={tree}", *(f"cmake.define.{option}=ON" for option in options)]
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--upgrade"]
    install += ["--target", str(tree / "site"), *(f"--config-settings={s}" for s in settings)]
    print(f"Compiling annr in {tree}", file=sys.stderr, flush=True)
    subprocess.run([*install, str(ROOT)], check=True)
    return tree / "site"


def use(build: Path | None) -> None:
    """Make `import annr` find that build, even where an editable install has its own finder."""
    if build is None:
        return
    if "annr" in sys.modules:
        raise RuntimeError("annr is already imported, so another build cannot take its place")
    sys.path.insert(0, str(build))
    sys.meta_path.insert(0, _OnlyAnnr)


class _OnlyAnnr(PathFinder):
    @classmethod
    def find_spec(cls, fullname: str, path: Any = None, target: Any = None) -> Any:
        return super().find_spec(fullname, path) if fullname.split(".")[0] == "annr" else None


def in_new_process(
    work: Callable[..., Result], *arguments: Any, build: Path | None = None
) -> Result:
    """A process of its own has its own peak memory, and can import another build."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), use, (build,)) as pool:
        return pool.submit(work, *arguments).result()
