import json
import tempfile
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from tailcov import _core
from tailcov._arrays import Floats, host_matrix, whole
from tailcov._context import Context, native, or_default
from tailcov._device import device_input, like, stays_on_gpu
from tailcov._errors import ArgumentError
from tailcov._frames import numeric, positions_in
from tailcov._tables import in_model_order
from tailcov._variables import Variables

Quantity: TypeAlias = Literal[
    "covariance", "scatter", "precision", "residual", "correlation", "partial-correlation"
]


class LogDeterminant(NamedTuple):
    """The standard error is 0 where the value comes from a Cholesky factor."""

    value: float
    standard_error: float


@dataclass(frozen=True)
class Risk:
    """The risk of weights less their benchmark, over the span of one row of the data.

    Attributes
    ----------
    volatility
        The standard deviation. With a benchmark, that is the tracking error.
    contributions
        Each variable's part of the volatility. They sum to it.
    factor_contributions
        Each factor's part of the volatility. The rest is the residual's.
    betas
        Each variable's beta to the benchmark, or to the portfolio if there is none.
    value_at_risk
        The loss, below the expected return, that has the probability 1 - level.
    expected_shortfall
        The mean of the losses beyond that.
    """

    volatility: float
    contributions: pd.Series
    factor_contributions: pd.Series
    betas: pd.Series
    value_at_risk: float
    expected_shortfall: float


class Model:
    """covariance = scale * (eigenvectors @ diag(eigenvalues) @ eigenvectors.T + residual).

    It comes from an estimator's `model_` or from `load_model`. It is immutable, and its arrays are
    read-only windows on the library's memory. Only `dense` makes a p x p matrix.

    `multiply`, `solve` and `squared_mahalanobis` return a NumPy array. Given an array on a GPU,
    they run there, and return an array of the same library, or else a `DeviceArray`.

    If the model has names, a Series or a data frame is matched to them by its labels, and the
    result is in the input's order.
    """

    def __init__(self, _model: _core.Model, _labels: pd.Index | None = None) -> None:
        self._model = _model
        # The library has the names as text. Integers are kept as they were given.
        if _labels is not None and _labels.dtype.kind in "iu":
            self._variables = Variables(_labels)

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
        return pd.DataFrame(self._model.loadings(), self._variables.labels, self._factor_names)

    def pairs(self, context: Context | None = None, *, fdr: float | None = None) -> pd.DataFrame:
        """The residual's pairs, strongest first: `first`, `second` and `correlation`.

        Most of them may be chance. With `fdr`, there is also a column `q_value`, and only the pairs
        with at most that value are given. At most that share of them is expected to be false.
        `fdr=1` gives every pair's q-value, with 1 for any above 0.25.
        """
        if fdr is not None and not 0 < fdr <= 1:
            raise ArgumentError(f"fdr must be above 0 and at most 1, not {fdr}")
        if fdr is not None and not self._model.has_q_values:
            raise ArgumentError("this model has no q-values; fit it again, with IPSN or POET")
        table = self._model.pairs(native(context))
        table = table if fdr is None else table[table[:, 3] <= fdr]
        first, second = (self._variables.labels[table[:, k].astype(np.int64)] for k in (0, 1))
        pairs = pd.DataFrame({"first": first, "second": second, "correlation": table[:, 2]})
        # Programs of release 1.1 unpack each row of pairs() into three.
        return pairs if fdr is None else pairs.assign(q_value=table[:, 3])

    def impute(self, rows: Any, context: Context | None = None) -> Any:
        """The rows, with each NaN replaced by its mean given the other cells of its row.

        Labelled input gives a labelled result. If it leaves variables out, they are imputed too,
        and the result is in the model's order. So `impute({"XOM": -0.2})` is a stress test.
        """
        rows = (
            pd.Series(rows, dtype=np.float64)
            if isinstance(rows, Mapping)
            else numeric(rows, context)
        )
        if isinstance(rows, pd.Series):
            return self.impute(rows.to_frame().T, context).iloc[0].rename(rows.name)
        if not isinstance(rows, pd.DataFrame):
            filled = self._model.impute(host_matrix(np.ma.atleast_2d(rows)), native(context))
            return filled[0] if np.ndim(rows) == 1 else filled
        places = self._variables.find(rows.columns)
        is_known = places >= 0
        given = rows.to_numpy(np.float64, na_value=np.nan, copy=True)
        values = np.full((len(rows), self.dimension), np.nan)
        values[:, places[is_known]] = given[:, is_known]
        is_partial = is_known.sum() < self.dimension
        if is_partial and not is_known.all():
            raise ArgumentError(f"the model has no variable named {rows.columns[~is_known][0]!r}")
        filled = self._model.impute(values, native(context))
        if is_partial:
            return pd.DataFrame(filled, rows.index, self._variables.labels)
        given[:, is_known] = filled[:, places[is_known]]
        return pd.DataFrame(given, rows.index, rows.columns)

    def sample(
        self, n: int, df: float | None = None, seed: int = 0, context: Context | None = None
    ) -> Any:
        """n draws with the model's mean and covariance: Gaussian, or Student's t with `df` > 2.

        They are the rows of a DataFrame if the model has names, and otherwise of an array.
        """
        if seed < 0:
            raise ArgumentError(f"seed must be 0 or more, not {seed}")
        draws = self._model.sample(whole(n), df, whole(seed), native(context))
        return (
            pd.DataFrame(draws, columns=self._variables.labels, copy=False)
            if self.column_names
            else draws
        )

    def risk(
        self,
        weights: Any,
        benchmark: Any = None,
        *,
        level: float = 0.99,
        context: Context | None = None,
    ) -> Risk:
        """A variable that labelled weights leave out has weight 0.

        The losses are Student's t, with the fit's tail index. Weights that were optimised with this
        model have more risk than it gives them; see docs/portfolio.md.
        """
        variables = self._variables
        volatility, by_variable, by_factor, betas, *losses = _core.risk(
            self._model,
            variables.vector(weights, "weights"),
            np.empty(0) if benchmark is None else variables.vector(benchmark, "benchmark"),
            level,
            native(context),
        )
        return Risk(
            volatility,
            pd.Series(by_variable, variables.labels, name="contribution"),
            pd.Series(by_factor, self._factor_names, name="contribution"),
            pd.Series(betas, variables.labels, name="beta"),
            *losses,
        )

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
        """The entries in the given rows and columns, which are positions or names.

        With integer labels, a pandas Index holds labels, and a range positions. A list
        of integers holds positions, with a warning, unless one is too large to be a position.
        """
        down, across = (self._variables.indices(keys) for keys in (rows, cols))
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
        self._model.save(
            path, self._variables.labels.dtype.kind in "iu" and bool(self.column_names)
        )

    @cached_property
    def _variables(self) -> Variables:
        return Variables(pd.Index(self.column_names or range(self.dimension)))

    @property
    def _factor_names(self) -> list[str]:
        return [f"factor{k + 1}" for k in range(self.factors)]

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
            vars(self).update(vars(load_model(path)))


def load_model(path: str | PathLike[str], context: Context | None = None) -> Model:
    model = _core.load_model(path, native(context))
    with zipfile.ZipFile(path) as archive:
        has_integers = "integer_names.npy" in archive.namelist()
    return Model(model, pd.Index(list(map(int, model.column_names))) if has_integers else None)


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
    data, truth = _core.simulate(
        whole(rows), whole(cols), epsilon, whole(factors), whole(seed), native(context)
    )
    return Simulation(data, Model(truth))
