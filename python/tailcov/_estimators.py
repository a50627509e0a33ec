"""scikit-learn's covariance estimators. docs/method.md and docs/default.md define them."""

from functools import cached_property
from typing import Any, ClassVar, Literal, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import TransformerMixin
from sklearn.covariance import EmpiricalCovariance
from sklearn.utils.validation import check_is_fitted, validate_data

from tailcov import _core
from tailcov._arrays import Floats, host_matrix, labels_of, whole
from tailcov._context import Context, native, or_default
from tailcov._device import device_input, is_fitted_on_gpu, stays_on_gpu
from tailcov._errors import ArgumentError, warn_caller
from tailcov._frames import warn_of_prices
from tailcov._model import Model
from tailcov._tables import in_model_order, observations

Factors: TypeAlias = int | Literal["edge", "ratio", "growth"]
Threshold: TypeAlias = float | Literal["cv"]
Rule: TypeAlias = Literal["soft", "hard", "scad"]
Huber: TypeAlias = float | Literal["auto", "cv"]

_DENSE = ("covariance_", "precision_")

_Self = TypeVar("_Self", bound="Estimator")


class Estimator(EmpiricalCovariance):
    """What the methods share.

    Attributes
    ----------
    model_ : Model
        The estimate as low rank plus sparse, which serves at any p.
    location_ : ndarray of shape (p,)
    covariance_, precision_ : ndarray of shape (p, p)
        Each is made when it is first read.
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (p,)
        Only if the data was a DataFrame whose columns are named by strings.
    """

    _method: ClassVar[str]
    _parameter_constraints: ClassVar[dict[str, Any]] = {}  # The library checks them.
    model_: Model
    _row_order: list[int] | None = None  # The input's rows, if the fit took them in another order.

    def __init__(self, *, context: Context | None = None) -> None:
        self.context = context

    def fit(self: _Self, X: Any, y: object = None) -> _Self:
        """X has an observation in each row. An array on a GPU is fitted where it is.

        With a half-life or threshold="cv", rows that have dates are put oldest first.
        """
        context = or_default(self.context)
        options = self._options()
        table = observations(X, "fit", context)
        is_timed = options.get("half_life") is not None or options.get("threshold") == "cv"
        self._row_order = table.order if is_timed else None
        X = table.oldest_first() if is_timed else table.data
        if on_gpu := is_fitted_on_gpu(X, context):
            values = device_input(X, context)
        else:
            values = self._validated(X, reset=True, ensure_min_samples=2, ensure_min_features=2)
            warn_of_prices(values)
            warn_caller(_core.slow_fit_warnings(values, options, native(context)))
        for name in ("model_", "location_", *_DENSE):
            self.__dict__.pop(name, None)
        self.model_ = Model(
            _core.fit(values, options, native(context), *labels_of(X)),
            X.columns if isinstance(X, pd.DataFrame) else None,
        )
        self.location_ = self.model_.mean
        if on_gpu:
            self.__dict__.pop("feature_names_in_", None)
            self.n_features_in_ = self.model_.dimension
        warn_caller(self.model_.summary["warnings"])
        return self

    @cached_property
    def covariance_(self) -> Floats:
        check_is_fitted(self)
        return self.model_.dense("covariance", self.context)

    @cached_property
    def precision_(self) -> Floats:
        check_is_fitted(self)
        return self.model_.dense("precision", self.context)

    def get_precision(self) -> Floats:
        return self.precision_

    def mahalanobis(self, X: Any) -> Any:
        """The squared distance of each row, as `Model.squared_mahalanobis` gives it."""
        check_is_fitted(self)
        return self.model_.squared_mahalanobis(self._observations(X), self.context)

    def score(self, X_test: Any, y: object = None) -> float:
        """The mean of `Model.log_likelihood`, which leaves out gaps and constant columns."""
        check_is_fitted(self)
        return float(self.model_.log_likelihood(self._observations(X_test), self.context).mean())

    def _observations(self, X: Any) -> Any:
        if stays_on_gpu(X):
            return X
        rows = in_model_order(X, self.model_.column_names, self.context)
        return self._validated(rows, reset=False)

    def _validated(self, X: Any, **checks: Any) -> Any:
        # The library finds what is not finite, and names the cell.
        if isinstance(X, np.ma.MaskedArray):
            X = host_matrix(X)
        floats = [np.float64, np.float32]
        return host_matrix(validate_data(self, X, dtype=floats, ensure_all_finite=False, **checks))

    def _options(self) -> dict[str, Any]:
        """The parameters as the library takes them. A grid search passes NumPy's scalars."""
        parameters = {"method": self._method, **self.get_params(deep=False)}
        return {
            k: whole(v.item() if isinstance(v, np.generic) else v) for k, v in parameters.items()
        }

    def __sklearn_is_fitted__(self) -> bool:
        return "model_" in vars(self)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self._method == "ipsn"
        tags.input_tags.sparse = True
        return tags

    def __dir__(self) -> list[str]:
        # scikit-learn's HTML view reads every attribute that is listed, which would make both.
        unmade = [name for name in _DENSE if name not in vars(self)]
        return [name for name in object.__dir__(self) if name not in unmade and hasattr(self, name)]

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        return {name: state[name] for name in state if name not in _DENSE}


