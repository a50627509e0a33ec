"""How often the next month's losses pass the 99% value at risk, on a panel of daily prices.

python3 bench/value_at_risk.py PRICES.csv
"""

import sys
import warnings

import numpy as np
import pandas as pd

import tailcov

WINDOW, MONTH, BOOKS, HOLDINGS = 1260, 21, 20, 30


def breaches(returns: pd.DataFrame, strategy: str | tailcov.IPSN) -> pd.Series:
    rng = np.random.default_rng(0)
    months = []
    for start in range(WINDOW, len(returns), MONTH):
        best = tailcov.portfolio(returns.iloc[start - WINDOW : start], strategy)
        model = best.model
        names = model.column_names
        books = [("equal", pd.Series(1 / len(names), names)), ("optimised", best.weights)]
        for _ in range(BOOKS):
            held = rng.choice(names, HOLDINGS, replace=False)
            books.append(("random long-only", pd.Series(rng.dirichlet(np.ones(HOLDINGS)), held)))
        ahead = returns.iloc[start : start + MONTH].fillna(0)
        for kind, weights in books:
            losses = -(ahead[weights.index] @ weights)
            months.append(
                pd.Series(
                    losses.to_numpy() > model.risk(weights).value_at_risk, [kind] * len(ahead)
                )
            )
    return pd.concat(months).groupby(level=0).mean()


def main() -> None:
    warnings.simplefilter("ignore", tailcov.FitWarning)
    returns = tailcov.simple_returns(pd.read_csv(sys.argv[1], index_col=0, parse_dates=True))
    recipes: dict[str, str | tailcov.IPSN] = {
        "portfolio's recipe": "ipsn",
        "no half-life": tailcov.IPSN(),
    }
    shares = pd.DataFrame({name: breaches(returns, each) for name, each in recipes.items()})
    print((100 * shares).round(2).to_string())


if __name__ == "__main__":
    main()
