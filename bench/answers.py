"""Checks a timed fit's answer in NumPy, at sizes that the reference cannot reach.

It takes the means, xi and the share of self-normalisation from the model, and follows
docs/method.md and docs/default.md from there. The data must be complete, with no half-life.
"""

import json
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]

SAMPLED_ROWS = 40


def spectrum(z: Floats) -> tuple[Floats, Floats]:
    """The leading eigenvalues of Z'Z / n, descending, and the unit vectors of their scores."""
    n, p = z.shape
    values, vectors = np.linalg.eigh(z @ z.T if n <= p else z.T @ z)
    values, vectors = values[::-1][:128], vectors[:, ::-1][:, :128]
    return values / n, vectors if n <= p else z @ vectors / np.sqrt(values)


def default_residuals(x: Floats) -> tuple[Floats, Floats]:
    """Step III of the default estimate: the residuals, and the noise levels."""
    n, p = x.shape
    variances = (x**2).mean(axis=0)
    levels, count = np.sqrt(variances), 0
    for _ in range(2):
        values, scores = spectrum(x / levels)
        above = values * (1 - count / n) * (1 - count / p) > 1.1 * (1 + np.sqrt(p / n)) ** 2
        count = min(int(above.sum()), 64, min(n, p) // 4)
        u = x - scores[:, :count] @ (scores[:, :count].T @ x)
        shares = (u**2).mean(axis=0) / variances
        levels = np.sqrt(variances * (n * shares + 5 * np.median(shares)) / (n + 5))
    return u, levels


def check_default_factors(data: Floats, model: dict[str, Any], share: float) -> Floats:
    """The factors must lie among the leading eigenvectors. Returns the residuals."""
    sizes = np.maximum(model["xi"], np.median(model["xi"]) / 2)
    c = np.sqrt(share / sizes**2 + (1 - share) / np.mean(sizes**2))
    x = (data - model["mean"]) * c[:, None]
    x -= np.outer(c, c @ x / (c @ c))
    u, levels = default_residuals(x)
    leading = np.linalg.qr((x / levels).T @ spectrum(x / levels)[1])[0]
    vectors = model["eigenvectors"] / levels[:, None]
    outside = vectors - leading @ (leading.T @ vectors)
    np.testing.assert_allclose(outside, 0, atol=1e-7 * abs(vectors).max())
    return u


def check_published_factors(data: Floats, model: dict[str, Any]) -> Floats:
    """The factors must be eigenpairs of the pilot. Returns the residuals."""
    x = (data - model["mean"]) / model["xi"][:, None]
    scores = x @ model["eigenvectors"]
    stretched = model["eigenvectors"] * model["eigenvalues"]
    np.testing.assert_allclose(x.T @ scores / len(x), stretched, atol=1e-9 * abs(stretched).max())
    return np.asarray(x - scores @ model["eigenvectors"].T)


def check_residual(u: Floats, model: dict[str, Any], constant: float) -> None:
    """Checks whole rows of the residual's correlations."""
    n, p = u.shape
    u = u / np.sqrt((u**2).mean(axis=0))
    rows = np.random.default_rng(1).choice(p, SAMPLED_ROWS, replace=False)
    means = u[:, rows].T @ u / n
    variances = ((u[:, rows] ** 2).T @ u**2 - n * means**2) / (n - 1)
    level = constant * (p**-0.5 + np.sqrt(np.log(p) / n))
    expected = np.sign(means) * np.maximum(abs(means) - level * np.sqrt(variances), 0)
    starts, columns, values = (model[f"residual_{name}"] for name in ("indptr", "indices", "data"))
    sds = np.sqrt(values[columns == np.repeat(np.arange(p), np.diff(starts))])
    for k, row in enumerate(rows):
        expected[k, row] = 1
        stored = slice(*starts[row : row + 2])
        np.testing.assert_array_equal(columns[stored], np.flatnonzero(expected[k]))
        found = values[stored] / sds[row] / sds[columns[stored]]
        np.testing.assert_allclose(found, expected[k, columns[stored]], atol=1e-8)


def check_xi(model_path: Path, truth_path: Path) -> None:
    if truth_path.exists():
        ratios = np.load(model_path)["xi"] / np.load(truth_path)["xi"]
        np.testing.assert_allclose(ratios, 1, rtol=0.1)


def check_fit(data: Floats, model_path: Path, truth_path: Path) -> None:
    """Checks xi against the truth, the factors, and whole rows of the thresholded residual."""
    check_xi(model_path, truth_path)
    model = dict(np.load(model_path))
    summary = json.loads(str(model["summary"]))
    if summary["scaled_columns"]:
        u = check_default_factors(data, model, summary["self_normalisation"])
    else:
        u = check_published_factors(data, model)
    check_residual(u, model, summary["threshold"])
