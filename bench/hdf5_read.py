"""Times `read_table` on a contiguous 1 GB HDF5 dataset beside h5py, and checks its values.

python3 bench/hdf5_read.py
"""

import multiprocessing
import resource
import tempfile
import time
from pathlib import Path
from statistics import median

import h5py
import numpy as np

import tailcov

SIZE = 10**9
COLUMNS = 25_000


def write(path: Path, kind: str) -> float:
    """Writes the dataset, and returns its sum."""
    rows = SIZE // COLUMNS // np.dtype(kind).itemsize
    values = np.random.default_rng(0).random((rows, COLUMNS)).astype(kind)
    with h5py.File(path, "w") as file:
        file["x"] = values
    return float(values.sum(dtype=np.float64))


def read(path: Path, is_ours: bool) -> tuple[float, float, float]:
    """The time, the growth of the peak memory in bytes, and the values' sum."""
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    start = time.perf_counter()
    values = tailcov.read_table(path).to_numpy() if is_ours else h5py.File(path)["x"][:]
    seconds = time.perf_counter() - start
    growth = 1024 * (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
    return seconds, growth, float(values.sum(dtype=np.float64))


def main() -> None:
    print("| Type | Time | Over h5py's (range) | Peak memory over its size |\n|---|---|---|---|")
    # Each call has a new process, so that the peak memory is its own.
    with (
        multiprocessing.Pool(1, maxtasksperchild=1) as pool,
        tempfile.TemporaryDirectory() as folder,
    ):
        path = Path(folder) / "large.h5"
        for kind in ("float64", "float32"):
            total = pool.apply(write, (path, kind))
            rounds = [[pool.apply(read, (path, side)) for side in (True, False)] for _ in range(7)]
            np.testing.assert_allclose([ours[2] for ours, _ in rounds], total, rtol=1e-12)
            ratios = [ours[0] / theirs[0] for ours, theirs in rounds]
            print(
                f"| {kind} | {median(ours[0] for ours, _ in rounds):.2f} s | {median(ratios):.2f} "
                f"({min(ratios):.2f} to {max(ratios):.2f}) | "
                f"{max(ours[1] for ours, _ in rounds) / SIZE:.2f} |"
            )


if __name__ == "__main__":
    main()
