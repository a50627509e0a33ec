"""The `tailcov` command, as pip installs it.

It is apart from the package, and loads only that package's extension module, since importing pandas
and scikit-learn takes longer than most fits.
"""

import importlib.machinery
import importlib.util
import os
import signal
import sys
from pathlib import Path
from typing import Any

# How Parquet, Feather and the two kinds of workbook start.
_SIGNATURES = (b"PAR1", b"ARRO", b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def _load_core() -> Any:
    package = importlib.util.find_spec("tailcov")
    places = list(package.submodule_search_locations or ()) if package else []
    spec = importlib.machinery.PathFinder.find_spec("tailcov._core", places)
    if spec is None or spec.loader is None:
        sys.exit("tailcov: the package is incomplete; install it again")
    core = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(core)
    return core


def _convert(path: Path, dataset: str) -> object:
    """What `tailcov._read.converted` gives, or the text of its error."""
    if not path.is_file() or not os.access(path, os.R_OK):
        return None
    with path.open("rb") as file:
        if file.read(4) not in _SIGNATURES:
            return None
    from tailcov import Error, _read

    try:
        return _read.converted(path, dataset)
    except Error as error:
        return str(error).removeprefix(f"{path}: ")


def main() -> int:
    # Python has changed what these signals do.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    # The library calls BLAS from threads of its own, so OpenBLAS need start none.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    return int(_load_core().run_command([os.fsencode(word) for word in sys.argv], _convert))
