"""Run the manual: docstrings, and the Python and C++ blocks of each page in a folder of its own.

A page's Python blocks make one script. A C++ block with a `main` is a program; the page's other
C++ blocks, in order, make the body of one more.
"""

import doctest
import importlib
import inspect
import os
import pkgutil
import re
import runpy
import subprocess
import sys
import textwrap
from pathlib import Path

import annr
import numpy as np
import pytest
from compiled_table import tool

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^( *)```(\S*)[^\n]*\n(.*?)^\1```", re.DOTALL | re.MULTILINE)
LIBRARY = Path(os.environ.get("ANNR_LIBRARY", ROOT / "build/python/libannr.a"))
STORAGE = LIBRARY.with_name("libannr_storage.a")
MODULES = ["annr", *(module.name for module in pkgutil.walk_packages(annr.__path__, "annr."))]
PRELUDE = "".join(f"#include <{name}>\n" for name in ("annr/annr.h", "cmath", "iostream", "vector"))

needs_library = pytest.mark.skipif(
    not LIBRARY.exists() and "CI" not in os.environ, reason="needs the library from `make test`"
)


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
    return result.stdout


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_blocks_run(page, tmp_path):
    script = ""
    for line, code in blocks(page, "python"):
        script += "\n" * (line - 1 - script.count("\n")) + code  # Keeps the page's line numbers.
    (tmp_path / "page.py").write_text(script, encoding="utf-8")
    run([sys.executable, "page.py"], tmp_path)


@needs_library
@pytest.mark.parametrize("page", pages_with("cpp"))
def test_cpp_blocks_compile_and_run(page, tmp_path):
    codes = [f'#line {line} "{page.name}"\n{code}' for line, code in blocks(page, "cpp")]
    programs = [code for code in codes if "int main(" in code]
    if fragments := [code for code in codes if code not in programs]:
        programs.append(f"{PRELUDE}int main() {{\n{''.join(fragments)}}}\n")
    for program in programs:
        (tmp_path / "page.cpp").write_text(program, encoding="utf-8")
        compile_and_run(tmp_path / "page.cpp", tmp_path)


def compile_and_run(source, folder):
    compiler = [os.environ.get("CXX", "c++"), "-std=c++17", f"-I{ROOT / 'cpp/include'}", "-pthread"]
    libraries = [LIBRARY.resolve()]
    if "annr/storage.h" in source.read_text(encoding="utf-8"):
        if not STORAGE.exists() and "CI" not in os.environ:
            pytest.skip("needs annr::storage, which `make test` builds if it finds SQLite")
        libraries = [STORAGE.resolve(), *libraries, "-lsqlite3"]
    run([*compiler, source, *libraries, "-o", "program"], folder)
    return run([folder / "program"], folder)


