// `ColumnOps` on the CPU.

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <vector>

#include "host/huber_column.hpp"
#include "host/operations.hpp"
#include "linalg/dense.hpp"

namespace tailcov::detail::host {
namespace {

// If over half of a complete column's values are equal, two of those are at most two rows apart.
// That is far quicker to rule out than the vote is to hold.
bool has_majority(const double* values, Index count, Index observed) {
  if (observed == count && count > 2) {
    double repeats = values[0] == values[1] ? 1 : 0;
#pragma omp simd simdlen(4) reduction(+ : repeats)
    for (Index t = 2; t < count; ++t)
      repeats +=
          (values[t] == values[t - 1] ? 1.0 : 0.0) + (values[t] == values[t - 2] ? 1.0 : 0.0);
    if (repeats == 0) return false;
  }
  MajorityVote vote;
  for (Index t = 0; t < count; ++t) {
    if (!std::isnan(values[t])) vote.add(values[t], 1);
  }
  return vote.margin > 0 && 2 * std::count(values, values + count, vote.candidate) > observed;
}

ColumnProfile profile_of(const double* values, Index count) {
  const ValueRange range = value_range(values, count);
  std::uint64_t fingerprint = 0;
  for (Index t = 0; t < count; ++t) {
    if (!std::isnan(values[t])) fingerprint += fingerprint_of(values[t], t);
  }
  return {.range = range,
          .fingerprint = fingerprint,
          .is_mostly_one_value = has_majority(values, count, range.observed)};
}

SquareSums square_sums(const double* values, const double* weights, Index count) {
  double terms = 0;
  double squared_terms = 0;
#pragma omp simd simdlen(8) reduction(+ : terms, squared_terms)
  for (Index t = 0; t < count; ++t) {
    const double term = weights[t] * values[t] * values[t];
    terms += term;
    squared_terms += term * term;
  }
  return {.terms = terms, .squared_terms = squared_terms};
}

// A sum for each row. add(j, first, sums, scratch) adds column j's terms for the rows from `first`
// on. A task is a band of rows within a slice of the columns, and the slices' sums are then added
// in a fixed order.
template <class Add>
std::vector<double> sum_over_columns(Runtime& runtime, ConstBlock data, Add add) {
  constexpr Index kBand = 1024;
  const Index bands = ceil_div(data.rows, kBand);
  const Index slices = std::max<Index>(std::min(64 / bands, ceil_div(data.cols, 128)), 1);
  Matrix partial(data.rows, slices);
  runtime.for_each(bands * slices, [&](Index task) {
    const Index slice = task / bands;
    const Index first = task % bands * kBand;
    std::vector<double> scratch(std::min(kBand, data.rows - first));
    for (Index j = data.cols * slice / slices; j < data.cols * (slice + 1) / slices; ++j)
      add(j, first, std::span(&partial(first, slice), scratch.size()), std::span(scratch));
  });
  std::vector<double> sums(data.rows);
  for (Index slice = 0; slice < slices; ++slice) {
    for (Index i = 0; i < data.rows; ++i) sums[i] += partial(i, slice);
  }
  return sums;
}

class CpuColumnOps final : public ColumnOps {
 public:
  explicit CpuColumnOps(Runtime& runtime) : runtime_(runtime) {}

  std::vector<ColumnProfile> profile_columns(ConstBlock data) override {
    std::vector<ColumnProfile> profiles(data.cols);
    for_each_column(runtime_, data,
                    [&](Index j) { profiles[j] = profile_of(data.column(j), data.rows); });
    return profiles;
  }

  std::vector<Index> zero_rows(ConstBlock data) override {
    std::vector<Index> rows = all_indices(data.rows);
    for (Index j = 0; j < data.cols && !rows.empty(); ++j) {
      std::erase_if(rows, [&](Index t) { return std::abs(data(t, j)) > 0; });
    }
    return rows;
  }

  void keep(Array& data, std::span<const Index> rows, std::span<const Index> cols) override {
    data.rows = std::ssize(rows);
    data.cols = std::ssize(cols);
    for (Index j = 0; j < data.cols; ++j) {
      for (Index i = 0; i < data.rows; ++i) data(i, j) = data(rows[i], cols[j]);
      std::fill(data.column(j) + data.rows, data.column(j + 1), 0.0);
    }
  }

