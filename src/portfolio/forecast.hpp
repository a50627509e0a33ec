#pragma once

// The forecast of a portfolio's risk. A model's own prediction is too low, since the weights are
// fitted to its errors, so the forecast is measured on rows that the weights have not seen.

#include <vector>

#include "api/fit.hpp"
#include "tailcov/optimize.hpp"

namespace tailcov::detail {

/// The fit for a portfolio. Rows of zeros are holidays, and a column needs `kMinValues` to be held.
ValidatedFit fit_for_portfolio(const MatrixView& returns, const Options& options,
                               const Context& context, const Labels& labels = {});

/// The portfolio's return on each row. A missing return counts as 0.
std::vector<double> returns_of(const std::vector<double>& weights, const MatrixView& rows);

/// The variance of these weights' returns on the last fifth of the rows. NaN for under 10 rows.
double held_out_variance(const std::vector<double>& weights, const MatrixView& returns);

/// `held_out_variance` for the weights that the first 4/5 of the returns give, under the options
/// and the threshold of `whole`, which is the fit of all of them. NaN if those rows cannot be
/// fitted. The problem's cost is left out, since the previous weights have seen the last fifth.
double forecast_variance(const ValidatedFit& whole, const MatrixView& returns,
                         PortfolioProblem problem, const Context& context);

}  // namespace tailcov::detail
