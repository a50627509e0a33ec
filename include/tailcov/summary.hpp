#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "tailcov/matrix.hpp"
#include "tailcov/options.hpp"

namespace tailcov {

struct StepTime {
  std::string step{};
  double seconds = 0;
};

/// How step V arrived at its constant C.
struct ThresholdSummary {
  /// As given, or as cross-validation chose it.
  double asked = 0;
  double used = 0;
  /// The repair passed a C that kept too many pairs.
  bool raised_for_pairs = false;
  /// The repair passed a C whose residual was not safely positive definite.
  bool raised_for_definiteness = false;
  /// Whether the residual at `used` is. It can be false only with the repair off.
  bool safely_definite = true;
  /// The pairs i < j that the threshold keeps.
  Index pairs = 0;
  /// The pairs that survive at `asked` but not at `used`.
  Index pairs_lost = 0;
  /// The share of the raw residual that was then mixed in.
  double blend = 0;
};

/// What a fit was asked, what it chose, and what it noticed. Rows and columns count from 0.
struct Summary {
  Options options{};
  /// The rows of the input, those set aside included.
  Index rows = 0;
  /// Set aside before the fit. A sparse row or column has too few values.
  std::vector<Index> zero_rows{};
  std::vector<Index> sparse_rows{};
  std::vector<Index> constant_columns{};
  std::vector<Index> sparse_columns{};
  /// Among the rows and columns that were fitted.
  Index missing_cells = 0;
  std::vector<Index> incomplete_columns{};
  /// Rows whose residual norm was raised to a tenth of the median.
  std::vector<Index> floored_rows{};
  /// Rows that each carry one of step II's eigenvectors largely alone; their xi is too low.
  std::vector<Index> latched_rows{};

  /// The factors that step II removed. The model's own count is `Model::factors()`.
  Index strong_factors = 0;
  /// Step I's Huber level over the automatic one: 1 unless it was cross-validated.
  double huber_multiple = 1;
  /// (sum w)^2 / sum w^2 over the rows' weights.
  double effective_rows = 0;
  ThresholdSummary threshold{};
  /// Hill's estimate for xi: moments of this order and above do not exist.
  double tail_index = 0;
  std::vector<std::string> warnings{};

  std::string backend{};
  /// The CPU back end's vector code, or empty.
  std::string instructions{};
  /// The GPU's name, or empty.
  std::string device{};
  /// The MPI ranks that shared the fit, and the threads of each.
  int ranks = 1;
  int threads = 0;
  /// The most that a rank held at once, as counted against each memory budget.
  std::int64_t peak_bytes = 0;
  std::int64_t peak_device_bytes = 0;
  std::vector<StepTime> steps{};
  double seconds = 0;
};

}  // namespace tailcov
