"""A long-only minimum-variance portfolio in skfolio, on IPSN's covariance."""

import numpy as np
import pandas as pd
from skfolio.moments import BaseCovariance
from skfolio.optimization import MeanRisk
from skfolio.prior import EmpiricalPrior
from sklearn.base import clone

import tailcov


class FromTailcov(BaseCovariance):
    """skfolio takes only its own kind of estimator."""

    def __init__(self, estimator: tailcov.IPSN) -> None:
        super().__init__()
        self.estimator = estimator

    def fit(self, X: pd.DataFrame, y: None = None) -> "FromTailcov":
        self.covariance_: np.ndarray = clone(self.estimator).fit(X).covariance_
        return self


sample, truth = tailcov.simulate(rows=250, cols=60, epsilon=4)
returns = pd.DataFrame(sample / 100).add_prefix("stock ")
prior = EmpiricalPrior(covariance_estimator=FromTailcov(tailcov.IPSN()))
weights = pd.Series(MeanRisk(prior_estimator=prior).fit(returns).weights_, returns.columns)
print(weights.nlargest(5))
