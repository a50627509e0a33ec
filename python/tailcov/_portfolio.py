"""Minimum-variance portfolios and their backtest. docs/portfolio.md defines each figure."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd

from tailcov import _core
from tailcov._arrays import host_matrix, whole
from tailcov._context import Context, native
from tailcov._errors import ArgumentError, warn_caller
from tailcov._estimators import Estimator
from tailcov._frames import warn_of_prices
from tailcov._model import Model
from tailcov._optimize import bounds_of
from tailcov._tables import Observations, observations
from tailcov._variables import Variables

Strategy: TypeAlias = str | Estimator


@dataclass(frozen=True)
class Portfolio:
    """The columns that were left out have weight 0, and are not in the model."""

    weights: pd.Series
    predicted_sd: float
    gross_exposure: float
    incomplete_columns: pd.Index
    stale_columns: pd.Index
    model: Model
    forecast_sd: float = float("nan")


@dataclass(frozen=True)
class Backtest:
    """Risks are annualised. A p-value is small if the first strategy has the lower risk.

    Attributes
    ----------
    summary
        A row for each strategy.
    years
        A row for each year, and a column for each figure and strategy.
    returns
        A row for each that was held, and a column for each strategy.
    weights
        A row for each strategy and fit, and the data's columns.
    rows_per_year
        What the risks were annualised with.
    """

    summary: pd.DataFrame
    years: pd.DataFrame
    returns: pd.DataFrame
    weights: pd.DataFrame
    rows_per_year: float = 252


def _frame_of(table: Observations) -> pd.DataFrame:
    """The numbers of the data, oldest first."""
    data = table.oldest_first()
    return data if isinstance(data, pd.DataFrame) else pd.DataFrame(host_matrix(data), copy=False)


def _returns_of(
    data: Any, context: Context | None
) -> tuple[pd.DataFrame, tuple[list[str], list[str]]]:
    """The returns, and their labels as the library takes them."""
    table = observations(data, "portfolio", context)
    frame = _frame_of(table)
    warn_of_prices(host_matrix(frame))
    return frame, table.labels()


def _options_of(strategy: Strategy) -> str | dict[str, Any]:
    if isinstance(strategy, Estimator):
        return strategy._options()
    if isinstance(strategy, str):
        return strategy
    raise ArgumentError(f"a strategy is a method's name or a tailcov estimator, not {strategy!r}")


def simple_returns(prices: Any) -> pd.DataFrame:
    """Each price over the column's last one before it, less 1, with the oldest row first.

    If the rows have dates, those on which a market was closed are left out, and the next row's
    returns cover them.
    """
    table = observations(prices, "prices", None)
    frame = _frame_of(table)
    values = _core.simple_returns(host_matrix(frame), *table.labels())
    returns = pd.DataFrame(values, frame.index[1:], frame.columns, copy=False)
    return returns.dropna(how="all") if table.dates else returns


def portfolio(
    returns: Any, strategy: Strategy = "ipsn", *, bounds: Any = None, context: Context | None = None
) -> Portfolio:
    """A method's name takes the options that suit portfolios, and an estimator its own.

    `bounds` is (low, high), as for `optimize`.
    """
    frame, labels = _returns_of(returns, context)
    weights, sd, exposure, incomplete, stale, model, warnings, forecast = _core.portfolio(
        host_matrix(frame),
        _options_of(strategy),
        bounds_of(bounds, Variables(frame.columns)),
        native(context or getattr(strategy, "context", None)),
        *labels,
    )
    warn_caller(warnings)
    names = frame.columns
    series = pd.Series(weights, names, name="weight")
    held = Model(model, names.delete(incomplete + stale))
    return Portfolio(series, sd, exposure, names[incomplete], names[stale], held, forecast)


def backtest(
    returns: Any,
    strategies: Iterable[str] | Mapping[str, Strategy] = ("ipsn",),
    *,
    window: int = 1260,
    rebalance: int | None = None,
    rows_per_year: float | None = None,
    bounds: tuple[float | None, float | None] = (None, None),
    cost: float = 0,
    context: Context | None = None,
) -> Backtest:
    """Refits on `window` rows each month, or every `rebalance` rows, and holds the weights.

    A strategy is as for `portfolio`, or "equal". A mapping gives them names of your own. All run
    in `context`. By default the dates give the rows in a year, and without any it is 252.
    `bounds` holds the least and the most of each weight. With a `cost` for each unit of weight
    that is traded, each fit minimises that plus half of a year's variance.
    """
    frame, labels = _returns_of(returns, context)
    if rows_per_year is None:
        rows_per_year = _core.rows_per_year(labels[0]) or 252
    if isinstance(strategies, str):
        strategies = [strategies]
    named = strategies if isinstance(strategies, Mapping) else {name: name for name in strategies}
    if not all(isinstance(name, str) for name in named):
        raise ArgumentError("strategies need names, as in {'mine': tailcov.IPSN(factors=3)}")
    low, high = bounds
    text, fits, held, weights = _core.backtest(
        host_matrix(frame),
        {name: None if each == "equal" else _options_of(each) for name, each in named.items()},
        whole(window),
        whole(rebalance),
        rows_per_year,
        (-math.inf if low is None else low, math.inf if high is None else high, cost),
        native(context),
        *labels,
    )
    summary = json.loads(text)
    warn_caller(summary["warnings"])
    figures = (
        "risk",
        "predicted_risk",
        "p_value",
        "turnover",
        "gross_exposure",
        "forecast_risk",
        "mean_return",
        "net_return",
    )
    years = {
        year: {(figure, name): own[figure][name] for figure in own for name in named}
        for year, own in summary.get("years", {}).items()
    }
    tables = [pd.DataFrame(each, frame.index[fits], frame.columns) for each in weights]
    return Backtest(
        summary=pd.DataFrame({figure: summary[figure] for figure in figures}, dtype=float),
        years=pd.DataFrame.from_dict(years, orient="index", dtype=float),
        returns=pd.DataFrame(dict(zip(named, held, strict=True)), frame.index[fits[0] :]),
        weights=pd.concat(tables, keys=list(named)),
        rows_per_year=rows_per_year,
    )
