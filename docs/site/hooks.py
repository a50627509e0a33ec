"""MkDocs' hooks. The pages are written to be read in the checkout, and these make a site of them.

The README becomes the home page. A source file or folder that a page links to becomes a page too.
The two references are added: Python's from its docstrings, and C++'s as Doxygen has built it.
"""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
LINK = re.compile(r"(?<=\]\()(?!\w+:|#)[^)#\s]+")
LANGUAGES = {".f90": "fortran", ".txt": "cmake", ".hpp": "cpp", ".h": "c"}

CPP_REFERENCE = """# C and C++

[Open the reference](../api/index.html) of the public headers. It has a search of its own.

[Classes](../api/annotated.html) · [Functions](../api/namespacetailcov.html) ·
[The C API](../api/tailcov_8h.html) · [An overview](../library.md)
"""
# These come first in Python's reference, and the package's other names follow.
MAIN_NAMES = "IPSN Model read_table simple_returns optimize portfolio backtest Context".split()


def python_reference() -> str:
    public = re.findall(r'^    "(\w+)",$', (ROOT / "python/tailcov/__init__.py").read_text(), re.M)
    names = [
        *MAIN_NAMES,
        *(name for name in public if name not in MAIN_NAMES),
        "skfolio.Covariance",
    ]
    return "# Python\n\n" + "".join(f"::: tailcov.{name}\n\n" for name in names)


def page_of(path: Path) -> str:
    """Where a file or folder of the checkout is in the site."""
    if path == ROOT / "README.md":
        return "index.md"
    if path.is_relative_to(DOCS):
        return str(path.relative_to(DOCS))
    return f"source/{str(path.relative_to(ROOT)).removesuffix('.md').replace('README', 'about')}.md"


def listing_of(path: Path) -> str:
    text = f"# {path.relative_to(ROOT)}\n"
    for file in sorted(path.glob("*.*")) if path.is_dir() else [path]:
        language = LANGUAGES.get(file.suffix, file.suffix[1:])
        text += f"\n## {file.name}\n\n````{language}\n{file.read_text()}````\n"
    return text


def with_site_links(path: Path, linked: list[Path]) -> str:
    """A page's text. What it links to is appended to `linked`."""

    def retarget(link: re.Match[str]) -> str:
        target = (path.parent / link[0]).resolve(strict=True)
        linked.append(target)
        return os.path.relpath(page_of(target), Path(page_of(path)).parent)

    return LINK.sub(retarget, path.read_text())


def on_files(files: Files, config: Any) -> Files:
    pages = {"reference/cpp.md": CPP_REFERENCE, "reference/python.md": python_reference()}
    pending = [ROOT / "README.md", *DOCS.rglob("*.md")]
    while pending:
        path = pending.pop()
        if page_of(path) not in pages and page_of(path).endswith(".md"):
            is_page = path.suffix == ".md"
            pages[page_of(path)] = with_site_links(path, pending) if is_page else listing_of(path)
    for name, text in pages.items():
        if (original := files.get_file_from_path(name)) is not None:
            files.remove(original)
        files.append(File.generated(config, name, content=text))
    for path in (ROOT / "build/api").rglob("*.*"):
        name = str(path.relative_to(ROOT / "build"))
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_content(html: str, **_: Any) -> str:
    """GitHub needs a backslash before a bar in a table, and Python-Markdown would show it."""
    return re.sub(r"<td>.*?</td>", lambda cell: cell[0].replace("\\|", "|"), html)
