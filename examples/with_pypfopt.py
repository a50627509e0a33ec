"""A long-only minimum-variance portfolio in PyPortfolioOpt, on IPSN's covariance."""

import pandas as pd
from pypfopt import EfficientFrontier

import tailcov

sample, truth = tailcov.simulate(rows=250, cols=60, epsilon=4)
returns = pd.DataFrame(sample / 100).add_prefix("stock ")
estimator = tailcov.IPSN().fit(returns)
names = estimator.feature_names_in_
yearly = pd.DataFrame(252 * estimator.covariance_, names, names)
weights = pd.Series(EfficientFrontier(None, yearly).min_volatility())
print(weights.nlargest(5))
