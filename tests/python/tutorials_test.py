"""The tutorials' code gives the output that they show. The command in them is the package's own."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def run_page(page):
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    words = [sys.executable, ROOT / "tests/docs/run_page.py", page]
    return subprocess.run(words, env=os.environ | {"PATH": path}, capture_output=True, text=True)


@pytest.mark.parametrize("name", ["portfolio", "genes"])
def test_a_tutorial(name):
    done = run_page(ROOT / f"docs/tutorials/{name}.md")
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(("shown", "status"), [("is 1.50", 0), ("is 1.60", 1), ("was 1.50", 1)])
def test_a_page_with_stale_output_fails(tmp_path, shown, status):
    (tmp_path / "page.md").write_text(
        f"```python\nprint('is 1.51')\n```\n\n```text\n{shown}\n```\n"
    )
    assert run_page(tmp_path / "page.md").returncode == status
