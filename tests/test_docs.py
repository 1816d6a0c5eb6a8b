"""Run the Python and C++ blocks of README.md and docs/, each page in a folder of its own.

A page's Python blocks make one script. A C++ block with a `main` is a program; the page's other
C++ blocks, in order, make the body of one more.
"""

import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^( *)```(\S*)[^\n]*\n(.*?)^\1```", re.DOTALL | re.MULTILINE)
LIBRARY = Path(os.environ.get("ANNR_LIBRARY", ROOT / "build/python/libannr.a"))
PRELUDE = "".join(f"#include <{name}>\n" for name in ("annr/annr.h", "cmath", "iostream", "vector"))


def blocks(page, language):
    """The line on which each block starts, and its code."""
    text = page.read_text(encoding="utf-8")
    return [
        (text.count("\n", 0, match.start(3)) + 1, textwrap.dedent(match[3]))
        for match in FENCE.finditer(text)
        if match[2] == language
    ]


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, language)]


def run(command, folder):
    # Relative entries would point nowhere from the new folder.
    paths = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    settings = {"MPLBACKEND": "Agg", "PYTHONPATH": os.pathsep.join(map(os.path.abspath, paths))}
    result = subprocess.run(
        command, cwd=folder, env=os.environ | settings, capture_output=True, text=True, timeout=600
    )
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_blocks_run(page, tmp_path):
    script = ""
    for line, code in blocks(page, "python"):
        script += "\n" * (line - 1 - script.count("\n")) + code  # Keeps the page's line numbers.
    (tmp_path / "page.py").write_text(script, encoding="utf-8")
    run([sys.executable, "page.py"], tmp_path)


@pytest.mark.skipif(
    not LIBRARY.exists() and "CI" not in os.environ, reason="needs the library from `make test`"
)
@pytest.mark.parametrize("page", pages_with("cpp"))
def test_cpp_blocks_compile_and_run(page, tmp_path):
    codes = [f'#line {line} "{page.name}"\n{code}' for line, code in blocks(page, "cpp")]
    programs = [code for code in codes if "int main(" in code]
    if fragments := [code for code in codes if code not in programs]:
        programs.append(f"{PRELUDE}int main() {{\n{''.join(fragments)}}}\n")
    compiler = [os.environ.get("CXX", "c++"), "-std=c++17", f"-I{ROOT / 'cpp/include'}", "-pthread"]
    for program in programs:
        (tmp_path / "page.cpp").write_text(program, encoding="utf-8")
        run([*compiler, "page.cpp", LIBRARY.resolve(), "-o", "page"], tmp_path)
        run([tmp_path / "page"], tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"`[^`\n]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_demo_beats_uniform_sampling_and_saves_its_picture(tmp_path):
    command = [sys.executable, ROOT / "examples/demo.py", tmp_path / "demo.png"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    errors = {name: float(error) for name, error in re.findall(r"(\w+) +(\d\.\d+)", report)}
    assert errors["ANNR"] < errors["uniform"]
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")
