"""`optimize` against Clarabel, and its labelled input."""

import cvxpy
import numpy as np
import pandas as pd
import pytest

import tailcov

pytestmark = pytest.mark.filterwarnings("ignore::tailcov.FitWarning")


def returns(rng, rows, cols):
    """A market, some sectors, neighbours that are correlated, and unlike volatilities."""
    noise = rng.standard_t(5, (rows, cols))
    common = rng.normal(size=(rows, 4)) @ rng.normal([[1], [0], [0], [0]], 0.4, (4, cols))
    return (common + noise + 0.6 * np.roll(noise, 1, axis=1)) * rng.lognormal(-4.6, 0.4, cols)


def random_problem(rng, cols):
    """Each argument is there three times in four. The limits admit `inside`."""
    inside = rng.dirichlet(np.ones(cols))
    a = np.vstack([np.arange(cols) % 4 == k for k in range(4)] + [rng.normal(0, 50, cols)])
    width = rng.choice([0, 0.02, np.inf], (2, len(a))) * np.abs(a).max(axis=1)
    room = rng.choice([0, 0.3 / cols, 3 / cols, np.inf], (2, cols), p=[0.1, 0.4, 0.4, 0.1])
    problem = {
        "alpha": rng.normal(size=cols) * 10 ** rng.uniform(-6, -2),
        "risk_aversion": 10 ** rng.uniform(-2, 3),
        "bounds": [(0, np.inf), (inside - room[0], inside + room[1])][rng.integers(2)],
        "constraints": (a, a @ inside - width[0], a @ inside + width[1]),
        "benchmark": rng.dirichlet(np.ones(cols)),
        "previous": rng.dirichlet(np.ones(cols)) * (rng.random(cols) < 0.7),
        "cost": 10 ** rng.uniform(-7, -2),
    }
    return {name: value for name, value in problem.items() if rng.random() < 0.75}


def objective(covariance, w, alpha=0, risk_aversion=1, benchmark=0, previous=0, cost=0, **_):
    active = w - benchmark
    risk = risk_aversion / 2 * active @ covariance @ active
    return risk - np.sum(alpha * w) + cost * np.abs(w - previous).sum()


def limits(problem, cols):
    """All of them, as low <= A w <= high."""
    parts = [(np.ones((1, cols)), 1, 1), (np.eye(cols), *problem.get("bounds", (-np.inf, np.inf)))]
    parts += [problem["constraints"]] if "constraints" in problem else []
    parts = [
        (a, np.broadcast_to(low, len(a)), np.broadcast_to(high, len(a))) for a, low, high in parts
    ]
    return map(np.concatenate, zip(*parts, strict=True))


def by_clarabel(covariance, problem, unit):
    """Its tolerances are absolute, so the objective is given in a unit near its own size."""
    cols = len(covariance)
    w = cvxpy.Variable(cols)
    active = w - problem.get("benchmark", 0)
    total = problem.get("risk_aversion", 1) / 2 / unit * cvxpy.quad_form(active, covariance, True)
    total -= problem.get("alpha", np.zeros(cols)) / unit @ w
    total += problem.get("cost", 0) / unit * cvxpy.norm1(w - problem.get("previous", 0))
    a, low, high = limits(problem, cols)
    equal = low == high
    above, below = np.isfinite(low) & ~equal, np.isfinite(high) & ~equal
    rules = [a[equal] @ w == low[equal]]
    rules += [a[above] @ w >= low[above]] if above.any() else []
    rules += [a[below] @ w <= high[below]] if below.any() else []
    cvxpy.Problem(cvxpy.Minimize(total), rules).solve(
        "CLARABEL", tol_gap_abs=1e-9, tol_gap_rel=1e-9, tol_feas=1e-10
    )
    return objective(covariance, w.value, **problem)


