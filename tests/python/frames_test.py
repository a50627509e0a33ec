"""Labelled, sparse and untidy input."""

import warnings

import numpy as np
import pandas as pd
import polars
import pytest
import scipy.signal
import scipy.sparse
import sklearn.covariance

import tailcov


def market(rows=200, cols=12, freq="B"):
    values = tailcov.simulate(rows=rows, cols=cols, epsilon=30).data / 100
    index = pd.date_range("2001-01-01", periods=rows, freq=freq, name="Date")
    return pd.DataFrame(values, index, [f"S{j}" for j in range(cols)])


def covariance(data, **options):
    return tailcov.IPSN(**options).fit(data).covariance_


def test_products_match_labels_and_keep_the_inputs_order():
    returns = market()
    model = tailcov.IPSN().fit(returns).model_
    order = np.random.default_rng(0).permutation(12)
    for columns in (returns.mean(), returns.iloc[:3].T):
        for operation in (model.solve, model.multiply):
            expected = operation(columns.to_numpy())[order]
            np.testing.assert_array_equal(operation(columns.iloc[order]), expected)
    assert model.block("covariance", ["S3"], ["S1"]) == model.block("covariance", [3], [1])


def test_observations_match_labels():
    returns = market()
    estimator = tailcov.IPSN().fit(returns)
    shuffled = returns.iloc[:, ::-1].assign(unknown=1.0)
    for score in (estimator.mahalanobis, estimator.score, estimator.model_.log_likelihood):
        np.testing.assert_array_equal(score(shuffled), score(returns))


def test_labels_that_do_not_match_are_named():
    returns = market()
    model = tailcov.IPSN().fit(returns).model_
    with pytest.raises(tailcov.ArgumentError, match=r"lacks.*'S4'"):
        model.solve(returns.mean().rename({"S4": "other"}))
    with pytest.raises(tailcov.ArgumentError, match="no variable named 'other'"):
        model.solve(returns.assign(other=0.0).mean())
    with pytest.warns(tailcov.FitWarning, match="by position"):
        model.solve(returns.mean().add_prefix("x"))


@pytest.mark.parametrize("as_text", [False, True])
def test_dates_and_text_are_left_out(as_text):
    returns = market()
    untidy = returns[::-1].reset_index().assign(note="x").astype({"S2": object})
    if as_text:
        untidy["Date"] = untidy["Date"].astype(str)
    with pytest.warns(tailcov.FitWarning, match="'Date', 'note'") as caught:
        weights = tailcov.portfolio(untidy).weights
    assert caught[0].filename == __file__
    pd.testing.assert_series_equal(weights, tailcov.portfolio(returns).weights)


def test_a_word_among_numbers_is_an_error():
    returns = market().astype({"S2": object})
    returns.iloc[5, 2] = "unknown"
    with pytest.raises(tailcov.DataError, match="column S2 is 'unknown'"):
        covariance(returns)


def test_newest_first():
    returns = market()
    prices = (1 + returns).cumprod()
    expected = tailcov.simple_returns(prices)
    pd.testing.assert_frame_equal(tailcov.simple_returns(prices[::-1]), expected, check_freq=False)
    np.testing.assert_allclose(
        covariance(returns[::-1], half_life=30), covariance(returns, half_life=30), rtol=1e-9
    )


def test_closed_days_join_the_next():
    prices = (1 + market(freq="D")).cumprod()
    prices.loc[prices.index.day_of_week >= 5, "S0"] = np.nan
    expected = tailcov.simple_returns(prices.dropna())
    pd.testing.assert_frame_equal(tailcov.simple_returns(prices), expected)


def test_the_dates_give_the_rows_in_a_year():
    returns = market(freq="MS")
    found = tailcov.backtest(returns, "equal", window=60)
    daily = tailcov.backtest(returns, "equal", window=60, rows_per_year=252)
    assert found.rows_per_year == 12
    assert daily.summary.risk["equal"] == pytest.approx(found.summary.risk["equal"] * 21**0.5)


@pytest.mark.parametrize("call", [covariance, tailcov.portfolio])
def test_prices_given_as_returns(call):
    with pytest.warns(tailcov.FitWarning, match="look like prices"):
        call((1 + market()).cumprod())


def test_polars():
    returns = market()
    table = polars.DataFrame({name: returns[name].to_numpy() for name in returns})
    estimator = tailcov.IPSN().fit(table)
    assert estimator.model_.column_names == list(returns)
    assert estimator.score(table.select(table.columns[::-1])) == estimator.score(table)


