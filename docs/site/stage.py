"""Copies the manual, which is written to be read in the repository, to where Zensical builds it.

The README becomes the front page. A file outside docs/ that a page links to becomes a page too, and
`<!-- source: PATH -->` shows a file in place, so that examples stand once.
"""

import json
import os
import re
import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DOCS = ROOT / "docs"
STAGE = ROOT / "build" / "manual"
LINK = re.compile(r"(?<=\]\()(?!\w+:)[^)#\s]+")
SOURCE = re.compile(r"<!-- source: (\S+) -->")
LANGUAGES = {".py": "python", ".c": "c", ".cpp": "cpp", ".h": "cpp", ".txt": "cmake"}


def site_path(file: Path) -> str:
    if file == ROOT / "README.md":
        return "index.md"
    if file.is_relative_to(DOCS):
        return file.relative_to(DOCS).as_posix()
    return "_".join(file.relative_to(ROOT).parts).lstrip(".").removesuffix(".md") + ".md"


def linked_files(page: Path) -> list[Path]:
    targets = LINK.findall(page.read_text(encoding="utf-8"))
    return [file for target in targets if (file := (page.parent / target).resolve()).exists()]


def relinked(text: str, folder: Path) -> str:
    def relink(match: re.Match[str]) -> str:
        file = (folder / match[0]).resolve()
        return site_path(file) if file.exists() else match[0]  # Zensical reports the others.

    return SOURCE.sub(lambda match: listing(ROOT / match[1]), LINK.sub(relink, text))


def listing(file: Path) -> str:
    text = file.read_text(encoding="utf-8")
    if file.suffix != ".ipynb":
        return f"```{LANGUAGES.get(file.suffix, '')}\n{text}```"
    cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(text)["cells"]]
    return "\n\n".join(
        f"```python\n{body}\n```" if kind == "code" else body for kind, body in cells
    )


def as_page(file: Path) -> str:
    if file.suffix == ".md":
        return relinked(file.read_text(encoding="utf-8"), file.parent)
    if file.suffix == ".ipynb":
        return listing(file)
    parts = sorted(filter(os.path.isfile, file.iterdir())) if file.is_dir() else [file]
    return "\n\n".join(f"# {p.relative_to(ROOT).as_posix()}\n\n{listing(p)}" for p in parts)


def main() -> None:
    shutil.rmtree(STAGE, ignore_errors=True)
    shutil.copytree(DOCS, STAGE, ignore=shutil.ignore_patterns("*.md", "*.py", "__pycache__"))
    pages = [ROOT / "README.md", *DOCS.glob("*.md")]
    linked = {file for page in pages for file in linked_files(page)}
    for file in {*pages, *(file for file in linked if not file.is_relative_to(DOCS))}:
        (STAGE / site_path(file)).write_text(as_page(file), encoding="utf-8")


if __name__ == "__main__":
    main()
