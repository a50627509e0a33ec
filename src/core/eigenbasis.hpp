#pragma once

#include <span>
#include <vector>

#include "core/backend.hpp"

namespace tailcov::detail {

/// Leading eigenpairs, with the vectors in the back end's memory.
struct Eigenbasis {
  std::vector<double> values;
  Array vectors;
};

/// With p >= n, the work is done on n x n matrices; otherwise on p x p ones.
constexpr bool is_wide(Index rows, Index cols) { return cols >= rows; }

/// Of a positive semi-definite matrix.
Eigenbasis leading_eigenbasis(Backend& backend, ConstBlock matrix, Index count);

/// Throws `DataError` if the last of these eigenvalues is rounding noise beside the first.
void require_rank(std::span<const double> eigenvalues);

/// Divides each column by its norm.
void normalise_columns(Backend& backend, Block vectors);

/// Makes each column's largest entry positive.
void fix_signs(Matrix& vectors);

}  // namespace tailcov::detail
