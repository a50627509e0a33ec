#pragma once

// Ding and Zheng's simulation study. docs/accuracy.md defines its errors.

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tailcov/context.hpp"
#include "tailcov/options.hpp"

namespace tailcov {

/// The defaults are the paper's, and its values are given only for its sizes.
struct StudyOptions {
  Index runs = 100;
  std::uint64_t seed = 1;
  Index rows = 250;
  Index cols = 500;
};

struct StudyCell {
  /// Over the runs.
  double mean = 0;
  double sd = 0;
  std::optional<double> paper_mean{};
  std::optional<double> paper_sd{};
  /// Our mean less the paper's, in standard errors of that difference.
  std::optional<double> distance{};
};

struct StudyRow {
  double epsilon = 0;
  Method method = Method::ipsn;
  std::vector<StudyCell> cells{};
};

struct StudyTable {
  std::vector<std::string> columns{};
  std::vector<StudyRow> rows{};
};

struct Study {
  StudyOptions options{};
  /// The paper's Tables 1 and 2.
  StudyTable pilots{};
  StudyTable estimates{};
  /// The estimate of xi over the true xi, for each row of the first run with epsilon 0.2.
  std::vector<double> ipsn_xi_ratios{};
  std::vector<double> zl11_xi_ratios{};
  std::vector<std::string> warnings{};
  double seconds = 0;
};

[[nodiscard]] TAILCOV_API Study study(const StudyOptions& options = {},
                                      const Context& context = {});

}  // namespace tailcov