def test_sparse_and_half_precision():
    values = market().to_numpy().astype(np.float16)
    expected = covariance(values.astype(float))
    np.testing.assert_allclose(covariance(values), expected, rtol=1e-9)
    sparse = scipy.sparse.csc_array(values.astype(np.float32))
    np.testing.assert_allclose(covariance(sparse), expected, rtol=1e-9)
    with pytest.raises(tailcov.MemoryError, match=r"8,000\.0 MB"):
        covariance(
            scipy.sparse.coo_array((10**3, 10**6)), context=tailcov.Context(memory_budget=10**9)
        )


@pytest.mark.parametrize("cols", [12, 300])
def test_ledoit_wolf_keeps_zero_rows_and_constant_columns(cols):
    values = market(cols=cols).to_numpy().copy()
    values[:, 3] = values[::10] = 0
    ours, theirs = tailcov.LedoitWolf().fit(values), sklearn.covariance.LedoitWolf().fit(values)
    np.testing.assert_allclose(ours.covariance_, theirs.covariance_, atol=1e-15)
    assert ours.score(values) == pytest.approx(theirs.score(values))


def prices_of(returns):
    return 50 * (1 + returns).cumprod()


@pytest.mark.parametrize("form", ["%Y%m%d", "%m/%d/%Y", "%d %b %Y"])
@pytest.mark.parametrize("in_index", [True, False])
def test_dates_mean_what_they_do_in_a_file(form, in_index):
    prices = prices_of(market())
    labels = prices.index.strftime(form)
    given = prices.set_axis(labels.astype(int) if form == "%Y%m%d" else labels)[::-1]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "left out.*'Date'")
        returns = tailcov.simple_returns(given if in_index else given.reset_index())
    np.testing.assert_array_equal(returns, tailcov.simple_returns(prices))
    assert returns.index.tolist() == given.index[-2::-1].tolist()


def test_repeated_dates():
    twice = pd.concat([market(), market()[:5]])
    with pytest.raises(tailcov.DataError, match="repeats"):
        tailcov.simple_returns(prices_of(twice))
    with pytest.warns(tailcov.FitWarning, match="repeats"):
        assert len(tailcov.IPSN().fit(twice).model_.xi) == 205


def test_long_frames_and_quotes():
    prices = prices_of(market()).set_axis(range(7000, 7012), axis=1)
    expected = tailcov.simple_returns(prices)
    long = prices.stack().rename_axis(["date", "permno"]).rename("close")
    for given in (long.to_frame(), long.reset_index()[::-1]):
        found = tailcov.simple_returns(given)[expected.columns]
        np.testing.assert_array_equal(found, expected)
        assert found.index.equals(expected.index)
    quotes = pd.concat({"High": prices + 1, "Close": prices, "Low": prices - 1}, axis=1)
    with pytest.warns(tailcov.FitWarning, match="fields other than 'Close'"):
        pd.testing.assert_frame_equal(tailcov.simple_returns(quotes), expected)


@pytest.mark.parametrize("names", [["year", "id", "x"], ["Open", "Close", "Volume"]])
def test_a_fit_keeps_features_that_a_file_would_lose(names):
    table = pd.DataFrame(np.random.default_rng(0).integers(1, 99, (60, 3)), columns=names)
    with pytest.warns(tailcov.FitWarning, match="each column of numbers is taken"):
        assert tailcov.IPSN().fit(table).model_.column_names == names


def test_signals_do_not_look_like_prices():
    noise = np.random.default_rng(0).normal(size=(400, 30))
    season = 8 * np.sin(np.arange(400) * 2 * np.pi / np.array([[12], [365]]))
    weather = scipy.signal.lfilter([2], [1, -0.7], noise, axis=0)
    smooth = scipy.signal.filtfilt(*scipy.signal.butter(3, 0.2), noise, axis=0)
    for values in (season[0][:, None] + noise / 2, season[1][:, None] + weather, smooth):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            tailcov.Sample().fit(290 + values)
        assert not any("prices" in str(each.message) for each in caught)


def test_whole_numbers_may_be_floats():
    returns = market()
    context = tailcov.Context(threads=2.0, memory_budget=4e9)
    model = tailcov.IPSN(factors=3.0, max_pairs=1e6, context=context).fit(returns).model_
    assert model.factors == 3
    pd.testing.assert_frame_equal(model.sample(5.0, seed=2.0), model.sample(5, seed=2))
    assert model.block("covariance", [1.0], [2.0]) == model.block("covariance", [1], [2])
    assert tailcov.simulate(rows=30.0, cols=9.0, factors=1.0, seed=2.0).data.shape == (30, 9)
    assert len(tailcov.backtest(returns, "equal", window=100.0, rebalance=50.0).weights) == 2
    with pytest.raises(tailcov.ArgumentError, match="factors"):
        tailcov.IPSN(factors=2.5).fit(returns)
