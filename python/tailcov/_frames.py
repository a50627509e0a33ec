"""Data frames and sparse arrays as tables of numbers, and the matching of their labels."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse
from numpy.typing import NDArray
from pandas.api import types

from tailcov import _core
from tailcov._arrays import labels_of
from tailcov._context import Context, native
from tailcov._errors import ArgumentError, DataError, MemoryError, warn_caller


def listed(names: Iterable[object]) -> str:
    texts = [repr(str(name)) for name in names]
    return ", ".join(texts[:5]) + (f" and {len(texts) - 5:,} more" if len(texts) > 5 else "")


def _dense(data: Any, context: Context | None) -> NDArray[np.float64]:
    needed, budget = 8 * int(np.prod(data.shape, dtype=object)), native(context).memory_budget
    if needed > budget:
        error = MemoryError(
            f"the sparse array needs {needed / 1e6:,.1f} MB once it is dense, "
            f"and the budget (Context's memory_budget) is {budget / 1e6:,.1f} MB"
        )
        error.needed_bytes = needed
        raise error
    return np.asarray(data.astype(np.float64).toarray())


def _as_numbers(column: pd.Series) -> pd.Series | None:
    """A column of objects or text as floats, or None if most of it is not numbers."""
    if not (types.is_object_dtype(column) or isinstance(column.dtype, pd.StringDtype)):
        return None
    numbers = pd.to_numeric(column, errors="coerce").astype(np.float64)
    faults = column[(numbers.isna() & column.notna()).to_numpy()]
    if len(faults) > numbers.count():
        return None
    if len(faults) > 0:
        raise DataError(
            f"row {faults.index[0]}, column {column.name} is {faults.iloc[0]!r}, which is not a "
            "number; if it marks a missing value, replace it with NaN"
        )
    return numbers


def _holds_dates(values: pd.Index) -> bool:
    if isinstance(values, pd.DatetimeIndex | pd.PeriodIndex):
        return True
    return not types.is_numeric_dtype(values) and bool(_core.time_order(list(map(str, values))))


def _numeric_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """Leaves out dates and text. The first column of dates labels the rows, unless dates do."""
    others = [j for j, kind in enumerate(frame.dtypes) if not types.is_numeric_dtype(kind)]
    if not others:
        return frame
    frame = frame.copy(deep=False)
    dropped = []
    for j in others:
        if (numbers := _as_numbers(frame.iloc[:, j])) is not None:
            frame.isetitem(j, numbers.to_numpy())
            continue
        dropped.append(j)
        if _holds_dates(dates := pd.Index(frame.iloc[:, j])) and not _holds_dates(frame.index):
            frame.index = dates
    if dropped:
        warn_caller([f"left out as not being numbers: {listed(frame.columns[dropped])}"])
    return frame.iloc[:, np.setdiff1d(np.arange(frame.shape[1]), dropped)]


def numeric(data: Any, context: Context | None) -> Any:
    """A sparse array made dense, or a pandas or Polars frame as a DataFrame of numbers.

    Anything else is returned as it is.
    """
    if scipy.sparse.issparse(data):
        return _dense(data, context)
    polars = sys.modules.get("polars")
    if polars is not None and isinstance(data, polars.DataFrame):
        data = pd.DataFrame({column.name: column.to_numpy() for column in data})
    return _numeric_frame(data) if isinstance(data, pd.DataFrame) else data


def time_order(data: Any) -> list[int] | None:
    """A DataFrame's rows in order of time, if they are labelled with dates that are out of order."""
    order = _core.time_order(labels_of(data)[0])
    return None if order == sorted(order) else order


def oldest_first(data: Any) -> Any:
    order = time_order(data)
    return data if order is None else data.iloc[order]


def warn_of_prices(values: NDArray[np.floating[Any]]) -> None:
    if _core.look_like_prices(values):
        warn_caller(
            ["the values look like prices; use tailcov.simple_returns to get their returns"]
        )


def positions_in(labels: pd.Index, names: Sequence[str]) -> NDArray[np.intp] | None:
    """Where each of a model's names is among the labels, or None to match them by position."""
    given = pd.Index(list(map(str, labels)))
    if not names or given.tolist() == list(names):
        return None
    if not given.isin(names).any():
        if not isinstance(labels, pd.RangeIndex):
            warn_caller(["no label is one of the model's names, so they are matched by position"])
        return None
    if absent := sorted(set(names) - set(given)):
        if isinstance(labels, pd.RangeIndex):
            return None
        raise ArgumentError(f"the input lacks the model's variables {listed(absent)}")
    if given.has_duplicates or len(set(names)) < len(names):
        raise ArgumentError("the labels cannot be matched, since some repeat; pass .to_numpy()")
    return np.asarray(given.get_indexer(names))


def in_model_order(observations: Any, names: Sequence[str], context: Context | None) -> Any:
    """The observations with the model's variables as their columns, in its order."""
    data = numeric(observations, context)
    if not isinstance(data, pd.DataFrame):
        return data
    positions = positions_in(data.columns, names)
    return data if positions is None else data.iloc[:, positions]
