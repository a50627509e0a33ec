#pragma once

/// @file
/// Ding and Zheng's simulation study. docs/accuracy.md defines its errors.

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tailcov/context.hpp"
#include "tailcov/options.hpp"

namespace tailcov {

/// The size of a study. The defaults are the paper's, and its results are shown only at its n and
/// p.
struct StudyOptions {
  /// The number of samples for each epsilon.
  Index runs = 100;
  /// The seed from which each sample's own is derived.
  std::uint64_t seed = 1;
  /// The number of observations, n.
  Index rows = 250;
  /// The number of variables, p.
  Index cols = 500;
};

/// One error of one method, beside the paper's.
struct StudyCell {
  /// The error's mean over the runs.
  double mean = 0;
  /// Its standard deviation over the runs.
  double sd = 0;
  /// The paper's mean, if the sizes are the paper's.
  std::optional<double> paper_mean{};
  /// The paper's standard deviation, where it is known.
  std::optional<double> paper_sd{};
  /// Our mean less the paper's, in standard errors of that difference.
  std::optional<double> distance{};
};

/// The errors of one method at one epsilon.
struct StudyRow {
  /// The design's `Design::epsilon`.
  double epsilon = 0;
  /// The method.
  Method method = Method::ipsn;
  /// A cell for each of `StudyTable::columns`.
  std::vector<StudyCell> cells{};
};

/// One of the paper's tables.
struct StudyTable {
  /// The names of the errors.
  std::vector<std::string> columns{};
  /// A row for each epsilon and method.
  std::vector<StudyRow> rows{};
};

/// The result of `study`.
struct Study {
  /// The options that it was given.
  StudyOptions options{};
  /// The paper's Table 1: the errors of the pilot estimates, before thresholding.
  StudyTable pilots{};
  /// The paper's Table 2: the errors of the final estimates.
  StudyTable estimates{};
  /// IPSN's estimate of xi over the true xi, for each row of the first run with epsilon 0.2.
  std::vector<double> ipsn_xi_ratios{};
  /// The same ratios for `zl11_xi`.
  std::vector<double> zl11_xi_ratios{};
  /// Warnings about the back end.
  std::vector<std::string> warnings{};
  /// The time that the study took.
  double seconds = 0;
};

/// Runs the study.
[[nodiscard]] TAILCOV_FUNCTION Study study(const StudyOptions& options = {},
                                           const Context& context = {});

}  // namespace tailcov