@pytest.mark.parametrize("seed", range(60))
def test_it_reaches_clarabels_objective(seed):
    rng = np.random.default_rng(seed)
    rows, cols = [(60, 120), (300, 40), (200, 6)][seed % 3]
    method = [tailcov.IPSN, tailcov.IPSN, tailcov.POET, tailcov.LedoitWolf, tailcov.QIS][seed % 5]
    model = method().fit(returns(rng, rows, cols)).model_
    covariance, problem = model.dense("covariance"), random_problem(rng, cols)
    best = tailcov.optimize(model, **problem)
    w = best.weights.to_numpy()
    a, low, high = limits(problem, cols)
    slack = 1e-9 * np.abs(a) @ np.ones(cols) / cols * np.abs(w).sum()
    assert (low - slack <= a @ w).all()
    assert (a @ w <= high + slack).all()
    # A feasible benchmark has the objective 0.
    unit = abs(best.objective) + 1e-6 * problem.get("risk_aversion", 1) * covariance.mean()
    assert best.objective == pytest.approx(objective(covariance, w, **problem), abs=1e-10 * unit)
    assert best.objective == pytest.approx(by_clarabel(covariance, problem, unit), abs=1e-6 * unit)
    assert 0 <= best.optimality_gap <= 1e-7 * unit


def test_a_singular_covariance_serves_with_bounds():
    model = tailcov.Sample().fit(returns(np.random.default_rng(0), 30, 90)).model_
    best = tailcov.optimize(model, bounds=(0, 0.1))
    theirs = by_clarabel(model.dense("covariance"), {"bounds": (0, 0.1)}, best.objective)
    assert best.objective == pytest.approx(theirs, rel=1e-6)
    assert best.optimality_gap < 1e-6 * best.objective


@pytest.fixture
def model(frame):
    return tailcov.IPSN().fit(frame).model_


def test_with_no_limits_it_gives_the_minimum_variance_weights(model):
    solved = model.solve(np.ones(model.dimension))
    np.testing.assert_allclose(tailcov.optimize(model).weights, solved / solved.sum(), atol=1e-9)


def test_labelled_input_is_matched_by_label(model, frame):
    names = frame.columns
    sectors = pd.get_dummies(pd.Series(np.arange(120) % 3, names).map("abc".__getitem__))
    alpha = pd.Series(np.linspace(0, 1e-4, 120), names)
    high = pd.Series({"c": 0.2, "a": 0.5, "b": 0.4})
    labelled = tailcov.optimize(
        model,
        alpha=pd.concat([alpha[::-1], pd.Series({"elsewhere": 1.0})]),
        bounds=(0, pd.Series(0.05, names[::-1])),
        constraints=(sectors[::-1], None, high),
        benchmark={names[7]: 1.0},
        previous={names[3]: 0.5, "delisted": 0.5},
        cost=1e-5,
    )
    unit = np.eye(120)
    constraints = (sectors.to_numpy().T, -np.inf, [0.5, 0.4, 0.2])
    plain = tailcov.optimize(
        model, alpha.to_numpy(), 1, (0, 0.05), constraints, unit[7], unit[3] / 2, 1e-5
    )
    pd.testing.assert_series_equal(labelled.weights, plain.weights, atol=1e-10)
    assert labelled.weights.index.equals(names)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ({"bounds": (0, 0.008)}, "infeasible"),
        ({"bounds": (0.01, None)}, "infeasible"),
        ({"bounds": (0.5, 0.1)}, "infeasible"),
        ({"constraints": (np.ones(120), 0, 0.999999)}, "infeasible"),
        ({"constraints": (np.zeros(120), 1, 2)}, "infeasible"),
        ({"constraints": (np.eye(120)[:3], 0.4, 1), "bounds": (0, 1)}, "infeasible"),
        ({"constraints": (np.ones((2, 7)), 0, 1)}, "120 values"),
        ({"bounds": 0}, r"\(low, high\)"),
        ({"bounds": ({"é0": 0}, None)}, "lacks"),
        ({"alpha": np.full(120, np.nan)}, "alpha"),
        ({"benchmark": {"é0": 0.5, "other": 0.5}}, "'other'"),
        ({"risk_aversion": 0}, "positive"),
        ({"cost": -1}, "cost"),
    ],
)
def test_a_bad_problem_gets_an_error_that_says_why(model, problem, message):
    with pytest.raises(tailcov.ArgumentError, match=message):
        tailcov.optimize(model, **problem)


def test_bounds_that_admit_one_portfolio_give_it(model):
    np.testing.assert_allclose(tailcov.optimize(model, bounds=(0, 1 / 120)).weights, 1 / 120)


def test_a_constant_column_is_not_held(frame):
    model = tailcov.IPSN().fit(frame.assign(é5=0.0)).model_
    assert tailcov.optimize(model, bounds=(0, 1)).weights["é5"] == 0
