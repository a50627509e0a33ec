"""Fits a sample, and finds the minimum-variance weights without forming a p x p matrix."""

import numpy as np

import tailcov

returns, truth = tailcov.simulate(rows=250, cols=2000, epsilon=2)
model = tailcov.IPSN().fit(returns).model_
solution = model.solve(np.ones(model.dimension))
weights = solution / solution.sum()
print(f"{model.factors} factors; the first weight is {weights[0]:.6f}")
