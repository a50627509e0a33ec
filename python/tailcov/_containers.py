"""Other packages' tables and arrays as DataFrames, with their names.

None of those packages is imported: a program that has such an object has imported its package.
"""

import itertools
import math
import sys
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse

from tailcov._context import Context, native
from tailcov._errors import ArgumentError, MemoryError


def _is_a(data: Any, package: str, *kinds: str) -> bool:
    module = sys.modules.get(package)
    return module is not None and isinstance(data, tuple(getattr(module, kind) for kind in kinds))


def require_budget(shape: tuple[int, ...], context: Context | None) -> None:
    needed, budget = 8 * math.prod(shape), native(context).memory_budget
    if needed > budget:
        error = MemoryError(
            f"the data needs {needed / 1e6:,.1f} MB once it is dense, "
            f"and the budget (Context's memory_budget) is {budget / 1e6:,.1f} MB"
        )
        error.needed_bytes = needed
        raise error


def _dense(matrix: Any, context: Context | None) -> Any:
    require_budget(matrix.shape, context)
    return np.asarray(matrix.astype(np.float64).toarray())


def _of_anndata(data: Any, context: Context | None) -> pd.DataFrame:
    if data.X is None:
        raise ArgumentError("this AnnData has no X; pass a layer, as data.to_df(layer) gives it")
    if data.isbacked:
        require_budget(data.shape, context)
    values = data.X[:] if data.isbacked else data.X
    values = _dense(values, context) if scipy.sparse.issparse(values) else np.asarray(values)
    return pd.DataFrame(values, data.obs_names, data.var_names, copy=False)


def _coordinates(array: Any, axis: str) -> list[str]:
    """A grid's coordinates, spelled as the reader of NetCDF files spells them."""
    values = array[axis].to_numpy()
    return [str(each).removesuffix(".0") for each in values]


def _of_xarray(array: Any) -> pd.DataFrame:
    """Time gives the rows, or else the first dimension does. The others' cells are the columns."""
    if _is_a(array, "xarray", "Dataset"):
        grids = [name for name, each in array.items() if each.ndim > 1 and "bnds" not in name]
        if not grids:
            return array.to_dataframe()[list(array)]
        if len(grids) > 1:
            raise ArgumentError(f"this Dataset has several variables; pass one of {grids}")
        array = array[grids[0]]
    times = [axis for axis in array.dims if axis == "time" or array[axis].dtype.kind == "M"]
    array = array.transpose(*times[:1], ...)
    rows, *others = array.dims
    others = [axis for axis in others if array.sizes[axis] > 1] or others[-1:]
    names = array.indexes.get(others[0])
    if len(others) > 1:
        cells = ([f"{axis}={each}" for each in _coordinates(array, axis)] for axis in others)
        names = [" ".join(cell) for cell in itertools.product(*cells)]
    values = array.to_numpy().reshape(array.shape[0], -1)
    return pd.DataFrame(values, array.indexes.get(rows), names, copy=False)


def _without_sparse_columns(frame: pd.DataFrame, context: Context | None) -> pd.DataFrame:
    if not any(isinstance(kind, pd.SparseDtype) for kind in set(frame.dtypes)):
        return frame
    require_budget(frame.shape, context)
    columns = {j: column.to_numpy() for j, (_, column) in enumerate(frame.items())}
    return pd.DataFrame(columns, frame.index).set_axis(frame.columns, axis=1)


def in_pandas(data: Any, context: Context | None) -> Any:
    """Labelled data as a dense DataFrame, and a sparse array as a dense one. Others stay."""
    if scipy.sparse.issparse(data):
        return _dense(data, context)
    if isinstance(data, pd.DataFrame):
        return _without_sparse_columns(data, context)
    if _is_a(data, "polars", "DataFrame"):
        return pd.DataFrame({column.name: column.to_numpy() for column in data})
    if _is_a(data, "pyarrow", "Table", "RecordBatch"):
        return data.to_pandas()
    if _is_a(data, "anndata", "AnnData"):
        return _of_anndata(data, context)
    if _is_a(data, "xarray", "Dataset") or (_is_a(data, "xarray", "DataArray") and data.ndim > 1):
        return _of_xarray(data)
    return data
