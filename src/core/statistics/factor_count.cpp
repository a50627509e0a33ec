#include "core/statistics/factor_count.hpp"

#include <algorithm>
#include <cmath>
#include <variant>
#include <vector>

#include "core/backend/distributed.hpp"
#include "core/statistics/eigenbasis.hpp"
#include "linalg/dense.hpp"
#include "util/method_traits.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

constexpr Index kMaxByRatio = 8;

// `smaller_gram_matrix` of wide data with its columns divided by `norms`. The
// data is scaled in place and scaled back.
Array standardised_gram(BackendView<DenseOps, ColumnOps> backend, Block data,
                        const std::vector<double>& norms) {
  backend.columns().scale(data, {}, dense::reciprocals(norms));
  Array gram = smaller_gram_matrix(backend, data);
  backend.columns().scale(data, {}, norms);
  return gram;
}

std::vector<double> roots_or_ones(std::vector<double> squares) {
  for (double& square : squares) square = square > 0 ? std::sqrt(square) : 1;
  return squares;
}

}  // namespace

Index factor_cap(double effective_rows, Index cols) {
  return static_cast<Index>(std::min(effective_rows - 1, to_double(cols)) / 2);
}

Index most_factors(const Options& options) {
  const auto* given = std::get_if<Index>(&options.factors);
  return given != nullptr ? *given : kMaxByEdge;
}

void check_given_factors(const Options& options, Index rows, Index cols) {
  const auto* given = std::get_if<Index>(&options.factors);
  const Index most = std::min(rows - 1, cols) - 1;
  if (given == nullptr || *given <= most || !traits_of(options.method).has_factors) return;
  throw ArgumentError(fmt::format("{} are too many for {} and {}: at most {} leave a residual",
                                  counted(*given, "factor"), counted(rows, "row"),
                                  counted(cols, "column"), most));
}

Index kendall_eigenvalues_needed(Index cap) { return std::min(cap, kMaxByRatio) + 1; }

// Yu, He and Zhang's rules work on t_j = lambda_j + 0.01 / sqrt(m), with m = min(n, p). `ratio` and
// `edge` maximise t_j / t_(j+1), and `growth` maximises ln(1 + t_j / V_(j-1)) / ln(1 + t_(j+1) /
// V_j).
Index factors_from_kendall(FactorRule rule, std::span<const double> eigenvalues, double trace,
                           Index shorter_side) {
  const double m = to_double(shorter_side);
  const double offset = 0.01 / std::sqrt(m);
  Index best = 0;
  // Only `edge` can choose 0 factors, by putting a mock eigenvalue 2 / ln m before the others.
  double best_score =
      rule == FactorRule::edge ? (2 / std::log(m) + offset) / (eigenvalues[0] + offset) : 0;
  double tail = trace + m * offset;  // V_(j-1), the sum of t_j and all after it.
  for (Index j = 1; j < std::ssize(eigenvalues); ++j) {
    const double current = eigenvalues[j - 1] + offset;
    const double next = eigenvalues[j] + offset;
    const double score = rule == FactorRule::growth
                             ? std::log1p(current / tail) / std::log1p(next / (tail - current))
                             : current / next;
    if (score > best_score) {
      best = j;
      best_score = score;
    }
    tail -= current;
  }
  return best;
}

double noise_edge(Index rows, Index cols) {
  return 1.1 * std::pow(1 + std::sqrt(to_double(cols) / to_double(rows)), 2);
}

Index factors_above_edge(BackendView<DenseOps, ColumnOps> backend, Block data,
                         std::vector<double> squared_norms, Array& gram, Index cap) {
  const std::vector<double> norms = roots_or_ones(std::move(squared_norms));
  Array correlations;
  if (is_wide(backend, data)) {
    correlations = standardised_gram(backend, data, norms);
  } else {
    gram = smaller_gram_matrix(backend, data);
    correlations = copied(backend, gram);
    const std::vector<double> scales = dense::reciprocals(norms);
    backend.columns().scale(correlations, scales, scales);
  }
  const double edge = noise_edge(data.rows, total_columns(backend, data));
  const Index above =
      backend.comm().max(backend.dense().count_eigenvalues_above(correlations, edge));
  return std::min({above, kMaxByEdge, cap});
}

Index recount_above_edge(BackendView<DenseOps, ColumnOps> backend, Block data,
                         const std::vector<double>& squared_norms, double noise_rows, Index count) {
  // A column's noise is taken to be at least this share of its variance. Otherwise a column that a
  // factor happens to explain would count as a factor itself.
  constexpr double kLeastNoise = 0.05;
  const Index cols = total_columns(backend, data);
  const Index cap = std::min(kMaxByRecount, factor_cap(noise_rows, cols));
  if (count == 0 || count >= cap) return count;
  // `noise_edge` with 1.2 in place of 1, since the residual's own correlations widen its spectrum.
  const double edge = 1.1 * std::pow(1.2 + std::sqrt(to_double(cols) / noise_rows), 2);
  Eigenbasis basis = leading_eigenbasis(
      backend, standardised_gram(backend, data, roots_or_ones(squared_norms)), count);
  while (count < cap) {
    const ConstBlock scores = basis.vectors.column_range(0, count);
    std::vector<double> noise =
        backend.columns().squared_column_norms(product(backend, transposed(scores), data));
    for (Index j = 0; j < data.cols; ++j) {
      const double unbiased = (squared_norms[j] - noise[j]) / (1 - to_double(count) / noise_rows);
      noise[j] = std::max(unbiased, kLeastNoise * squared_norms[j]);
    }
    const Array gram = standardised_gram(backend, data, roots_or_ones(std::move(noise)));
    const Index above =
        backend.comm().max(backend.dense().count_eigenvalues_above(copied(backend, gram), edge));
    if (above <= count) return count;
    // Data of low rank has no noise to set an edge by, and needs some rank left for its residual.
    basis = leading_eigenbasis(backend, gram, std::min(above, cap) + 1);
    if (basis.values.back() < kLeastNoise * edge) return count;
    count = std::min(above, cap);
  }
  return count;
}

}  // namespace tailcov::detail
