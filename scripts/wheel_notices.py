"""Copies into an unpacked wheel the licences of the libraries that it carries.

python3 scripts/wheel_notices.py WHEEL_FOLDER CONDA_ENVIRONMENT...
"""

import json
import re
import shutil
import sys
from pathlib import Path
from typing import Any

# These are compiled into the module, and so are not among the shared libraries.
LINKED_IN = (
    "cli11 cuda-cccl cuda-cudart-static eigen fast_float fmt libstdcxx nlohmann_json".split()
)
GCC_LICENCES = [Path("/usr/share/common-licenses") / name for name in ("GPL-3", "LGPL-2.1")]
FROM_DEBIAN = {"spectra": Path("/usr/share/doc/libspectra-dev/copyright")}


def owner_of(library: Path, packages: list[dict[str, Any]]) -> str:
    """auditwheel puts a hash in a library's name, as in libzip-0123abcd.so.5.5."""
    original = "lib/" + re.sub(r"-[0-9a-f]{8}(?=\.)", "", library.name, count=1)
    owners = (each["name"] for each in packages if original in each["files"])
    return str(next(owners, None) or sys.exit(f"no package is known to hold {original}"))


def copy_notices(package: dict[str, Any], folder: Path) -> None:
    """GCC's packages have only its runtime exception, and leave the licences to the system."""
    source = Path(package["extracted_package_dir"])
    if (source / "info/licenses").is_dir():
        shutil.copytree(source / "info/licenses", folder)
        return
    if "GCC-exception" not in package["license"]:
        sys.exit(f"{package['name']} has no notices")
    folder.mkdir(parents=True)
    for notice in (*source.glob("share/licenses/*/*"), *GCC_LICENCES):
        shutil.copy(notice, folder)


def main(wheel: Path, environments: list[Path]) -> None:
    records = (record for each in environments for record in each.glob("conda-meta/*.json"))
    packages = [json.loads(record.read_text()) for record in records]
    names = {*LINKED_IN, *(owner_of(each, packages) for each in wheel.glob("tailcov.libs/*"))}
    notices = next(wheel.glob("*.dist-info")) / "licenses"
    lines = ["This wheel carries these libraries. Each folder here has one's notices.\n"]
    for name in sorted(names):
        package = next(each for each in packages if each["name"] == name)
        copy_notices(package, notices / name)
        lines.append(f"{name} {package['version']}, as conda-forge builds it: {package['license']}")
    for name, notice in FROM_DEBIAN.items():
        (notices / name).mkdir()
        shutil.copy(notice, notices / name)
        lines.append(f"{name}, as Debian packs it")
    lines += [f"{name}, from PyPI" for name in ("nanobind",) if (notices / name).is_dir()]
    (notices / "README").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(each) for each in sys.argv[2:]])
