"""Data frames as tables of numbers, and the matching of their labels."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api import types

from tailcov import _core
from tailcov._containers import in_pandas
from tailcov._context import Context
from tailcov._errors import ArgumentError, DataError, warn_caller


def listed(names: Iterable[object]) -> str:
    texts = [repr(str(name)) for name in names]
    return ", ".join(texts[:5]) + (f" and {len(texts) - 5:,} more" if len(texts) > 5 else "")


def _as_numbers(column: pd.Series) -> pd.Series | None:
    """A column of objects or text as floats, or None if most of it is not numbers."""
    if not (types.is_object_dtype(column) or isinstance(column.dtype, pd.StringDtype)):
        return None
    # Tickers may be digits, such as "000001".
    if _core.names_keys(str(column.name)):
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


def with_numbers_parsed(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame, with floats for each column of objects or text that holds numbers."""
    if all(types.is_numeric_dtype(kind) for kind in set(frame.dtypes)):
        return frame
    frame = frame.copy(deep=False)
    for j, kind in enumerate(frame.dtypes):
        if (
            not types.is_numeric_dtype(kind)
            and (numbers := _as_numbers(frame.iloc[:, j])) is not None
        ):
            frame.isetitem(j, numbers.to_numpy())
    return frame


def numeric(data: Any, context: Context | None) -> Any:
    """A table as a DataFrame of its numbers, and a sparse array dense. Others are unchanged."""
    frame = in_pandas(data, context)
    if not isinstance(frame, pd.DataFrame):
        return frame
    frame = with_numbers_parsed(frame)
    kinds = {kind for kind in set(frame.dtypes) if not types.is_numeric_dtype(kind)}
    if not kinds:
        return frame
    is_text = np.array([kind in kinds for kind in frame.dtypes])
    warn_caller([f"left out as not being numbers: {listed(frame.columns[is_text])}"])
    times = [j for j, kind in enumerate(frame.dtypes) if kind.kind == "M"]
    if times and frame.index.dtype.kind != "M":
        frame = frame.set_axis(pd.Index(frame.iloc[:, times[0]]), axis=0)
    return frame.loc[:, ~is_text]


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
