#pragma once

#include <string>
#include <vector>

#include "core/backend.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// The data in the back end's memory, less its constant columns and rows of zeros.
struct Sample {
  Array values;
  /// Where its rows and columns stand in the input.
  std::vector<Index> rows;
  std::vector<Index> cols;
};

/// "column AAPL", or "column 3" (counting from 1) where there are no names.
std::string describe(const char* noun, const std::vector<std::string>& names, Index index);

/// "row 2024-01-31, column AAPL".
std::string describe_cell(const Labels& labels, Index row, Index col);

/// "column A, column B and 7 more".
std::string listed(const char* noun, const std::vector<std::string>& names,
                   const std::vector<Index>& indices);

/// Throws `DataError` unless there are at least so many rows and columns.
void require_shape(Index rows, Index cols, Index least_rows, Index least_cols);

/// The same, for the sizes that a fit can take.
void require_fit_shape(Index rows, Index cols);

/// Copies all of the data. A value that is not finite, or is too large, is a `DataError`.
Array load_values(Backend& backend, const MatrixView& data, const Labels& labels = {});

/// Loads the data, sets rows and columns aside, and checks that enough remains for a fit.
Sample load_sample(Backend& backend, const MatrixView& data, const Labels& labels = {});

/// Spreads the estimate of a sample over the input's rows and columns. A column that was set aside
/// gets its constant as its mean, and a row gets xi = 0.
void restore_set_aside(Backend& backend, const MatrixView& data, const Sample& sample,
                       ModelParts& parts);

}  // namespace tailcov::detail
