"""Writes the docstrings of the installed annr into docs/reference.md, below its line MARK."""

import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import annr

PAGE = Path(__file__).resolve().parents[1] / "reference.md"
MARK = "<!-- `make reference` writes the rest of this page from the docstrings. -->\n"
MODULES = ("annr.metrics", "annr.sklearn", "annr.adaptive")
# Each section's names, or the modules that define them, in order. All others come last.
SECTIONS = {
    "Learning a function": ("emulate", "fit", "approximate", "ANNR"),
    "Axes and domains": ("Log", "annr._axis_kinds", "Domain", "annr._domains"),
    "Probabilities, sensitivity and validation": ("annr._uncertainty",),
    "Densities": ("annr._density",),
    "Other classes": ("",),
}
PART = re.compile(
    r"^(Args|Attributes|Returns|Yields|Raises|Warns|Examples):\n((?:    .*\n|\n)+)", re.MULTILINE
)
WIDTH = 88


def page() -> str:
    things = {name: getattr(annr, name) for name in annr.__all__ if not name.startswith("_")}
    things = {name: thing for name, thing in things.items() if not inspect.ismodule(thing)}
    blocks, listed = [], {}
    for title, keys in SECTIONS.items():
        blocks.append(f"## {title}")
        for key in keys:
            for name in [n for n in things if n == key or things[n].__module__.startswith(key)]:
                blocks += entries(name, things.pop(name), listed)
    for module in map(importlib.import_module, MODULES):
        blocks += [f"## `{module.__name__}`", prose(module)]
        for name in module.__all__:
            path = f"{module.__name__.removeprefix('annr.')}.{name}"
            blocks += entries(path, vars(module)[name], listed)
    opening = PAGE.read_text(encoding="utf-8").partition(MARK)[0]
    return opening + MARK + "\n" + "\n\n".join(filter(None, blocks)) + "\n"


def entries(name: str, thing: Any, listed: dict[int, str]) -> Iterator[str]:
    """`listed` has the class under which each member stands, so that shared ones stand once."""
    yield from (f"### `{name}`", signature(f"annr.{name}", thing), prose(thing))
    members = members_of(thing) if inspect.isclass(thing) else {}
    owners = {key: listed.setdefault(id(member), name) for key, member in members.items()}
    for owner in sorted(set(owners.values()) - {name}):
        shared = ", ".join(f"`{key}`" for key in owners if owners[key] == owner)
        yield f"As for `{owner}`: {shared}."
    members = {key: member for key, member in members.items() if owners[key] == name}
    methods = [key for key in members if callable(getattr(thing, key))]
    attributes = [
        f"| `{key}` | {cell(member.__doc__)} |"
        for key, member in members.items()
        if key not in methods
    ]
    if attributes:
        yield "\n".join(["| Attribute | Is |", "|---|---|", *attributes])
    for key in methods:
        method = getattr(thing, key)
        yield from (f"#### `{name}.{key}`", signature(key, method), prose(method))


def members_of(kind: type) -> dict[str, Any]:
    """Its public methods and properties, but those from another package's classes."""
    members: dict[str, Any] = {}
    for base in kind.__mro__:
        if not base.__module__.startswith("annr"):
            continue
        for key, member in vars(base).items():
            is_code = inspect.isroutine(member) or isinstance(member, property)
            is_public = not key.startswith("_") or key == "__call__"
            if is_code and is_public and not re.fullmatch(r"set_\w+_request", key):  # sklearn's
                members.setdefault(key, member)
    return dict(sorted(members.items()))


def cell(text: str) -> str:
    return " ".join(text.split()).replace("|", r"\|")


def signature(name: str, thing: Any) -> str:
    if inspect.isclass(thing) and (issubclass(thing, BaseException) or inspect.isabstract(thing)):
        return ""
    parameters = inspect.signature(thing).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    text = f"{name}{inspect.Signature(plain)}".replace("'", '"')
    return f"```text\n{textwrap.fill(text, WIDTH, subsequent_indent='    ')}\n```"


def prose(thing: Any) -> str:
    """A docstring in Google's style, as Markdown."""

    def part(match: re.Match[str]) -> str:
        title, body = match[1], textwrap.dedent(match[2]).strip()
        if title == "Examples":
            return f"```pycon\n{body}\n```\n\n"
        if title in ("Returns", "Yields"):
            return f"**{title}:** {' '.join(body.split())}\n\n"
        items = (" ".join(item.split()).partition(": ") for item in re.split(r"\n(?=\S)", body))
        listed = "".join(f"- `{key}`: {text}\n" for key, _, text in items)
        return f"{listed}\n" if title == "Args" else f"**{title}:**\n\n{listed}\n"

    return PART.sub(part, (inspect.getdoc(thing) or "") + "\n").strip()


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
