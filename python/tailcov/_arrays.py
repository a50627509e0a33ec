"""Arrays and their labels, as the library takes them."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailcov._errors import ArgumentError

Floats: TypeAlias = NDArray[np.float64]


def whole(value: Any) -> Any:
    """A float that is a whole number, as R's `3` is, as an int. Anything else stays as it is."""
    number = float(value) if isinstance(value, float | np.floating) else np.nan
    return int(number) if number.is_integer() and abs(number) <= 2**53 else value


def host_matrix(data: Any) -> NDArray[np.floating[Any]]:
    """The same memory, if it holds floats whose rows or columns are contiguous; else a copy."""
    if isinstance(data, pd.DataFrame) and not set(data.dtypes) <= {np.dtype("f4"), np.dtype("f8")}:
        data = data.to_numpy(np.float64, na_value=np.nan)
    if isinstance(data, np.ma.MaskedArray):
        data = np.where(data.mask, np.nan, data.data)
    array: NDArray[Any] = np.asarray(data)
    if array.ndim != 2 or array.dtype.kind == "c":
        raise ArgumentError(f"a real matrix is needed, not {array.dtype} of shape {array.shape}")
    if array.dtype not in (np.float64, np.float32):
        return array.astype(np.float64)
    size = array.itemsize
    is_usable = array.flags.aligned and any(
        array.strides[axis] == size
        and array.strides[1 - axis] >= size * array.shape[axis]
        and array.strides[1 - axis] % size == 0
        for axis in (0, 1)
    )
    return array if is_usable else array.copy()


def are_positions(labels: pd.Index) -> bool:
    """Whether they are the labels that pandas gives by default."""
    return isinstance(labels, pd.RangeIndex) and labels.start == 0 and labels.step == 1


def labels_of(data: Any) -> tuple[list[str], list[str]]:
    """A DataFrame's row and column names. Integers do not name rows, nor 0, 1, 2, ... columns."""
    if not isinstance(data, pd.DataFrame):
        return [], []
    rows = [] if data.index.dtype.kind in "iu" else data.index.to_flat_index().astype(str).tolist()
    columns = [] if are_positions(data.columns) else data.columns.tolist()
    return list(map(str, rows)), list(map(str, columns))