class _FactorEstimator(Estimator):
    def __init__(
        self,
        *,
        factors: Factors = "edge",
        threshold: Threshold = 1.0,
        rule: Rule = "soft",
        huber: Huber = "auto",
        repair: bool = True,
        max_pairs: int | None = None,
        kendall_block: int | None = None,
        context: Context | None = None,
    ) -> None:
        super().__init__(context=context)
        self.factors = factors
        self.threshold = threshold
        self.rule = rule
        self.huber = huber
        self.repair = repair
        self.max_pairs = max_pairs
        self.kendall_block = kendall_block

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickle of release 1.0 lacks the later parameters, which then take their defaults.
        super().__setstate__(type(self)().get_params() | state)


class IPSN(TransformerMixin, _FactorEstimator):
    """Ding and Zheng's GPOET-IPSN, adapted to real data. NaN marks a missing cell.

    `IPSN.published()` is the paper's own estimator.

    Parameters
    ----------
    factors : int, or "edge", "ratio" or "growth"
        The number of factors K, or its rule. With "edge", held-out rows choose the model's factors.
    threshold : float or "cv"
        The constant C. A larger one gives a sparser residual.
    rule : "soft", "hard" or "scad"
        How the entries above the threshold are shrunk.
    huber : float, "auto" or "cv"
        Where the means clip.
    half_life : float or None
        A row's weight halves for each so many rows that come after it.
    short_half_life : float or None
        A second half-life, whose weights are averaged with those of `half_life`.
    blend : float
        The share of the raw residual that is mixed into the thresholded one.
    scale_columns : "auto", True or False
        Fit each column in units of its own scale. "auto" does so too. False also leaves out the
        default estimate's other additions to the published steps.
    reweight : int or "auto"
        The steps of Tyler's iteration. "auto" takes some where the columns are few.
    repair : bool
        Raise C until the residual is safely positive definite, and keeps at most `max_pairs`.
    max_pairs : int or None
        By default max(2,000,000, 200 p).
    kendall_block : int or None
        For tall data, pair the rows only within blocks of so many, which takes linear time.
        By default that is 256, and all rows with `scale_columns=False`.
    context : Context or None
        The back end, threads and memory.

    Attributes
    ----------
    explained_variance_ratio_ : ndarray of shape (K,)
        Each factor's share of the total variance.
    held_out_distances_ : ndarray of shape (n,)
        Each training row's squared distance under the factors of the rows outside its fold, in the
        order of the input. It finds outliers among them, where `mahalanobis` favours a row that
        the model has seen. Only the default `factors` and `scale_columns` give it.
    """

    _method = "ipsn"

    def __init__(
        self,
        *,
        factors: Factors = "edge",
        threshold: Threshold = 1.0,
        rule: Rule = "soft",
        huber: Huber = "auto",
        half_life: float | None = None,
        short_half_life: float | None = None,
        blend: float = 0.0,
        scale_columns: bool | Literal["auto"] = "auto",
        reweight: int | Literal["auto"] = "auto",
        repair: bool = True,
        max_pairs: int | None = None,
        kendall_block: int | None = None,
        context: Context | None = None,
    ) -> None:
        super().__init__(
            factors=factors,
            threshold=threshold,
            rule=rule,
            huber=huber,
            repair=repair,
            max_pairs=max_pairs,
            kendall_block=kendall_block,
            context=context,
        )
        self.half_life = half_life
        self.short_half_life = short_half_life
        self.blend = blend
        self.scale_columns = scale_columns
        self.reweight = reweight

    @classmethod
    def published(cls, **parameters: Any) -> "IPSN":
        """Ding and Zheng's estimator as they published it, with any other parameters."""
        return cls(scale_columns=False, reweight=0, **parameters)

    def transform(self, X: Any) -> Floats:
        """The factor scores (X - mean) @ eigenvectors, as in PCA. Gaps are imputed first."""
        check_is_fitted(self)
        if stays_on_gpu(X):
            context = self.context or self.model_._gpu_context
            return self.model_._model.scores(device_input(X, context), native(context))
        return self.model_._model.scores(self._observations(X), native(self.context))

    def inverse_transform(self, X: Any) -> Floats:
        """The rows that have these scores, and no residual."""
        check_is_fitted(self)
        scores = np.asarray(X, dtype=np.float64)
        if scores.shape[-1:] != (self.model_.factors,):
            raise ArgumentError(
                f"the model has {self.model_.factors} factors; the scores are {scores.shape}"
            )
        return scores @ self.model_.eigenvectors.T + self.model_.mean

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        check_is_fitted(self)
        return np.array(self.model_._factor_names, dtype=object)

    @property
    def explained_variance_ratio_(self) -> Floats:
        check_is_fitted(self)
        return self.model_.eigenvalues * (self.model_.scale / float(self.model_.variances.sum()))

    @property
    def held_out_distances_(self) -> Floats:
        check_is_fitted(self)
        distances = self.model_._model.held_out_distances
        if len(distances) == 0:
            raise AttributeError(
                "held_out_distances_ needs the default `factors` and `scale_columns`, "
                "which hold rows out"
            )
        return distances if self._row_order is None else distances[np.argsort(self._row_order)]


class POET(_FactorEstimator):
    """The sample's factors plus a thresholded residual. Its parameters are among `IPSN`'s."""

    _method = "poet"


class FLW(_FactorEstimator):
    """Fan, Liu and Wang's estimate from Kendall's tau. Its parameters are among `IPSN`'s."""

    _method = "flw"


class Sample(Estimator):
    """The sample covariance, with divisor n."""

    _method = "sample"


class LedoitWolf(Estimator):
    """Linear shrinkage toward a multiple of the identity."""

    _method = "ledoit-wolf"


class QIS(Estimator):
    """Ledoit and Wolf's quadratic-inverse shrinkage. It needs data of full rank."""

    _method = "qis"
