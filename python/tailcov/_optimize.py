"""Mean-variance portfolios under bounds, linear constraints and trading costs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tailcov import _core
from tailcov._arrays import Floats
from tailcov._context import Context, native
from tailcov._errors import ArgumentError
from tailcov._frames import numeric
from tailcov._model import Model
from tailcov._variables import Variables


@dataclass(frozen=True)
class Optimum:
    """`optimality_gap` is an upper bound on how far `objective` is above the least possible."""

    weights: pd.Series
    objective: float
    optimality_gap: float


def _parts(given: Any, name: str, parts: tuple[str, ...]) -> list[Any]:
    if not isinstance(given, tuple | list) or len(given) != len(parts):
        raise ArgumentError(f"{name} must be ({', '.join(parts)})")
    return list(given)


def _limits(given: Any, name: str, limited: Variables) -> Floats:
    """None for no limit, one number for all, or a number for each."""
    if given is None:
        return np.empty(0)
    if np.isscalar(given):
        return np.array([given], dtype=np.float64)
    return limited.vector(given, name, absent=None, others="ignore")


def bounds_of(bounds: Any, variables: Variables) -> dict[str, Any]:
    low, high = (None, None) if bounds is None else _parts(bounds, "bounds", ("low", "high"))
    return {
        "lower": _limits(low, "the lower bound", variables),
        "upper": _limits(high, "the upper bound", variables),
    }


def _constraints_of(
    constraints: Any, variables: Variables, context: Context | None
) -> dict[str, Any]:
    matrix, low, high = _parts(constraints, "constraints", ("A", "low", "high"))
    matrix = numeric(matrix, context)
    # pandas.get_dummies(sectors) has the variables as its rows.
    if isinstance(matrix, pd.DataFrame) and variables.matches(matrix.index) > variables.matches(
        matrix.columns
    ):
        matrix = matrix.T
    values = np.atleast_2d(variables.aligned(matrix, "A", others="ignore"))
    rows = Variables(
        matrix.index if isinstance(matrix, pd.DataFrame) else pd.RangeIndex(len(values))
    )
    return {
        "constraints": values,
        "constraint_lower": _limits(low, "the constraints' low", rows),
        "constraint_upper": _limits(high, "the constraints' high", rows),
    }


def optimize(
    model: Model,
    alpha: Any = None,
    risk_aversion: float = 1,
    bounds: Any = None,
    constraints: Any = None,
    benchmark: Any = None,
    previous: Any = None,
    cost: float = 0,
    *,
    context: Context | None = None,
) -> Optimum:
    """The weights w that sum to 1 and minimise, with no p x p matrix,

        risk_aversion / 2 * (w - benchmark) @ covariance @ (w - benchmark) - alpha @ w
            + cost * sum(abs(w - previous))

    Labelled input is matched by label. A variable that `alpha`, `benchmark`, `previous` or A leaves
    out has 0 there. Infeasible limits raise `ArgumentError`.

    Parameters
    ----------
    alpha
        The expected returns, over the span of one row of the data.
    bounds
        (low, high) for each weight: None, a number or a vector. `(0, None)` is long-only.
    constraints
        (A, low, high), such that low <= A @ w <= high.
    """
    if not isinstance(model, Model):
        raise ArgumentError("optimize takes a Model, such as a fitted estimator's model_")
    variables = model._variables
    problem = {"risk_aversion": float(risk_aversion), "cost": float(cost)} | bounds_of(
        bounds, variables
    )
    if constraints is not None:
        problem |= _constraints_of(constraints, variables, context)
    if benchmark is not None:
        problem["benchmark"] = variables.vector(benchmark, "benchmark")
    for name, given in (("alpha", alpha), ("previous", previous)):
        if given is not None:
            problem[name] = variables.vector(given, name, others="ignore")
    weights, objective, gap = _core.optimize(model._model, problem, native(context))
    return Optimum(pd.Series(weights, variables.labels, name="weight"), objective, gap)
