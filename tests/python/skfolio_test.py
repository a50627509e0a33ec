"""The adapter for skfolio."""

import numpy as np
from frames_test import market
from skfolio.optimization import MeanRisk
from skfolio.prior import EmpiricalPrior

import tailcov
from tailcov.skfolio import Covariance


def test_skfolio_takes_the_estimate():
    returns = market()
    prior = EmpiricalPrior(covariance_estimator=Covariance())
    free = MeanRisk(prior_estimator=prior, min_weights=None, max_weights=None).fit(returns)
    expected = tailcov.portfolio(returns, tailcov.IPSN()).weights
    np.testing.assert_allclose(free.weights_, expected, atol=1e-4)
