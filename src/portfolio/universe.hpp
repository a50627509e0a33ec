#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "tailcov/matrix.hpp"

namespace tailcov::detail {

/// The columns that a portfolio may hold. A nearly dead one would take most of the weight.
struct Universe {
  /// The returns that a column must have.
  enum class Needs : std::uint8_t { all, latest };

  /// Throws `DataError` if fewer than two remain.
  Universe(const MatrixView& all_returns, Needs needs);

  /// The values of its columns, with 0 for the others.
  [[nodiscard]] std::vector<double> spread(const std::vector<double>& values) const;

  std::vector<Index> columns;
  std::vector<Index> incomplete;
  std::vector<Index> stale;
  Matrix returns;
};

/// Adds a warning if the returns cannot be fractions.
void warn_of_percent(const MatrixView& returns, std::vector<std::string>& warnings);

/// Throws unless the returns are in host memory, are finite or missing, and suit the labels.
void validate_returns(const MatrixView& returns, const Labels& labels);

}  // namespace tailcov::detail
