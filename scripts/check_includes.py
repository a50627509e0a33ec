"""Fails if an #include points the wrong way through the layers of docs/architecture.md.

python3 scripts/check_includes.py [CHECKOUT]
"""

import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

# From the bottom up. A folder may include itself and any folder of a lower layer.
LAYERS = [
    ["include"],
    ["src/util"],
    ["src/runtime"],
    ["src/linalg"],
    ["src/core/backend"],
    ["src/core/statistics"],
    ["src/core/data"],
    ["src/core/model"],
    ["src/core/threshold"],
    ["src/core/estimators"],
    ["src/host", "src/cuda", "src/reference"],
    ["src/api"],
    ["src/portfolio", "src/simulation"],
    ["src/io"],
    ["src/mpi"],
    ["src/c", "src/cli"],
    ["python"],
]
LEVEL = {folder: level for level, folders in enumerate(LAYERS) for folder in folders}

# Only src/api chooses a back end. The layers above it reach one through that choice.
BACK_ENDS = {"src/host", "src/cuda", "src/reference"}

SUFFIXES = {".c", ".cpp", ".cu", ".cuh", ".h", ".hpp"}
INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)[">]')


def folder_of(file: Path) -> str | None:
    """The entry of LAYERS that holds a file, whose path is relative to the checkout."""
    return next((folder for folder in LEVEL if file.is_relative_to(folder)), None)


def may_include(source: str, target: str) -> bool:
    if source == target:
        return True
    return source == "src/api" if target in BACK_ENDS else LEVEL[target] < LEVEL[source]


def includes_of(root: Path, file: Path) -> Iterator[tuple[int, Path]]:
    """The line number and path of each header of the project's own that a file includes."""
    for number, line in enumerate((root / file).read_text("utf-8").splitlines(), start=1):
        if match := INCLUDE.match(line):
            paths = (base / match[1] for base in (file.parent, Path("src"), Path("include")))
            if header := next((path for path in paths if (root / path).is_file()), None):
                yield number, Path(os.path.normpath(header))


def faults(root: Path) -> Iterator[str]:
    for top in ("include", "src", "python"):
        for path in sorted((root / top).rglob("*")):
            if path.suffix not in SUFFIXES:
                continue
            file = path.relative_to(root)
            source = folder_of(file)
            if source is None:
                yield f"{file}: its folder is in no layer; add it to scripts/check_includes.py"
                continue
            for number, header in includes_of(root, file):
                target = folder_of(header)
                if target is None or not may_include(source, target):
                    yield f"{file}:{number}: {source} may not include {header}"


if __name__ == "__main__":
    found = list(faults(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1]))
    sys.exit("\n".join(found) if found else 0)