def test_docstring_examples_hold(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    results = {name: doctest.testmod(importlib.import_module(name)) for name in MODULES}
    assert [name for name, result in results.items() if result.failed] == []
    assert results["annr._model"].attempted > 0


def public_objects():
    for module in map(importlib.import_module, MODULES):
        if "._" not in module.__name__:
            names = [name for name in module.__all__ if not name.startswith("_")]
            yield from ((f"{module.__name__}.{name}", getattr(module, name)) for name in names)


def test_every_public_name_has_a_docstring():
    def is_ours(member):
        code = member.fget if isinstance(member, property) else member
        return inspect.isroutine(code) and (getattr(code, "__module__", "") or "").startswith(
            "annr"
        )

    objects = dict(public_objects())
    for owner, kind in list(objects.items()):
        members = inspect.getmembers(kind, is_ours) if inspect.isclass(kind) else []
        objects |= {f"{owner}.{name}": member for name, member in members if name[0] != "_"}
    assert "annr.ANNR.points" in objects
    assert [name for name, thing in objects.items() if not inspect.getdoc(thing)] == []


def test_the_reference_is_the_docstrings_and_has_every_argument():
    text = (ROOT / "docs/reference.md").read_text(encoding="utf-8")
    for name, _ in public_objects():
        assert f"# `{name.removeprefix('annr.')}`\n" in text or f"# `{name}`\n" in text
    for argument in list(inspect.signature(annr.emulate).parameters):
        assert f"\n- `{argument}`: " in text
    is_current = runpy.run_path(ROOT / "docs/site/reference.py")["page"]() == text
    assert is_current, "run `make reference`"


def test_every_page_is_in_the_readme_and_on_the_site():
    readme, site = ((ROOT / name).read_text("utf-8") for name in ("README.md", "mkdocs.yml"))
    names = [page.name for page in PAGES[1:]]
    assert [name for name in names if f"](docs/{name})" not in readme] == []
    assert [name for name in names if f" {name}\n" not in site] == []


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


def gallery(example, budget, picture, folder):
    """The decimal numbers that it prints, and all its text."""
    text = run([sys.executable, ROOT / "examples" / example, str(budget)], folder)
    assert (folder / picture).read_bytes().startswith(b"\x89PNG")
    return [float(number) for number in re.findall(r"-?\d+\.\d+", text)], text


def test_the_phase_diagram_is_mostly_right(tmp_path):
    (_, misclassified), text = gallery("phase_diagram.py", 100, "phase-diagram.png", tmp_path)
    assert "780 K: fcc + liquid" in text  # The solidus is near 730 K, and the liquidus near 830.
    assert misclassified < 0.12


def test_the_emulator_of_ignition_knows_its_error(tmp_path):
    (estimated, measured, covered), _ = gallery("ignition.py", 100, "ignition.png", tmp_path)
    assert measured < 0.25
    assert 1 / 4 < estimated / measured < 4
    assert covered > 0.75


def test_the_plate_yields_as_often_as_a_formula_says(tmp_path):
    from scipy import stats

    text = gallery("plate.py", 50, "plate.png", tmp_path)[1]
    # Inglis's stress at an elliptic hole, and a tenth more since the plate is only five holes wide.
    rng = np.random.default_rng(0)
    side, thickness = rng.normal([[0], [8]], [[90], [0.2]], (2, 100_000))
    width, height = rng.uniform(36, 44, (2, 100_000))
    strength = rng.lognormal(np.log(355), 0.07, 100_000)
    bearable = (strength * thickness / 1.1 + side) / (1 + 2 * height / width)
    expected = stats.gumbel_r(380, 35).sf(bearable).mean()
    assert 1 / 3 < float(re.search(r"P\(f > 1\) +(\S+)", text)[1]) / expected < 3
    assert re.search(r"total\n(\w+)", text)[1] == "pull"


def test_the_sunspots_give_the_solar_cycle(tmp_path):
    (period, spread, _, _), _ = gallery("sunspots.py", 200, "sunspots.png", tmp_path)
    assert period == pytest.approx(10.7, abs=0.3)
    assert 0.1 < spread < 0.5


@needs_library
def test_the_programs_on_water_agree_with_coolprop(tmp_path):
    from CoolProp.CoolProp import PropsSI
    from scipy.integrate import solve_ivp

    def slope(depth, pressure):
        return 9.81 * PropsSI("D", "T", 320 + 0.08 * depth, "P", pressure[0], "Water")

    def pressures(report):
        return [1e6 * float(number) for number in re.findall(r"([\d.]+) MPa", report)]

    gallery("water_table/train.py", 150, "water-table.png", tmp_path)
    report = compile_and_run(ROOT / "examples/water_table/well.cpp", tmp_path)
    exact = solve_ivp(slope, (0, 4000), [1e6], t_eval=[1000, 2000, 3000, 4000], rtol=1e-6).y[0]
    assert pressures(report) == pytest.approx(exact, rel=0.01)

    example = ROOT / "examples/water_table"
    run(["cc", "-c", "water.c"], tmp_path)
    run(["cc", "-I.", example / "well.c", "water.o", "-lm", "-o", "well"], tmp_path)
    assert pressures(run([tmp_path / "well"], tmp_path)) == pytest.approx(exact, rel=0.01)
    run(
        [tool("gfortran"), "water.f90", example / "vessel.f90", "water.o", "-o", "vessel"], tmp_path
    )
    exact = [PropsSI("P", "T", kelvin, "D", 100, "Water") for kelvin in (700, 800, 900)]
    assert pressures(run([tmp_path / "vessel"], tmp_path)) == pytest.approx(exact, rel=0.1)


def test_the_notebook_redraws_one_picture(tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "examples/live.ipynb", as_version=4)
    for cell in notebook.cells:
        cell.source = cell.source.replace("budget=200", "budget=20")
    updates = []

    class Client(nbclient.NotebookClient):
        def process_message(self, msg, cell, cell_index):
            if msg["msg_type"] == "update_display_data":
                updates.append(msg["content"]["data"]["image/png"])
            return super().process_message(msg, cell, cell_index)

    Client(notebook, startup_timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    (output,) = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert output.data["image/png"] == updates[-1] != updates[0]
