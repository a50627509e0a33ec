import json
import operator
import tempfile
from collections.abc import Iterable
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from tailcov import _core
from tailcov._arrays import Floats, host_matrix
from tailcov._context import Context, native, or_default
from tailcov._device import device_input, like, stays_on_gpu
from tailcov._errors import ArgumentError
from tailcov._frames import in_model_order, numeric, positions_in

Quantity: TypeAlias = Literal[
    "covariance", "scatter", "precision", "residual", "correlation", "partial-correlation"
]


class LogDeterminant(NamedTuple):
    """The standard error is 0 where the value comes from a Cholesky factor."""

    value: float
    standard_error: float


class Model:
    """covariance = scale * (eigenvectors @ diag(eigenvalues) @ eigenvectors.T + residual).

    It comes from an estimator's `model_` or from `load_model`. It is immutable, and its arrays are
    read-only windows on the library's memory. Only `dense` makes a p x p matrix.

    `multiply`, `solve` and `squared_mahalanobis` return a NumPy array. Given an array on a GPU,
    they run there, and return an array of the same library, or else a `DeviceArray`.

    If the model has names, a Series or a data frame is matched to them by its labels, and the
    result is in the input's order.
    """

    def __init__(self, _model: _core.Model) -> None:
        self._model = _model

    @property
    def dimension(self) -> int:
        return len(self.mean)

    @property
    def factors(self) -> int:
        return len(self.eigenvalues)

    @property
    def mean(self) -> Floats:
        return self._model.mean

    @property
    def eigenvalues(self) -> Floats:
        return self._model.eigenvalues

    @property
    def eigenvectors(self) -> Floats:
        return self._model.eigenvectors

    @property
    def residual(self) -> scipy.sparse.csr_array:
        model = self._model
        parts = (model.residual_data, model.residual_indices, model.residual_indptr)
        return scipy.sparse.csr_array(parts, shape=(self.dimension, self.dimension))

    @property
    def scale(self) -> float:
        return self._model.scale

    @property
    def xi(self) -> Floats:
        return self._model.xi

    @property
    def row_names(self) -> list[str]:
        return self._model.row_names

    @property
    def column_names(self) -> list[str]:
        return self._model.column_names

    @property
    def summary(self) -> dict[str, Any]:
        """What `tailcov fit --json` prints."""
        return dict(json.loads(self._model.summary_json()))

    @property
    def variances(self) -> Floats:
        """The diagonal of the covariance."""
        return self._model.variances()

    @property
    def loadings(self) -> pd.DataFrame:
        """Each variable's covariance with each factor of unit variance, by name."""
        factors = [f"factor{k + 1}" for k in range(self.factors)]
        return pd.DataFrame(self._model.loadings(), self._names, factors)

    def pairs(self, context: Context | None = None) -> pd.DataFrame:
        """The residual's pairs, strongest first: `first`, `second` and `correlation`."""
        table = self._model.pairs(native(context))
        first, second = (self._names[table[:, k].astype(np.int64)] for k in (0, 1))
        return pd.DataFrame({"first": first, "second": second, "correlation": table[:, 2]})

    def multiply(self, columns: Any, context: Context | None = None) -> Any:
        """covariance @ columns, for a vector or a matrix."""
        return self._on_columns("multiply", columns, context)

    def solve(self, columns: Any, context: Context | None = None) -> Any:
        """inv(covariance) @ columns, to a relative residual of 1e-10."""
        return self._on_columns("solve", columns, context)

    def squared_mahalanobis(self, observations: Any, context: Context | None = None) -> Any:
        """(y - mean) @ inv(covariance) @ (y - mean), for each row y, over its observed cells."""
        if stays_on_gpu(observations):
            return self._on_gpu("squared_mahalanobis", observations, context)
        rows = host_matrix(in_model_order(observations, self.column_names, context))
        return self._model.squared_mahalanobis(rows, native(context))

    def log_likelihood(self, observations: Any, context: Context | None = None) -> Floats:
        """The Gaussian log-density of each row's observed cells, as a NumPy array."""
        if stays_on_gpu(observations):
            context = context or self._gpu_context
            return self._model.log_likelihood(device_input(observations, context), native(context))
        rows = host_matrix(in_model_order(observations, self.column_names, context))
        return self._model.log_likelihood(rows, native(context))

    def log_determinant(self, context: Context | None = None) -> LogDeterminant:
        return LogDeterminant(*self._model.log_determinant(native(context)))

    def block(
        self,
        quantity: Quantity,
        rows: Iterable[int | str],
        cols: Iterable[int | str],
        context: Context | None = None,
    ) -> Floats:
        """The entries in the given rows and columns, which are indices or names."""
        down, across = (list(map(self._index_of, keys)) for keys in (rows, cols))
        return self._model.block(quantity, down, across, native(context))

    def dense(self, quantity: Quantity, context: Context | None = None) -> Floats:
        """The whole p x p matrix."""
        return self.block(quantity, range(self.dimension), range(self.dimension), context)

    def linear_operator(
        self,
        quantity: Literal["covariance", "precision"] = "covariance",
        context: Context | None = None,
    ) -> LinearOperator:
        """`multiply` or `solve`, for SciPy's iterative methods."""
        if quantity not in ("covariance", "precision"):
            raise ArgumentError(f"quantity must be 'covariance' or 'precision', not {quantity!r}")
        method = self.multiply if quantity == "covariance" else self.solve
        apply = partial(method, context=or_default(context))
        shape = (self.dimension, self.dimension)
        return LinearOperator(
            shape, matvec=apply, rmatvec=apply, matmat=apply, rmatmat=apply, dtype=np.float64
        )

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the .npz that the command reads and writes."""
        self._model.save(path)

    @cached_property
    def _names(self) -> pd.Index:
        """The variables' names, or their indices if they have none."""
        return pd.Index(self.column_names or range(self.dimension))

    def _index_of(self, key: int | str) -> int:
        if not isinstance(key, str):
            return operator.index(key)
        if key not in self._names:
            raise ArgumentError(f"the model has no variable named {key!r}")
        return operator.index(self._names.get_loc(key))

    @cached_property
    def _gpu_context(self) -> Context:
        """For calls on a GPU that give no context, so that they share one set of handles."""
        return or_default(None)

    def _on_gpu(self, operation: str, data: Any, context: Context | None) -> Any:
        context = context or self._gpu_context
        values = device_input(data, context)
        return like(data, self._model.on_device(operation, values, native(context)))

    def _on_columns(self, operation: str, columns: Any, context: Context | None) -> Any:
        if stays_on_gpu(columns):
            return self._on_gpu(operation, columns, context)
        positions = None
        if isinstance(columns, pd.Series | pd.DataFrame):
            positions = positions_in(columns.index, self.column_names)
        if positions is not None and len(columns) > self.dimension:
            extra = columns.index.delete(positions)[0]
            raise ArgumentError(f"the model has no variable named {extra!r}")
        array = np.asarray(numeric(columns, context))
        matrix = array[:, None] if array.ndim == 1 else array
        apply = getattr(self._model, operation)
        if positions is None:
            result = apply(host_matrix(matrix), native(context))
        else:
            result = apply(host_matrix(matrix[positions]), native(context))[np.argsort(positions)]
        return result[:, 0] if array.ndim == 1 else result

    def __str__(self) -> str:
        return self._model.summary_text()

    def __repr__(self) -> str:
        return f"<tailcov.Model: dimension {self.dimension}, factors {self.factors}>"

    def __deepcopy__(self, memo: object) -> "Model":
        return self

    # A pickle holds the saved file, which every later release opens.
    def __getstate__(self) -> bytes:
        with tempfile.TemporaryDirectory() as folder:
            self.save(path := Path(folder, "model.npz"))
            return path.read_bytes()

    def __setstate__(self, state: bytes) -> None:
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder, "model.npz")).write_bytes(state)
            self._model = load_model(path)._model


def load_model(path: str | PathLike[str], context: Context | None = None) -> Model:
    return Model(_core.load_model(path, native(context)))


class Simulation(NamedTuple):
    data: Floats
    truth: Model


def simulate(
    *,
    rows: int = 250,
    cols: int = 500,
    epsilon: float = 0.2,
    factors: int = 3,
    seed: int = 1,
    context: Context | None = None,
) -> Simulation:
    """Draws from the paper's design, whose moments exist below order 2 + epsilon."""
    data, truth = _core.simulate(rows, cols, epsilon, factors, seed, native(context))
    return Simulation(data, Model(truth))
