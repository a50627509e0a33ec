#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "tailcov/matrix.hpp"

namespace tailcov::detail {

/// The columns that a portfolio may hold. It leaves out incomplete ones, and stale ones, whose
/// returns are all the same, or 0 in a quarter or more of the rows: their low variance would
/// attract most of the weight. A run of over `kMaxPauseRows` zeros is a price that was carried
/// forward. It makes its column stale, except that with `Needs::latest` one that has ended is only
/// a gap.
struct Universe {
  /// Which of its returns a column must have, to count as complete.
  enum class Needs : std::uint8_t {
    all,
    latest,
    /// The latest, and two thirds of all, with no gap of over `kMaxPauseRows`. Gaps are set to 0.
    all_but_pauses
  };
  static constexpr Index kMaxPauseRows = 10;

  /// Takes the rows from `first` on. The earlier ones only tell a pause from a later listing.
  /// Throws `DataError` if fewer than two columns remain.
  Universe(const MatrixView& all_returns, Needs needs, Index first = 0);

  /// Expands a value for each of `columns` to one for each column of the input, with 0 for the
  /// others.
  [[nodiscard]] std::vector<double> spread(const std::vector<double>& values) const;

  std::vector<Index> columns;
  std::vector<Index> incomplete;
  std::vector<Index> stale;
  /// Those of `stale` whose returns are all the same, and not 0.
  std::vector<Index> constant;
  /// The returns of `columns`.
  Matrix returns;
};

/// Adds a warning if a return is below -1, which suggests that they are in percent.
void warn_of_percent(const MatrixView& returns, std::vector<std::string>& warnings);

/// Throws unless the returns are in host memory, are finite or missing, and suit the labels.
void validate_returns(const MatrixView& returns, const Labels& labels);

}  // namespace tailcov::detail
