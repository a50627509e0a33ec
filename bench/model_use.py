"""Times what follows a fit at p = 20,000, beside that fit, and checks each answer.

python3 bench/model_use.py
"""

import resource
import time
import warnings
from collections.abc import Callable
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import NDArray

import tailcov

ROWS, COLS, SECTORS, ROUNDS = 250, 20_000, 11, 5


def market(rng: np.random.Generator) -> NDArray[np.float64]:
    """A market, 11 sectors and 8 styles; pairs of close peers; unlike volatilities; heavy tails."""
    sectors = np.arange(COLS) % SECTORS == np.arange(SECTORS)[:, None]
    loadings = np.vstack([rng.normal(0.7, 0.2, COLS), 0.5 * sectors, rng.normal(0, 0.2, (8, COLS))])
    noise = rng.standard_t(5, (ROWS, COLS))
    noise[:, 1::2] += 0.7 * noise[:, ::2]
    returns = rng.normal(size=(ROWS, len(loadings))) @ loadings + noise
    sizes = rng.lognormal(-4.6, 0.4, COLS) / np.sqrt(rng.chisquare(8, (ROWS, 1)) / 8)
    return np.asarray(returns * sizes)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def one_round(data: NDArray[np.float64], rng: np.random.Generator) -> dict[str, float]:
    seconds = {}
    seconds["The fit"], model = timed(lambda: tailcov.IPSN().fit(data).model_)

    seconds["Long-only weights"], best = timed(lambda: tailcov.optimize(model, bounds=(0, None)))
    weights = best.weights.to_numpy()
    marginal = model.multiply(weights) / (2 * best.objective)
    assert marginal.min() > 1 - 1e-6
    assert np.abs(marginal[weights > 0] - 1).max() < 1e-6

    benchmark, previous = rng.dirichlet(np.ones(COLS), 2)
    sectors = np.arange(COLS) % SECTORS == np.arange(SECTORS)[:, None]
    limits = (sectors, sectors @ benchmark - 0.002, sectors @ benchmark + 0.002)
    sd = float(np.sqrt(np.median(model.variances)))
    problem = (rng.normal(0, 0.002 * sd, COLS), 0.1 / sd, (0, 0.001), limits, benchmark, previous)
    name = "With an alpha, bounds, 11 sectors, a benchmark and costs"
    seconds[name], best = timed(lambda: tailcov.optimize(model, *problem, cost=0.001 * sd))
    assert best.optimality_gap < 1e-8 * abs(best.objective)
    assert np.abs(sectors @ (best.weights.to_numpy() - benchmark)).max() < 0.002 + 1e-9

    seconds["1,000 draws"], draws = timed(lambda: model.sample(1000, df=5))
    assert abs((draws @ weights).std() / model.risk(weights).volatility - 1) < 0.15

    holed = np.where(rng.random((10, COLS)) < 0.05, np.nan, data[:10])
    seconds["Imputing 10 rows, with 5% missing"], filled = timed(lambda: model.impute(holed))
    solved = model.solve(filled[0] - model.mean)
    assert np.abs(solved[np.isnan(holed[0])]).max() < 1e-7 * np.abs(solved).max()
    return seconds


def main() -> None:
    warnings.simplefilter("ignore", tailcov.FitWarning)
    rng = np.random.default_rng(1)
    designs = {"paper's design": tailcov.simulate(rows=ROWS, cols=COLS).data, "market": market(rng)}
    print("| Data | Call | Time | Over the fit's (range) |\n|---|---|---|---|")
    for design, data in designs.items():
        rounds = [one_round(data, rng) for _ in range(ROUNDS)]
        for name in rounds[0]:
            ratios = [each[name] / each["The fit"] for each in rounds]
            spread = f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
            print(
                f"| {design} | {name} | {median(each[name] for each in rounds):.2f} s | {spread} |"
            )
    print(
        f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6:,.0f} MB"
    )


if __name__ == "__main__":
    main()
