#include "core/statistics/factor_count.hpp"

#include <algorithm>
#include <cmath>
#include <variant>

#include "util/method_traits.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

constexpr Index kMaxByRatio = 8;

}  // namespace

Index factor_cap(double effective_rows, Index cols) {
  return static_cast<Index>(std::min(effective_rows - 1, to_double(cols)) / 2);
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

double noise_edge(double effective_rows, Index cols) {
  return 1.1 * std::pow(1 + std::sqrt(to_double(cols) / effective_rows), 2);
}

}  // namespace tailcov::detail
