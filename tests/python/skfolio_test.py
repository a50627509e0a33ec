"""The adapter for skfolio."""

import numpy as np
import pytest
from frames_test import market
from skfolio.moments import EWMu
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


def long_only(returns):
    prior = EmpiricalPrior(mu_estimator=EWMu(), covariance_estimator=Covariance())
    return MeanRisk(prior_estimator=prior).fit(returns).weights_


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("suspended_rows", [200, 30])
def test_a_suspended_stock_is_not_held_and_gaps_are_allowed(suspended_rows):
    returns = market()
    returns.iloc[-suspended_rows:, 3] = 0
    returns.iloc[5:9, 1] = np.nan
    weights = long_only(returns)
    assert weights[3] == 0
    np.testing.assert_allclose(
        weights, tailcov.portfolio(returns, tailcov.IPSN(), bounds=(0, 1)).weights, atol=1e-3
    )


def test_reordered_columns_are_refused():
    returns = market()
    with pytest.raises(ValueError, match="order"):
        Covariance().fit(returns).mahalanobis(returns.iloc[:5, ::-1])
