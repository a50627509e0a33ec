#include "core/estimators/cross_validation.hpp"

#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "core/data/factor_imputer.hpp"
#include "core/data/sample.hpp"
#include "core/estimators/factor_methods.hpp"
#include "core/model/inverse.hpp"
#include "core/statistics/huber.hpp"
#include "core/threshold/grid.hpp"
#include "core/threshold/repair.hpp"
#include "linalg/dense.hpp"
#include "util/error_context.hpp"
#include "util/moments.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// S^-1 1 for the candidate model S that has these factors and correlations, solved on the host. It
// consumes the correlations.
std::vector<double> solve_on_host(Runtime& runtime, const ThresholdPath& path,
                                  SparseCorrelation& correlations, ModelParts& parts) {
  Reservation reserved(runtime.budget(), 0);
  parts.residual = path.residual(runtime, correlations, reserved);
  std::vector<double> solution(parts.mean.size(), 1.0);
  Inverse(runtime, parts, 1, Reuse::few_solves).solve(runtime, column_of(solution));
  parts.residual = {};
  return solution;
}

// The sum of squared deviations of the held-out returns of the portfolio w = S^-1 1 / 1'S^-1 1,
// where `solution` is S^-1 1. `cols` gives the held-out data's column for each of the model's.
double portfolio_risk(BackendView<DenseOps> backend, const std::vector<double>& solution,
                      const std::vector<Index>& cols, ConstBlock held_out) {
  const double total = backend.comm().sum(std::reduce(solution.begin(), solution.end()));
  std::vector<double> weights(held_out.cols);
  for (std::size_t k = 0; k < cols.size(); ++k) weights[cols[k]] = solution[k] / total;

  return squares_about_mean(distributed_times(backend, held_out, weights));
}

// The held-out rows, from `split` on, centred and with their gaps filled from the factors. Counting
// a gap as a return of 0 would understate the risk.
Array filled_rows(BackendView<DenseOps, ColumnOps, HuberOps> backend, const MaskedData& data,
                  Index split) {
  Array values = copied(backend, data.values);
  centre(backend, values, Automatic{}, data.observed);
  impute(backend, values, data.observed);
  return copied(backend, values.row_range(split, values.rows - split));
}

ThresholdChoice best_of_grid(Backend& backend, const MaskedData& input, Index split,
                             const Options& options, KendallMatrix& kendall_cache) {
  const ConstBlock data = input.values;
  const Array filled = input.has_gaps() ? filled_rows(backend, input, split) : Array{};
  const ConstBlock held_out =
      input.has_gaps() ? ConstBlock(filled) : data.row_range(split, data.rows - split);
  // Any rows of zeros that are left are observations.
  SampleRules rules = sample_rules(options);
  rules.zero_rows = ZeroRows::keep;
  Sample training = load_sample(backend, backend.memory().view(data.row_range(0, split)), rules);
  const FitPlan plan = plan_fit(options, std::ssize(training.rows), std::ssize(training.cols));
  ThresholdPath path(
      {.constants = {0.1, 0.2, 0.35, 0.5, 0.75, 1, 1.5, 2}, .max_pairs = plan.threshold.max_pairs},
      plan_threshold(options, total_columns(backend, data)).blend);
  // The Kendall matrix can be reused only if the training fit saw exactly the data's first rows.
  const bool same_rows = std::ssize(training.rows) == split &&
                         std::ssize(training.own_cols) == data.cols && !input.has_gaps();
  const FactorFit fit = factor_estimate(backend, std::move(training.data), plan, path,
                                        same_rows ? &kendall_cache : nullptr);
  const Reservation reserved(backend.runtime().budget(),
                             bytes_of(fit.factors.vectors.rows, fit.factors.vectors.cols));
  ModelParts parts{.mean = fit.parts.mean,
                   .eigenvectors = downloaded(backend, fit.factors.vectors)};
  dense::scale(backend.runtime(), block_of(parts.eigenvectors), fit.units, {});

  // Ranks may have different back ends, and must make the same collective calls.
  const std::unique_ptr<CandidateSolver> solver =
      backend.comm().is_single_rank()
          ? backend.threshold().candidate_solver(path.candidates(parts.eigenvectors))
          : nullptr;
  ThresholdChoice best{.constant = path.constants().back()};
  ResidualTester tester(backend, path, plan.threshold);
  double least_risk = INFINITY;
  for (Index grid_index = path.first_index(); grid_index < std::ssize(path.constants());
       ++grid_index) {
    const auto [correlations, is_definite] = tester.at(grid_index);
    if (!is_definite) continue;
    parts.eigenvalues = factor_values(backend, fit, path, *correlations).values;
    auto solution =
        solver ? solver->solve_for_ones(*correlations, parts.eigenvalues) : std::nullopt;
    if (!solution) solution = solve_on_host(backend.runtime(), path, *correlations, parts);
    const double risk = portfolio_risk(backend, *solution, training.own_cols, held_out);
    // A larger C must win by more than rounding.
    if (risk < least_risk * (1 - 1e-9)) {
      least_risk = risk;
      best = {.constant = path.constants()[grid_index],
              .held_out_variance = risk / to_double(held_out.rows - 1)};
    }
  }
  return best;
}

}  // namespace

Index training_rows(Index rows) {
  if (rows < kMinRowsToSplit) {
    throw DataError(fmt::format(
        "too few rows to cross-validate the threshold: there are {}, and at least {} are needed",
        rows, kMinRowsToSplit));
  }
  return rows * 4 / 5;
}

ThresholdChoice cross_validate_threshold(Backend& backend, const MaskedData& data,
                                         const Options& options, KendallMatrix& kendall_cache) {
  const Index split = training_rows(data.values.rows);
  return with_error_context(
      fmt::format("in cross-validation, which fits the first {} rows", split),
      [&] { return best_of_grid(backend, data, split, options, kendall_cache); });
}

}  // namespace tailcov::detail
