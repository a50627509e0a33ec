"""tailcov's estimates for skfolio's optimisers. It needs `pip install 'tailcov[skfolio]'`."""

from typing import Any

import numpy as np
import pandas as pd
from skfolio.moments import BaseCovariance
from sklearn.base import clone
from sklearn.utils.validation import validate_data

from tailcov import _core
from tailcov._arrays import host_matrix
from tailcov._estimators import IPSN, Estimator
from tailcov._tables import observations

__all__ = ["Covariance"]


class Covariance(BaseCovariance):
    """Wraps a tailcov estimator, since skfolio takes only its own kind.

    The columns that `tailcov.portfolio` leaves out, such as suspended stocks, get NaN. That is
    skfolio's mark of an asset that must not be held.

    Parameters
    ----------
    estimator
        A tailcov estimator, by default `IPSN()`.

    Attributes
    ----------
    covariance_ : ndarray of shape (p, p)
    estimator_
        The fitted clone of `estimator`, which has only the other columns.
    """

    def __init__(self, estimator: Estimator | None = None) -> None:
        super().__init__()
        self.estimator = estimator

    def fit(self, X: Any, y: object = None) -> "Covariance":
        estimator = IPSN() if self.estimator is None else clone(self.estimator)
        X = observations(X, "portfolio", estimator.context).oldest_first()
        values = host_matrix(validate_data(self, X, ensure_all_finite="allow-nan"))
        held, returns = _core.universe(values, isinstance(estimator, IPSN))
        is_frame = isinstance(X, pd.DataFrame)
        self.estimator_ = estimator.fit(
            pd.DataFrame(returns, X.index, X.columns[held]) if is_frame else returns
        )
        self.location_ = np.full(self.n_features_in_, np.nan)
        self.location_[held] = estimator.location_
        self.covariance_ = np.full((self.n_features_in_, self.n_features_in_), np.nan)
        self.covariance_[np.ix_(held, held)] = estimator.covariance_
        return self
