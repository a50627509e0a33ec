"""Runs the code of a page of the manual, in an empty folder, and checks the output that it shows.

    python3 tests/docs/run_page.py PAGE [--update]

A `python`, `sh` or `r` block is run, and a `text` block directly after it must be what it printed.
Numbers may differ by 2% or in their last digit, as they do between processors. A block whose first
line is a comment with a file's name is saved under that name. --update rewrites the page's output,
and its pictures.
"""

import contextlib
import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

BLOCK = re.compile(r"^```(\w+)\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.DOTALL | re.MULTILINE)
NUMBER = re.compile(r"-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?")


def output_of(language, code, names):
    if saved := re.match(r"(?:#!.*\n)?(?://|#) ([\w.]+\.\w+)\n", code):
        Path(saved[1]).write_text(code)
        return ""
    if language == "python":
        with contextlib.redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
            warnings.showwarning = lambda text, kind, *_: print(f"{kind.__name__}: {text}")
            exec(code, names)
        return printed.getvalue()
    commands = {"sh": ["bash", "-euo", "pipefail", "-c"], "r": ["Rscript", "-e"]}
    if language not in commands:
        return ""
    done = subprocess.run(
        [*commands[language], code], text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )
    if done.returncode != 0:
        sys.exit(f"{code}\nfailed:\n{done.stdout}")
    # A fit's time differs from run to run.
    return re.sub(r"^Time .*\n(?: .*\n)*", "", done.stdout, flags=re.MULTILINE)


def is_same(found, shown):
    def is_close(one, other):
        last_digit = 10.0 ** -len(other.partition(".")[2]) if "." in other else 0
        one, other = (float(each.replace(",", "")) for each in (one, other))
        return abs(one - other) <= max(0.02 * abs(other), 1.01 * last_digit)

    words = [NUMBER.sub("0", each).split() for each in (found, shown)]
    return words[0] == words[1] and all(map(is_close, NUMBER.findall(found), NUMBER.findall(shown)))


def main(page, updates):
    names = {}

    def run(block):
        language, code, shown = block.groups()
        found = re.sub(r" +\n", "\n", output_of(language, code, names))
        if not updates and not is_same(found, shown or ""):
            sys.exit(f"{page} shows\n{shown}\nand its code printed\n{found}")
        return f"```{language}\n{code}```\n" + (f"\n```text\n{found}```\n" if found else "")

    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        text = BLOCK.sub(run, page.read_text())
        for picture in re.findall(r"\]\((\S+\.png)\)", text):
            if not Path(Path(picture).name).exists():
                sys.exit(f"{page} shows {picture}, which its code does not draw")
            if updates:
                shutil.copy(Path(picture).name, page.parent / picture)
    if updates:
        page.write_text(text)


if __name__ == "__main__":
    os.environ["MPLBACKEND"] = "agg"
    main(Path(sys.argv[1]).resolve(), "--update" in sys.argv)
