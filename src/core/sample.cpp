#include "core/sample.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>

#include "base/text.hpp"

namespace tailcov::detail {
namespace {

constexpr Index kLeastRows = 4;
constexpr Index kLeastCols = 2;
// So that `Pair` can hold their indices.
constexpr Index kMostCols = 2'000'000'000;
// Sums of squares must neither overflow nor underflow.
constexpr double kLargestValue = 1e140;
constexpr double kSmallestRange = 1e-140;

[[noreturn]] void reject_column(Backend& backend, ConstBlock values, Index col,
                                const Labels& labels) {
  const Matrix column = downloaded(backend, values.column_range(col, 1));
  Index row = 0;
  while (std::abs(column(row, 0)) <= kLargestValue) ++row;
  const std::string cell = describe_cell(labels, row, col);
  if (std::isnan(column(row, 0))) {
    throw DataError(cell + " is missing (NaN); the data must be complete");
  }
  if (std::isinf(column(row, 0))) throw DataError(cell + " is infinite");
  throw DataError(concat(cell, " is ", column(row, 0), ", beyond ", kLargestValue,
                         " in size; rescale the data"));
}

std::vector<ValueRange> checked_ranges(Backend& backend, ConstBlock values, const Labels& labels) {
  std::vector<ValueRange> ranges = backend.column_ranges(values);
  for (Index j = 0; j < values.cols; ++j) {
    const auto [least, most] = ranges[j];
    if (std::isnan(least) || std::max(-least, most) > kLargestValue) {
      reject_column(backend, values, j, labels);
    }
    if (most > least && most - least < kSmallestRange) {
      throw DataError(concat(describe("column", labels.columns, j), " varies by less than ",
                             kSmallestRange, "; rescale the data"));
    }
  }
  return ranges;
}

std::vector<Index> complement(const std::vector<Index>& indices, Index count) {
  std::vector<Index> others;
  std::ranges::set_difference(all_indices(count), indices, std::back_inserter(others));
  return others;
}

void drop_constant_columns(Backend& backend, Sample& sample,
                           const std::vector<ValueRange>& ranges) {
  std::vector<Index> varying;
  for (Index j = 0; j < sample.values.cols; ++j) {
    if (ranges[j].most == ranges[j].least) continue;
    sample.cols[varying.size()] = sample.cols[j];
    varying.push_back(j);
  }
  if (std::ssize(varying) == sample.values.cols) return;
  sample.cols.resize(varying.size());
  backend.keep(sample.values, all_indices(sample.values.rows), varying);
}

void scatter_values(const double* from, const std::vector<Index>& places, double* to) {
  for (Index k = 0; k < std::ssize(places); ++k) to[places[k]] = from[k];
}

}  // namespace

std::string describe(const char* noun, const std::vector<std::string>& names, Index index) {
  const bool named = !names.empty() && !names[index].empty();
  return named ? concat(noun, ' ', names[index]) : concat(noun, ' ', index + 1);
}

std::string describe_cell(const Labels& labels, Index row, Index col) {
  return concat(describe("row", labels.rows, row), ", ", describe("column", labels.columns, col));
}

std::string listed(const char* noun, const std::vector<std::string>& names,
                   const std::vector<Index>& indices) {
  const Index shown = std::min<Index>(std::ssize(indices), 5);
  std::string text;
  for (Index k = 0; k < shown; ++k) text += (k > 0 ? ", " : "") + describe(noun, names, indices[k]);
  const Index more = std::ssize(indices) - shown;
  return more > 0 ? concat(text, " and ", grouped(more), " more") : text;
}

void require_shape(Index rows, Index cols, Index least_rows, Index least_cols) {
  if (rows < least_rows) {
    throw DataError(
        concat("too few rows: the data has ", rows, ", and at least ", least_rows, " are needed"));
  }
  if (cols < least_cols) {
    throw DataError(concat("too few columns: the data has ", cols, ", and at least ", least_cols,
                           " are needed"));
  }
}

void require_fit_shape(Index rows, Index cols) {
  require_shape(rows, cols, kLeastRows, kLeastCols);
  if (cols > kMostCols) {
    throw DataError(concat("the data has ", grouped(cols), " columns, over ", grouped(kMostCols)));
  }
}

Array load_values(Backend& backend, const MatrixView& data, const Labels& labels) {
  Array values = uploaded(backend, data);
  checked_ranges(backend, values, labels);
  return values;
}

Sample load_sample(Backend& backend, const MatrixView& data, const Labels& labels) {
  require_fit_shape(data.rows(), data.cols());
  Sample sample{.values = uploaded(backend, data),
                .rows = all_indices(data.rows()),
                .cols = all_indices(data.cols())};
  // Columns go before rows and after: a constant hides a holiday, and a holiday hides a constant.
  drop_constant_columns(backend, sample, checked_ranges(backend, sample.values, labels));
  if (const auto zeros = backend.zero_rows(sample.values); !zeros.empty() && !sample.cols.empty()) {
    sample.rows = complement(zeros, data.rows());
    backend.keep(sample.values, sample.rows, all_indices(sample.values.cols));
    drop_constant_columns(backend, sample, backend.column_ranges(sample.values));
  }
  if (sample.values.rows < kLeastRows || sample.values.cols < kLeastCols) {
    throw DataError(concat("without its rows of zeros and constant columns the data has ",
                           counted(sample.values.rows, "row"), " and ",
                           counted(sample.values.cols, "column"), "; a fit needs at least ",
                           kLeastRows, " and ", kLeastCols));
  }
  return sample;
}

void restore_set_aside(Backend& backend, const MatrixView& data, const Sample& sample,
                       ModelParts& parts) {
  Summary& summary = parts.summary;
  summary.rows = data.rows();
  summary.zero_rows = complement(sample.rows, data.rows());
  summary.constant_columns = complement(sample.cols, data.cols());
  for (Index& row : summary.floored_rows) row = sample.rows[row];
  for (Index& row : summary.latched_rows) row = sample.rows[row];
  std::vector<double> xi(data.rows());
  scatter_values(parts.xi.data(), sample.rows, xi.data());
  parts.xi = std::move(xi);
  if (summary.constant_columns.empty()) return;

  const MatrixView kept_row = data.block(sample.rows.front(), 0, 1, data.cols()).transposed();
  std::vector<double> mean(data.cols());
  backend.download(uploaded(backend, kept_row), column_of(mean));
  scatter_values(parts.mean.data(), sample.cols, mean.data());
  parts.mean = std::move(mean);

  Matrix eigenvectors(data.cols(), parts.eigenvectors.cols());
  for (Index k = 0; k < eigenvectors.cols(); ++k) {
    scatter_values(&parts.eigenvectors(0, k), sample.cols, &eigenvectors(0, k));
  }
  parts.eigenvectors = std::move(eigenvectors);

  SparseMatrix& residual = parts.residual;
  for (Index& col : residual.columns) col = sample.cols[col];
  std::vector<Index> starts(data.cols() + 1);
  for (Index k = 0; k < std::ssize(sample.cols); ++k) {
    starts[sample.cols[k] + 1] = residual.row_starts[k + 1] - residual.row_starts[k];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  residual.row_starts = std::move(starts);
}

}  // namespace tailcov::detail
