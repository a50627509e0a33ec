#include "core/data/set_aside.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "core/backend/distributed.hpp"
#include "core/data/check_values.hpp"
#include "util/moments.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

bool is_sparse(Index observed, Index length, Index least) {
  return observed < least && 2 * observed < length;
}

// Removes rows and columns repeatedly, until none qualifies. One pass is not enough, because each
// removal can reveal another: a holiday's row is all zeros only once a constant column has gone.
class SampleFilter {
 public:
  SampleFilter(BackendView<DenseOps, ColumnOps> backend, Sample& sample, const SampleRules& rules)
      : backend_(backend),
        comm_(backend.comm()),
        sample_(&sample),
        rules_(rules),
        cols_(sample.input.total) {
    // Data in which nothing varies must still be refused.
    const auto varies = [](const ColumnProfile& column) {
      return column.range.least < column.range.most;
    };
    rules_.keeps_constant_columns =
        rules.keeps_constant_columns && comm_.any(std::ranges::any_of(sample.profiles, varies));
  }

  void run() {
    for (mark_gaps(); drop_blank_rows() || drop_columns() || drop_sparse_rows(); mark_gaps()) {
      sample_->profiles = backend_.columns().profile_columns(values());
    }
    for (const Index j : sample_->own_cols) sample_->cols.push_back(sample_->input.first + j);
    sample_->cols = comm_.allgatherv(std::move(sample_->cols));
    sample_->profiles = comm_.allgatherv(std::move(sample_->profiles));
    sample_->sparse_columns = comm_.allgatherv(std::move(sample_->sparse_columns));
    sample_->constants = comm_.allgatherv(std::move(sample_->constants));
    std::ranges::sort(sample_->zero_rows);
    std::ranges::sort(sample_->sparse_rows);
    std::ranges::sort(sample_->sparse_columns, {}, &Sample::SparseColumn::col);
    std::ranges::sort(sample_->constants, {}, &Sample::Constant::col);
  }

 private:
  Array& values() { return sample_->data.values; }

  // Recomputes the mask of missing cells, and the number of observed cells in each row.
  void mark_gaps() {
    Array& observed = sample_->data.observed = {};
    row_counts_.assign(values().rows, to_double(cols_));
    const auto has_gap = [&](const ColumnProfile& column) {
      return column.range.observed < values().rows;
    };
    if (!comm_.any(std::ranges::any_of(sample_->profiles, has_gap))) return;
    observed = backend_.memory().allocate(values().rows, values().cols);
    backend_.columns().mark_observed(values(), observed);
    row_counts_ = distributed_times(backend_, observed, std::vector(values().cols, 1.0));
  }

  // Drops the rows that are 0 or missing on every rank. Each `drop_` function returns whether it
  // dropped anything.
  bool drop_blank_rows() {
    std::vector ranks_with_a_value(values().rows, 1.0);
    for (const Index t : backend_.columns().zero_rows(values())) ranks_with_a_value[t] = 0;
    comm_.allreduce_sum(ranks_with_a_value);
    return drop_rows([&](Index t) -> std::vector<Index>* {
      if (ranks_with_a_value[t] > 0 || (rules_.zero_rows == ZeroRows::keep && row_counts_[t] > 0))
        return nullptr;
      return row_counts_[t] > 0 ? &sample_->zero_rows : &sample_->sparse_rows;
    });
  }

  bool drop_sparse_rows() {
    return drop_rows([&](Index t) {
      return is_sparse(std::lround(row_counts_[t]), cols_, kMinValues) ? &sample_->sparse_rows
                                                                       : nullptr;
    });
  }

  // list_for(t) returns the list in which to record row t as set aside, or null to keep the row.
  template <class ListFor>
  bool drop_rows(ListFor list_for) {
    std::vector<Index> kept;
    for (Index t = 0; t < values().rows; ++t) {
      std::vector<Index>* list = list_for(t);
      (list != nullptr ? *list : kept).push_back(list != nullptr ? sample_->rows[t] : t);
    }
    return keep(kept, all_indices(values().cols));
  }

  bool drop_columns() {
    std::vector<Index> kept;
    for (Index j = 0; j < values().cols; ++j) {
      const auto [least, most, observed] = sample_->profiles[j].range;
      const Index col = sample_->input.first + sample_->own_cols[j];
      // A few equal values do not show that a column is constant.
      const bool is_constant = differ_by_rounding(least, most);
      if (is_sparse(observed, values().rows, is_constant ? kMinValues : rules_.min_column_values)) {
        sample_->sparse_columns.push_back(sparse_column(j, col));
      } else if (!rules_.keeps_constant_columns && is_constant) {
        sample_->constants.push_back({.col = col, .value = least});
      } else {
        kept.push_back(j);
      }
    }
    return keep(all_indices(values().rows), kept);
  }

  // The moments of local column j, which is the input's column `col`.
  Sample::SparseColumn sparse_column(Index j, Index col) {
    const auto [least, most, observed] = sample_->profiles[j].range;
    if (least >= most)
      return {.col = col, .observed = observed, .mean = observed > 0 ? least : 0, .squares = 0};
    std::vector<double> cells(values().rows);
    backend_.memory().download(values().column_range(j, 1), column_of(cells));
    std::erase_if(cells, [](double cell) { return std::isnan(cell); });
    return {.col = col,
            .observed = observed,
            .mean = mean_of(cells),
            .squares = squares_about_mean(cells)};
  }

  // Keeps these rows and local columns. Returns whether anything was dropped, on any rank.
  bool keep(const std::vector<Index>& rows, const std::vector<Index>& cols) {
    const Index before = std::exchange(cols_, comm_.sum(std::ssize(cols)));
    if (std::ssize(rows) == values().rows && cols_ == before) return false;
    if (std::ssize(rows) < kMinRows || cols_ < kMinCols) {
      throw DataError(fmt::format(
          "without its rows of zeros, its constant columns, and whatever has too few values, the "
          "data has {} and {}; a fit needs at least {} and {}",
          counted(std::ssize(rows), "row"), counted(cols_, "column"), kMinRows, kMinCols));
    }
    backend_.columns().keep(values(), rows, cols);
    sample_->rows = values_at(sample_->rows, rows);
    sample_->own_cols = values_at(sample_->own_cols, cols);
    return true;
  }

  BackendView<DenseOps, ColumnOps> backend_;
  Communicator comm_;
  Sample* sample_;
  SampleRules rules_;
  // The number of columns that remain, on all ranks together.
  Index cols_;
  std::vector<double> row_counts_;
};

}  // namespace

// A return r = p / q - 1 is wrong by a few roundings of 1 + r. The second bound spares data in very
// small units.
bool differ_by_rounding(double least, double most) {
  const double size = std::abs(least);
  return most - least <=
         std::min(8 * std::numeric_limits<double>::epsilon() * (1 + size), 1e-9 * size);
}

void set_aside_unusable(BackendView<DenseOps, ColumnOps> backend, Sample& sample,
                        const SampleRules& rules) {
  SampleFilter(backend, sample, rules).run();
}

}  // namespace tailcov::detail
