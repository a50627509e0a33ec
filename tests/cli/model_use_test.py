"""The commands that work with a saved model."""

import json
from pathlib import Path

import numpy as np
import pytest
from command_test import run


def as_json(*words):
    return json.loads(run(*words, "--json").stdout)


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1, dtype=str, ndmin=2)


def write(path, values, names):
    np.savetxt(path, values, delimiter=",", header=",".join(names), comments="")


NAMES = [f"S{j}" for j in range(30)]


@pytest.fixture(autouse=True)
def returns(tmp_path, monkeypatch):
    """S1 follows S0, and S29 is suspended."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    values = (rng.normal(size=(200, 1)) * rng.normal(1, 0.4, 30) + rng.normal(size=(200, 30))) / 100
    values[:, 1] += values[:, 0] - values[:, 2:].mean(axis=1)
    values[-30:, 29] = 0
    write("x.csv", values, NAMES)
    return values


def test_a_portfolios_model_gives_its_weights_and_risk_again():
    first = as_json("portfolio", "x.csv", "--long-only", "--save-model", "m.npz", "-o", "w.csv")
    assert min(first["weights"]) == 0
    assert first["stale_columns"] == [29]
    again = as_json("portfolio", "--model", "m.npz", "--bounds", "0,inf")
    assert again["weights"] == first["weights"][:29]
    risk = as_json("risk", "m.npz", "w.csv")
    assert risk["volatility"] * 252**0.5 == pytest.approx(first["predicted_risk"])
    assert sum(risk["contributions"]) == pytest.approx(risk["volatility"])
    assert "value at risk" in run("risk", "m.npz", "w.csv").stdout
    assert as_json("risk", "m.npz", "w.csv", "--benchmark", "w.csv")["volatility"] == 0


def test_bounds_and_costs_shape_the_weights():
    bounded = as_json("portfolio", "x.csv", "--bounds", "-0.01,0.1", "-o", "w.csv")["weights"]
    assert (min(bounded), max(bounded)) == (-0.01, 0.1)
    kept = as_json("portfolio", "x.csv", "--previous", "w.csv", "--cost", 1)["weights"]
    np.testing.assert_allclose(kept, bounded, atol=1e-12)
    assert "infeasible" in run("portfolio", "x.csv", "--bounds", "0,0.01", status=1).stderr
    run("portfolio", "x.csv", "--bounds", "0.1", status=2)
    run("portfolio", "--long-only", status=2)


def test_a_backtest_charges_for_its_turnover():
    words = ["--window", 100, "--rebalance", 20, "--methods", "ipsn,equal", "--weights", "w.csv"]
    result = as_json("backtest", "x.csv", *words, "--long-only", "--cost", 0.001)
    assert table("w.csv")[:, 1:].astype(float).min() == 0
    for name, turnover in result["turnover"].items():
        cost = result["mean_return"][name] - result["net_return"][name]
        assert cost == pytest.approx(0.001 * turnover * 252 / 20)


@pytest.mark.parametrize(
    "text",
    [
        "name,weight\n10003,1\n",
        "10003,1\n",
        "10001,0\n10003,1\n",
        "10003,0.5\n10001,0\n10003,0.5\n",
        "10001,10003\n0.0,1.0\n",
        "10001,10002,10003\n0.0,0.0,1.0\n",
    ],
)
def test_weights_are_matched_by_name(returns, text):
    write("x.csv", returns, [str(10001 + j) for j in range(30)])
    run("fit", "x.csv", "-o", "m.npz")
    run("export", "m.npz", "variances", "-o", "v.npy")
    Path("w.csv").write_text(text)
    assert as_json("risk", "m.npz", "w.csv")["volatility"] ** 2 == pytest.approx(
        np.load("v.npy")[2]
    )
    Path("w.csv").write_text(text.replace("10003", "10099"))
    assert "'10099'" in run("risk", "m.npz", "w.csv", status=1).stderr


def test_scores_take_the_columns_by_name(returns):
    run("fit", "x.csv", "-o", "m.npz")
    write("other.csv", returns[:7, ::-1], NAMES[::-1])
    run("export", "m.npz", "scores", "other.csv", "-o", "s.npy")
    model = np.load("m.npz")
    np.testing.assert_allclose(
        np.load("s.npy"), (returns[:7] - model["mean"]) @ model["eigenvectors"]
    )
    assert "data file" in run("export", "m.npz", "scores", "-o", "s.npy", status=1).stderr


def test_a_false_discovery_rate_keeps_the_real_pair():
    run("fit", "x.csv", "-o", "m.npz", "--factors", 1, "--threshold", 0.3)
    run("export", "m.npz", "pairs", "--fdr", 0.001, "-o", "few.csv")
    run("export", "m.npz", "pairs", "-o", "all.csv")
    assert table("few.csv")[:, :2].tolist() == [["S0", "S1"]]
    assert float(table("few.csv")[0, 3]) < 0.001
    assert len(table("all.csv")) > 10
