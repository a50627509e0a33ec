"""Passes DataFrames through the library's table layer, so that they mean what a file would."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from pandas.api import types

from tailcov import _core
from tailcov._arrays import are_positions, host_matrix, labels_of
from tailcov._containers import in_pandas
from tailcov._context import Context, native
from tailcov._errors import DataError, warn_caller
from tailcov._frames import listed, numeric, positions_in, with_numbers_parsed

Parts: TypeAlias = tuple[Any, list[list[str]], list[int], list[tuple[int, str, list[str]]]]


def _levels(labels: pd.Index) -> list[pd.Index]:
    return [labels.get_level_values(k) for k in range(labels.nlevels)]


def _index_columns(frame: pd.DataFrame) -> list[pd.Index]:
    """The index's levels. Small integers without a name are positions, and label nothing."""
    index = frame.index
    if index.dtype.kind in "iu" and index.name is None and not (index >= 100_000).all():
        return []
    return _levels(index)


def _texts(values: pd.Index | pd.Series) -> list[str]:
    texts = pd.Index(values).astype(str).tolist()
    return [
        "" if absent else str(each) for each, absent in zip(texts, pd.isna(values), strict=True)
    ]


def _number_columns(frame: pd.DataFrame) -> list[int]:
    kinds = frame.dtypes.tolist()
    numeric = {kind for kind in set(kinds) if types.is_numeric_dtype(kind)}
    return [j for j, kind in enumerate(kinds) if kind in numeric]


def parts_of(frame: pd.DataFrame) -> Parts:
    """The frame as a file would have it, with the index's levels as its first columns."""
    levels = _index_columns(frame)
    first = len(levels)
    corner = ["" if level.name is None else str(level.name) for level in levels]
    lines = [] if are_positions(frame.columns) else _levels(frame.columns)
    header = [corner + list(map(str, line.tolist())) for line in lines]
    numbers = _number_columns(frame)
    texts = [(k, corner[k], _texts(level)) for k, level in enumerate(levels)]
    for j in sorted(set(range(frame.shape[1])) - set(numbers)):
        heading = next((line[first + j] for line in header[::-1] if line[first + j]), "")
        texts.append((first + j, heading, _texts(frame.iloc[:, j])))
    values = host_matrix(frame if len(numbers) == frame.shape[1] else frame.iloc[:, numbers])
    return values, header, [first + j for j in numbers], texts


@dataclass(frozen=True)
class Observations:
    """Data with a variable in each column.

    Attributes
    ----------
    data
        A DataFrame of numbers, or whatever was given if that was no table.
    order
        The rows in order of time, or None if they are so already.
    dates
        The rows' dates in that order, as ISO text; empty if they have none.
    """

    data: Any
    order: list[int] | None = None
    dates: tuple[str, ...] = ()

    def oldest_first(self) -> Any:
        return self.data if self.order is None else self.data.iloc[self.order]

    def labels(self) -> tuple[list[str], list[str]]:
        """The names of the rows and columns of `oldest_first`."""
        rows, columns = labels_of(self.oldest_first())
        return list(self.dates) or rows, columns


def _as_given(texts: list[str], sources: list[pd.Index]) -> pd.Index:
    """The labels that the texts were made of, such as timestamps and integers."""
    known: dict[str, Any] = {}
    for source in sources:
        distinct = source.unique()
        known |= zip(_texts(distinct), distinct, strict=True)
    return pd.Index([known.get(text, text) for text in texts])


def observations(
    data: Any, purpose: Literal["fit", "portfolio", "prices"], context: Context | None
) -> Observations:
    """Takes dates for labels, pivots a long table, and keeps one of each series' quotes."""
    frame = in_pandas(data, context)
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        return Observations(frame)
    frame = with_numbers_parsed(frame)
    parts = parts_of(frame)
    if not parts[2]:
        raise DataError(f"no column holds numbers: {listed(frame.columns)}")
    values, rows, names, origins, label_origin, order, dates, warnings = _core.arrange_frame(
        parts, purpose, native(context)
    )
    levels = _index_columns(frame)
    first = len(levels)
    if values is not None:
        numbers = set(np.flatnonzero([kind.kind == "f" for kind in frame.dtypes]))
        keys = [pd.Index(frame.iloc[:, j]) for j in range(frame.shape[1]) if j not in numbers]
        sources = [*levels, *keys]
        result = pd.DataFrame(
            values, _as_given(rows, sources), _as_given(names, sources) if names else None
        )
    else:
        kept = [origin - first for origin in origins]
        result = frame if len(kept) == frame.shape[1] else frame.iloc[:, kept]
        if names:
            result = result.set_axis(_as_given(names, _levels(frame.columns)), axis=1)
        labels = {origin - first for origin, _, _ in parts[3]} | {label_origin - first}
        if dropped := sorted(j for j in labels if j >= 0):
            warnings.insert(
                0, f"left out as not being numbers to fit: {listed(frame.columns[dropped])}"
            )
        if label_origin >= first and (dates or order != sorted(order)):
            # A date may be spread over several columns.
            own = pd.Index(frame.iloc[:, label_origin - first])
            result = result.set_axis(own if own.is_unique else pd.Index(rows), axis=0)
    advice = ". Those are options of tailcov.read_table; an array is always taken as it is"
    warn_caller(warning + advice * ("`" in warning) for warning in warnings)
    return Observations(result, None if order == sorted(order) else order, tuple(dates))


def in_model_order(given: Any, names: Sequence[str], context: Context | None) -> Any:
    """The observations with the model's variables as their columns, in its order."""
    data = in_pandas(given, context)
    if not isinstance(data, pd.DataFrame):
        return data
    # A table that lacks the names may have the layout of the one that was fitted.
    has_names = set(names) <= set(map(str, data.columns.tolist()))
    data = numeric(data, context) if has_names else observations(data, "fit", context).data
    positions = positions_in(data.columns, names)
    return data if positions is None else data.iloc[:, positions]
