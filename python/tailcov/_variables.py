"""A model's variables, and input that gives a value for each of them."""

import operator
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tailcov._arrays import Floats, are_positions, whole
from tailcov._errors import ArgumentError, warn_caller
from tailcov._frames import listed


def _texts(labels: Iterable[object]) -> pd.Index:
    return pd.Index(list(map(str, labels)), dtype=object)


class Variables:
    """Labels are compared as text, so 10001 matches "10001". Unnamed variables are 0, 1, 2, ..."""

    def __init__(self, labels: pd.Index) -> None:
        self.labels = labels

    @cached_property
    def _keys(self) -> pd.Index:
        return _texts(self.labels)

    @property
    def are_integers(self) -> bool:
        """Whether integers label them, other than their positions."""
        count = len(self.labels)
        return self.labels.dtype.kind in "iu" and not self.labels.equals(pd.RangeIndex(count))

    def matches(self, labels: pd.Index) -> int:
        """How many of the labels are those of variables."""
        return int(_texts(labels).isin(self._keys).sum())

    def find(self, labels: pd.Index) -> NDArray[np.intp]:
        """The variable that each label stands for, or -1."""
        given, count = _texts(labels), len(self.labels)
        if given.equals(self._keys) or (are_positions(labels) and len(labels) == count):
            return np.arange(count)
        if given.has_duplicates or self._keys.has_duplicates:
            raise ArgumentError("the labels cannot be matched, since some repeat; pass .to_numpy()")
        places: NDArray[np.intp] = self._keys.get_indexer(given)
        if len(labels) == 0 or (places >= 0).any():
            return places
        if len(labels) != count:
            raise ArgumentError(f"the model has no variable named {listed(labels)}")
        warn_caller(["no label is one of the model's names, so they are matched by position"])
        return np.arange(count)

    def aligned(
        self,
        given: Any,
        name: str,
        absent: float | None = 0.0,
        others: Literal["refuse", "ignore"] = "refuse",
    ) -> Floats:
        """A vector, or a matrix with a column for each variable, in the model's order.

        A variable that labelled input leaves out gets `absent`, or is an error if that is None.
        `others` is what to do with a label that is no variable, unless its values are `absent`.
        """
        if isinstance(given, Mapping):
            given = pd.Series(given, dtype=np.float64)
        count = len(self.labels)
        if not isinstance(given, pd.Series | pd.DataFrame):
            values = np.asarray(given, dtype=np.float64, order="C")
            if values.shape[-1:] != (count,):
                raise ArgumentError(f"{name} needs {count:,} values, and has shape {values.shape}")
            return values
        labels, values = given.axes[-1], given.to_numpy(np.float64, na_value=np.nan)
        places = self.find(labels)
        is_known = places >= 0
        is_held = np.atleast_2d(values != absent).any(axis=0)
        if others == "refuse" and (is_held & ~is_known).any():
            unknown = listed(labels[is_held & ~is_known])
            raise ArgumentError(f"in {name}, the model has no variable named {unknown}")
        if absent is None and is_known.sum() < count:
            lacking = listed(self.labels.delete(places[is_known]))
            raise ArgumentError(f"{name} lacks the model's variables {lacking}")
        result = np.full((*values.shape[:-1], count), absent, dtype=np.float64)
        result[..., places[is_known]] = values[..., is_known]
        return result

    def vector(self, given: Any, name: str, **rules: Any) -> Floats:
        """`aligned`, for one vector. That may be a frame or a matrix with a single column."""
        if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
            given = given.iloc[:, 0]
        elif np.shape(given) == (len(self.labels), 1):
            given = np.ravel(given)
        values = self.aligned(given, name, **rules)
        if values.ndim != 1:
            raise ArgumentError(f"{name} must be a vector, and has shape {values.shape}")
        return values

    def indices(self, keys: Iterable[Any]) -> list[int]:
        """The variables that `Model.block` is asked for."""
        if isinstance(keys, range):
            return list(keys)
        are_labels = isinstance(keys, pd.Index)
        keys = list(keys) if are_labels else [whole(key) for key in keys]
        if self.are_integers and not are_labels:
            numbers = [operator.index(key) for key in keys if not isinstance(key, str)]
            are_labels = any(key >= len(self.labels) for key in numbers)
            if not are_labels and any(key in self.labels for key in numbers):
                warn_caller(
                    [
                        "the variables are labelled with integers, and these integers are taken as "
                        "positions; give labels as text or as a pandas Index, and positions "
                        "as a range"
                    ]
                )
        return [self._index_of(key, are_labels and self.are_integers) for key in keys]

    def _index_of(self, key: Any, is_label: bool) -> int:
        if not is_label and isinstance(key, int | np.integer):
            return operator.index(key)
        if str(key) not in self._keys:
            raise ArgumentError(f"the model has no variable named {key!r}")
        return operator.index(self._keys.get_loc(str(key)))