  void subtract_from_columns(Block data, std::span<const double> values) override {
    for_each_column(runtime_, data, [&](Index j) {
      const double value = values[j];
      for (double& entry : std::span(data.column(j), data.rows)) entry -= value;
    });
  }

  void scale(Block data, std::span<const double> by_row,
             std::span<const double> by_column) override {
    dense::scale(runtime_, data, by_row, by_column);
  }

  void square(Block data) override {
    for_each_column(runtime_, data, [&](Index j) {
      for (double& entry : std::span(data.column(j), data.rows)) entry *= entry;
    });
  }

  std::vector<double> column_dots(ConstBlock left, ConstBlock right) override {
    std::vector<double> dots(left.cols);
    for_each_column(runtime_, left, [&](Index j) {
      dots[j] = dense::dot(left.column(j), right.column(j), left.rows);
    });
    return dots;
  }

  std::vector<SquareSums> weighted_squares(ConstBlock data,
                                           std::span<const double> weights) override {
    const Index lists = std::ssize(weights) / std::max<Index>(data.rows, 1);
    std::vector<SquareSums> sums(data.cols * lists);
    for_each_column(runtime_, data, [&](Index j) {
      for (Index k = 0; k < lists; ++k)
        sums[k * data.cols + j] = square_sums(data.column(j), &weights[k * data.rows], data.rows);
    });
    return sums;
  }

  std::vector<double> absolute_row_sums(ConstBlock data,
                                        std::span<const double> by_column) override {
    return sum_over_columns(
        runtime_, data,
        [&](Index j, Index first, std::span<double> sums, std::span<double> /*scratch*/) {
          const double* values = data.column(j) + first;
          const double factor = by_column[j];
          for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += factor * std::abs(values[i]);
        });
  }

  std::vector<double> squared_row_norms(ConstBlock data, ConstBlock scores,
                                        ConstBlock basis) override {
    return sum_over_columns(
        runtime_, data, [&](Index j, Index first, std::span<double> sums, std::span<double> rest) {
          const Index count = std::ssize(sums);
          const double* values = data.column(j) + first;
          for (Index k = 0; k < basis.cols; ++k, values = rest.data()) {
            const double loading = basis(j, k);
            const double* score = scores.column(k) + first;
#pragma omp simd
            for (Index i = 0; i < count; ++i) rest[i] = values[i] - loading * score[i];
          }
          for (Index i = 0; i < count; ++i) sums[i] += values[i] * values[i];
        });
  }

  void mark_observed(ConstBlock data, Block observed) override {
    for_each_column(runtime_, data, [&](Index j) {
      for (Index t = 0; t < data.rows; ++t) observed(t, j) = std::isnan(data(t, j)) ? 0 : 1;
    });
  }

  // A column's gaps are first listed without a branch, which would often be mispredicted.
  void fill_gaps(Block data, ConstBlock observed, ConstBlock scores, ConstBlock basis) override {
    const Array by_row = dense::allocate(runtime_, scores.cols, scores.rows);
    dense::copy(runtime_, dense::view(scores).transposed(), by_row);
    runtime_.for_ranges(data.cols, columns_per_task(data.rows), [&](Index begin, Index end) {
      std::vector<Index> gaps(data.rows);
      std::vector<double> loadings(basis.cols);
      for (Index j = begin; j < end; ++j) {
        std::size_t count = 0;
        for (Index t = 0; t < data.rows; ++t) {
          gaps[count] = t;
          count += std::bit_cast<std::uint64_t>(observed(t, j)) == 0 ? 1 : 0;
        }
        for (Index k = 0; k < basis.cols; ++k) loadings[k] = basis(j, k);
        for (const Index t : std::span(gaps).first(count))
          data(t, j) =
              std::transform_reduce(loadings.begin(), loadings.end(), by_row.column(t), 0.0);
      }
    });
  }

 private:
  Runtime& runtime_;
};

}  // namespace

std::unique_ptr<ColumnOps> make_column_ops(Runtime& runtime) {
  return std::make_unique<CpuColumnOps>(runtime);
}

}  // namespace tailcov::detail::host
