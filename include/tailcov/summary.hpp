#pragma once

/// @file
/// The record of how a fit went.

#include <cstdint>
#include <string>
#include <vector>

#include "tailcov/matrix.hpp"
#include "tailcov/options.hpp"

namespace tailcov {

/// The time that one step of a fit took.
struct StepTime {
  /// The step's name.
  std::string step{};
  /// Its wall-clock time.
  double seconds = 0;
};

/// How step V arrived at its constant C.
struct ThresholdSummary {
  /// C as it was given, or as cross-validation chose it.
  double asked = 0;
  /// C after the repair.
  double used = 0;
  /// Whether the repair rejected a lower C because it kept too many pairs.
  bool raised_for_pairs = false;
  /// Whether the repair rejected a lower C because its residual was not safely positive definite.
  bool raised_for_definiteness = false;
  /// Whether the residual at `used` is safely positive definite. It can be false only with the
  /// repair off.
  bool safely_definite = true;
  /// The number of pairs i < j that the threshold keeps.
  Index pairs = 0;
  /// The number of pairs that survive at `asked` but not at `used`.
  Index pairs_lost = 0;
  /// The share of the unthresholded residual that was then mixed in.
  double blend = 0;
};

/// What a fit was asked, what it chose, and what it noticed. Rows and columns count from 0.
struct Summary {
  /// The options that the fit was given.
  Options options{};
  /// The number of rows of the input, including any that were set aside.
  Index rows = 0;
  /// Rows that were set aside because all of their values are 0.
  std::vector<Index> zero_rows{};
  /// Rows that were set aside because they have too few values.
  std::vector<Index> sparse_rows{};
  /// Columns that were set aside because they are constant.
  std::vector<Index> constant_columns{};
  /// Columns that were set aside because they have too few values. The model gives each a variance,
  /// and no correlation with any other column. With no values at all, that variance is 0.
  std::vector<Index> sparse_columns{};
  /// The number of missing cells, among the rows and columns that were fitted.
  Index missing_cells = 0;
  /// The fitted columns that have a missing cell.
  std::vector<Index> incomplete_columns{};
  /// Rows whose residual norm was raised to a tenth of the median.
  std::vector<Index> floored_rows{};
  /// Rows that each dominate one of step II's eigenvectors, which makes their xi too low.
  std::vector<Index> latched_rows{};

  /// The number of factors that step II removed. The model's own count is `Model::factors()`.
  Index strong_factors = 0;
  /// The ratio of step I's Huber level to the automatic one: 1 unless it was cross-validated.
  double huber_multiple = 1;
  /// The effective number of rows under a half-life: (sum w)^2 / sum w^2, over the rows' weights w.
  double effective_rows = 0;
  /// How the threshold was chosen.
  ThresholdSummary threshold{};
  /// Hill's estimate of the tail index of xi. Moments of this order and above do not exist.
  double tail_index = 0;
  /// What deserves a look in the data or the result, as sentences.
  std::vector<std::string> warnings{};

  /// The back end that ran the fit: "cpu", "cuda" or "reference".
  std::string backend{};
  /// The CPU back end's instruction set, or empty.
  std::string instructions{};
  /// The GPU's name, or empty.
  std::string device{};
  /// The number of MPI ranks that shared the fit.
  int ranks = 1;
  /// The number of threads on each rank.
  int threads = 0;
  /// The most host memory that any rank held at once, as counted against its budget.
  std::int64_t peak_bytes = 0;
  /// The same for GPU memory.
  std::int64_t peak_device_bytes = 0;
  /// The time of each step, in order.
  std::vector<StepTime> steps{};
  /// The time of the whole fit.
  double seconds = 0;
  /// The GPU's screen for step V: "fused" or "cublas". It is empty for the other back ends.
  std::string screen{};
  /// Whether the columns were fitted in units of their own scales.
  bool scaled_columns = false;
  /// The number of steps of Tyler's iteration that were taken.
  Index reweight_steps = 0;
  /// How far the rows were self-normalised, from 0 to 1. At 1 each was divided by its size, as in
  /// the paper. At 0 none was, as in the sample covariance. It is 0 for a rival of IPSN.
  double self_normalisation = 0;
};

}  // namespace tailcov
