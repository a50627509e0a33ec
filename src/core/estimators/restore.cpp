#include "core/estimators/restore.hpp"

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "core/model/scatter.hpp"
#include "util/moments.hpp"

namespace tailcov::detail {
namespace {

// to[places[k]] = from[k].
void scatter_values(const double* from, const std::vector<Index>& places, double* to) {
  for (Index k = 0; k < std::ssize(places); ++k) to[places[k]] = from[k];
}

// The median variance of the fitted columns, in the units of the scatter.
double typical_variance(const Communicator& comm, const ModelParts& parts) {
  return median_of(comm.allgatherv(scatter_diagonal(comm, parts)));
}

// The posterior mean of the variance from m normal values, under Jeffreys's prior: squares /
// (m - 3). Under five values, or equal ones, could make that almost 0 by chance, so such a column
// gets at least the typical variance. A column with no values gets none.
double variance_of(const Sample::SparseColumn& column, double scale, double typical) {
  if (column.observed == 0) return 0;
  const double own = column.squares / to_double(std::max<Index>(column.observed - 3, 1)) / scale;
  return column.observed >= 5 && own > 0 ? own : std::max(own, typical);
}

// Gives the residual a row for each of this rank's input columns. One that was not fitted holds
// only its variance, if that is positive.
void restore_residual(const Sample& sample, const std::vector<double>& variances,
                      SparseMatrix& residual) {
  const Index cols = sample.input.count;
  std::vector<Index> starts(cols + 1);
  for (Index j = 0; j < cols; ++j) starts[j + 1] = variances[j] > 0 ? 1 : 0;
  for (Index k = 0; k < std::ssize(sample.own_cols); ++k) {
    starts[sample.own_cols[k] + 1] = residual.row_starts[k + 1] - residual.row_starts[k];
  }
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  // Entries only move toward the end, so going backward overwrites none before it is read.
  Index from = std::ssize(residual.values);
  residual.columns.resize(starts.back());
  residual.values.resize(starts.back());
  for (Index j = cols - 1; j >= 0; --j) {
    const bool is_new = variances[j] > 0;
    for (Index at = starts[j + 1] - 1; at >= starts[j]; --at) {
      residual.columns[at] =
          is_new ? sample.input.first + j : sample.cols[residual.columns[--from]];
      residual.values[at] = is_new ? variances[j] : residual.values[from];
    }
  }
  residual.row_starts = std::move(starts);
}

void restore_columns(const Communicator& comm, const Sample& sample, ModelParts& parts) {
  const auto [first, cols, all_cols] = sample.input;
  std::vector<double> mean(cols);
  for (const auto& [col, value] : sample.constants) {
    if (col >= first && col < first + cols) mean[col - first] = value;
  }
  std::vector<double> variances(cols);
  const double typical = sample.sparse_columns.empty() ? 0 : typical_variance(comm, parts);
  for (const Sample::SparseColumn& column : sample.sparse_columns) {
    if (column.col < first || column.col >= first + cols) continue;
    mean[column.col - first] = column.mean;
    variances[column.col - first] = variance_of(column, parts.scale, typical);
  }
  scatter_values(parts.mean.data(), sample.own_cols, mean.data());
  parts.mean = std::move(mean);

  Matrix eigenvectors(cols, parts.eigenvectors.cols());
  for (Index k = 0; k < eigenvectors.cols(); ++k) {
    scatter_values(block_of(parts.eigenvectors).column(k), sample.own_cols,
                   block_of(eigenvectors).column(k));
  }
  parts.eigenvectors = std::move(eigenvectors);
  restore_residual(sample, variances, parts.residual);
  if (!parts.q_values) return;
  for (PairQValue& pair : *parts.q_values) {
    pair.first = sample.cols[pair.first];
    pair.second = sample.cols[pair.second];
  }
}

}  // namespace

void restore_set_aside(const Communicator& comm, const Sample& sample, Index rows,
                       ModelParts& parts) {
  Summary& summary = parts.summary;
  summary.rows = rows;
  summary.zero_rows = sample.zero_rows;
  summary.sparse_rows = sample.sparse_rows;
  for (const auto& column : sample.sparse_columns) summary.sparse_columns.push_back(column.col);
  for (const auto& [col, value] : sample.constants) summary.constant_columns.push_back(col);
  summary.incomplete_columns = incomplete_columns(sample);
  for (const ColumnProfile& column : sample.profiles) {
    summary.missing_cells += std::ssize(sample.rows) - column.range.observed;
  }
  summary.floored_rows = values_at(sample.rows, summary.floored_rows);
  summary.latched_rows = values_at(sample.rows, summary.latched_rows);
  for (std::vector<double>* by_row : {&parts.xi, &parts.held_out_distances}) {
    if (by_row->empty()) continue;
    const std::vector<double> fitted = std::exchange(*by_row, std::vector<double>(rows));
    scatter_values(fitted.data(), sample.rows, by_row->data());
  }
  if (std::ssize(sample.cols) < sample.input.total) restore_columns(comm, sample, parts);
}

}  // namespace tailcov::detail
