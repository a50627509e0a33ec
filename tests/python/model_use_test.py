"""Scores, imputing, draws, outliers, q-values and risk, against dense formulas."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

import tailcov

pytestmark = pytest.mark.filterwarnings("ignore::tailcov.FitWarning")


@pytest.fixture
def fitted(frame):
    return tailcov.IPSN().fit(frame)


def conditional_means(model, rows):
    covariance, filled = model.dense("covariance"), np.array(rows)
    for row in filled:
        gaps = np.isnan(row)
        solved = np.linalg.solve(covariance[np.ix_(~gaps, ~gaps)], (row - model.mean)[~gaps])
        row[gaps] = model.mean[gaps] + covariance[np.ix_(gaps, ~gaps)] @ solved
    return filled


def test_scores_are_those_of_principal_components(fitted, frame):
    model = fitted.model_
    scores = fitted.transform(frame.iloc[:, ::-1])
    np.testing.assert_allclose(scores, (frame - model.mean) @ model.eigenvectors, atol=1e-14)
    rebuilt = pd.DataFrame(fitted.inverse_transform(scores), columns=frame.columns)
    np.testing.assert_allclose(fitted.transform(rebuilt), scores, atol=1e-14)
    shares = model.scale * model.eigenvalues / np.trace(fitted.covariance_)
    np.testing.assert_allclose(fitted.explained_variance_ratio_, shares)


def test_it_is_a_step_of_a_pipeline_even_with_gaps(frame):
    target = frame.to_numpy() @ tailcov.IPSN().fit(frame).model_.eigenvectors[:, 0]
    holed = frame.mask(np.random.default_rng(0).random(frame.shape) < 0.05)
    pipeline = make_pipeline(tailcov.IPSN(factors=3), LinearRegression()).set_output(
        transform="pandas"
    )
    assert pipeline.fit(holed, target).score(holed, target) > 0.95
    assert list(pipeline[-1].feature_names_in_) == ["factor1", "factor2", "factor3"]


def test_imputing_gives_conditional_means(fitted, frame):
    shares = np.linspace(0, 1, len(frame))[:, None]
    holed = frame.mask(np.random.default_rng(0).random(frame.shape) < shares)
    filled = fitted.model_.impute(holed.iloc[:, ::-1].assign(other=1.0))
    assert list(filled.columns) == [*frame.columns[::-1], "other"]
    np.testing.assert_allclose(
        filled[frame.columns], conditional_means(fitted.model_, holed), atol=1e-11
    )
    pd.testing.assert_frame_equal(
        filled[frame.columns].where(holed.notna()), holed, check_exact=True
    )
    np.testing.assert_allclose(
        fitted.model_.impute(holed.to_numpy()[9]), filled[frame.columns].iloc[9]
    )


def test_a_stress_test_names_only_the_shocks(fitted):
    model, covariance = fitted.model_, fitted.covariance_
    expected = model.mean + covariance[4] / covariance[4, 4] * (-0.2 - model.mean[4])
    np.testing.assert_allclose(model.impute({"é4": -0.2})[model.column_names], expected)
    with pytest.raises(tailcov.ArgumentError, match="'typo'"):
        model.impute({"é4": -0.2, "typo": 0.1})


@pytest.mark.parametrize("df", [None, 7])
def test_draws_have_the_models_distribution(fitted, df):
    model = fitted.model_
    draws = model.sample(20_000, df, seed=3)
    distances = model.squared_mahalanobis(draws)
    law = scipy.stats.chi2(120) if df is None else scipy.stats.f(120, df, scale=120 * (df - 2) / df)
    assert scipy.stats.kstest(distances, law.cdf).pvalue > 0.01
    sds = np.sqrt(model.variances)
    assert np.abs((draws.cov() - fitted.covariance_) / np.outer(sds, sds)).to_numpy().max() < 0.06
    pd.testing.assert_frame_equal(model.sample(21, df, seed=3), draws[:21])
    assert not np.isin(model.sample(21, df, seed=4), draws).any()


def test_a_scrambled_sample_has_the_largest_held_out_distance():
    rng = np.random.default_rng(0)
    genes = rng.normal(size=(104, 30)) @ rng.normal(size=(30, 2000)) / 3 + rng.normal(
        size=(104, 2000)
    )
    genes[17] = rng.permutation(genes[17])
    distances = tailcov.IPSN().fit(genes).held_out_distances_
    assert distances.argmax() == 17
    assert np.median(distances) == pytest.approx(2000, rel=0.1)
    assert not hasattr(tailcov.IPSN(factors=3).fit(genes), "held_out_distances_")


def test_held_out_distances_are_in_the_inputs_order(frame):
    shuffled = frame.sample(frac=1, random_state=0)
    forward, other = (
        tailcov.IPSN(half_life=200).fit(each).held_out_distances_ for each in (frame, shuffled)
    )
    np.testing.assert_allclose(pd.Series(other, shuffled.index)[frame.index], forward)


@pytest.mark.parametrize("law", ["normal", "student", "lognormal", "counts", "elliptical"])
def test_false_discoveries_are_controlled_and_planted_pairs_are_found(law):
    rng = np.random.default_rng(1)
    z = rng.normal(size=(150, 2000))
    z[:, 1:40:2] = 0.8 * z[:, :40:2] + 0.6 * z[:, 1:40:2]
    laws = {
        "student": scipy.stats.t(4),
        "lognormal": scipy.stats.lognorm(0.6),
        "counts": scipy.stats.poisson(1),
    }
    data = laws[law].ppf(scipy.stats.norm.cdf(z)) if law in laws else z
    data = data / np.sqrt(rng.chisquare(3, (150, 1))) if law == "elliptical" else data
    model = tailcov.IPSN().fit(data).model_
    found, every = model.pairs(fdr=0.05), model.pairs(fdr=1)
    is_planted = (
        (found["first"] % 2 == 0) & (found["second"] == found["first"] + 1) & (found["first"] < 40)
    )
    assert is_planted.sum() >= 17
    assert (~is_planted).sum() <= 3
    assert len(every) > 1000
    pd.testing.assert_frame_equal(found, every[every["q_value"] <= 0.05].reset_index(drop=True))
    assert len(tailcov.IPSN().fit(data[:, 40:]).model_.pairs(fdr=0.05)) <= 1


def test_a_model_without_tests_has_no_q_values(data):
    model = tailcov.Sample().fit(data[:, :9]).model_
    with pytest.raises(tailcov.ArgumentError, match="no q-values"):
        model.pairs(fdr=0.05)


def test_risk_is_that_of_the_dense_covariance(fitted, frame):
    model, covariance = fitted.model_, fitted.covariance_
    benchmark = pd.Series(1 / 120, frame.columns)
    risk = model.risk({"é9": 0.7, "é2": 0.3, "sold": 0}, benchmark[::-1], level=0.975)
    active = 0.7 * np.eye(120)[9] + 0.3 * np.eye(120)[2] - 1 / 120
    volatility = np.sqrt(active @ covariance @ active)
    assert risk.volatility == pytest.approx(volatility)
    np.testing.assert_allclose(
        risk.contributions[frame.columns], active * (covariance @ active) / volatility
    )
    np.testing.assert_allclose(
        risk.factor_contributions, (active @ model.loadings) ** 2 / volatility
    )
    np.testing.assert_allclose(risk.betas, covariance.mean(axis=1) / covariance.mean())
    df = model.summary["tail_index"]
    losses = scipy.stats.t(df, scale=volatility * np.sqrt(1 - 2 / df))
    assert risk.value_at_risk == pytest.approx(losses.ppf(0.975))
    assert risk.expected_shortfall == pytest.approx(losses.expect(lb=losses.ppf(0.975)) / 0.025)
    assert model.risk(benchmark, benchmark).contributions.abs().max() == 0
    with pytest.raises(tailcov.ArgumentError, match="'typo'"):
        model.risk({"é9": 0.5, "typo": 0.5})


@pytest.mark.parametrize("labels", [pd.RangeIndex(1, 121), pd.Index(10001 + 7 * np.arange(120))])
def test_integer_labels_stay_integers(data, labels, tmp_path):
    fitted = tailcov.IPSN().fit(pd.DataFrame(data, columns=labels))
    fitted.model_.save(tmp_path / "model.npz")
    for model in (
        fitted.model_,
        tailcov.load_model(tmp_path / "model.npz"),
        pickle.loads(pickle.dumps(fitted)).model_,
    ):
        assert model.loadings.index.equals(labels)
        assert model.pairs()["first"].isin(labels).all()
        assert model.risk({labels[4]: 1}).volatility ** 2 == pytest.approx(model.variances[4])
        by_label = model.block("covariance", labels[4:5], [labels[-1]])
        assert by_label == pytest.approx(fitted.covariance_[4, -1])


def test_integers_that_could_be_labels_or_positions_get_a_warning(data):
    model = tailcov.IPSN().fit(pd.DataFrame(data, columns=np.arange(1, 121))).model_
    with pytest.warns(tailcov.FitWarning, match="taken as positions"):
        assert model.block("covariance", [5], ["6"]) == pytest.approx(model.variances[5])
