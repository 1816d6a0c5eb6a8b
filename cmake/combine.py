"""Groups C++ sources so that each group compiles as one translation unit.

Usage: python cmake/combine.py FILE...

It prints a line for each group. Half of a build, and of clang-tidy, goes to the same headers and
templates again and again, which a group reads once. Files whose private names would clash are kept
apart, so nobody has to think of this when naming things.
"""

import re
import sys
from pathlib import Path

CPP = Path(__file__).resolve().parents[1] / "cpp"
GROUP_SIZE = 24  # Larger groups save little more, and leave a core idle at the end.

PRIVATE = re.compile(r"^namespace \{$(.*?)^\}  // namespace$", re.DOTALL | re.MULTILINE)
BRACKETS = re.compile(r"<[^<>\n]*>|\[\[\w+\]\]|alignas\(\w+\)| final\b")
# clang-format starts a line only with what is declared in a namespace.
DECLARED = re.compile(
    r"^(?=\w)(?!namespace|using \S+;)[^(={;\n]*?\b(\w+)(?:\(| =| ?\{| :|\[|;)", re.MULTILINE
)


def declared_names(code: str) -> set[str]:
    while BRACKETS.search(code):
        code = BRACKETS.sub("", code)
    return set(DECLARED.findall(code))


def groups(files: list[str]) -> list[list[str]]:
    headers = "".join(header.read_text("utf-8") for header in CPP.rglob("*.h"))
    public = declared_names(headers)
    alone: list[list[str]] = []
    shared: list[tuple[list[str], set[str]]] = []
    for file in sorted(files):
        private = declared_names("".join(PRIVATE.findall(Path(file).read_text("utf-8"))))
        if private & public or "_avx" in file:  # The wide kernels have their own flags.
            alone.append([file])
            continue
        for members, taken in shared:
            if len(members) < GROUP_SIZE and not private & taken:
                members.append(file)
                taken |= private
                break
        else:
            shared.append(([file], private))
    return [members for members, _ in shared] + alone


if __name__ == "__main__":
    for group in groups(sys.argv[1:]):
        print(*group)
