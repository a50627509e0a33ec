import numpy as np
import pandas as pd
import pytest

import tailcov


def test_a_return_spans_a_missing_price():
    prices = pd.DataFrame({"a": [1, 2, 3, 6], "b": [4, np.nan, 2, 1]}, list("wxyz"))
    expected = pd.DataFrame({"a": [1, 0.5, 1], "b": [np.nan, -0.5, -0.5]}, list("xyz"))
    pd.testing.assert_frame_equal(tailcov.simple_returns(prices), expected)


def test_a_portfolio_has_its_weights_by_name(frame):
    frame.iloc[-1, 3] = np.nan
    result = tailcov.portfolio(frame)
    assert list(result.incomplete_columns) == ["é3"]
    assert result.model.summary["options"]["half_life"] == 252
    solution = result.model.solve(np.ones(119))
    np.testing.assert_allclose(result.weights.drop("é3"), solution / solution.sum())
    assert result.predicted_sd == pytest.approx(solution.sum() ** -0.5)
    assert result.forecast_sd > result.predicted_sd


def test_a_backtests_frames_agree_with_each_other(frame):
    strategies = {"mine": tailcov.IPSN(factors=2), "linear": "ledoit-wolf", "equal": "equal"}
    result = tailcov.backtest(frame, strategies, window=40)
    assert list(result.summary.index) == list(result.returns.columns) == list(strategies)
    weights = result.weights.loc["mine"]
    assert list(weights.index) == list(pd.to_datetime(["2020-03-02", "2020-04-01"]))
    first = tailcov.portfolio(frame[:"2020-02-28"][-40:], strategies["mine"])
    np.testing.assert_allclose(weights.iloc[0], first.weights)
    held = (weights.reindex(result.returns.index).ffill() * frame).dropna().sum(axis=1)
    np.testing.assert_allclose(result.returns["mine"], held)
    np.testing.assert_allclose(result.summary["risk"], result.returns.std() * 252**0.5)
    np.testing.assert_allclose(result.years["risk"].loc["2020"], result.summary["risk"])
    assert list(result.summary["p_value"].isna()) == [True, False, False]


def test_an_array_is_refitted_by_rows(data):
    result = tailcov.backtest(data / 100, ["qis", "equal"], window=50, rebalance=10)
    assert list(result.weights.loc["qis"].index) == [50, 60, 70]
    with pytest.raises(ValueError, match="need names"):
        tailcov.backtest(data, [tailcov.IPSN()])
