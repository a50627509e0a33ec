#include "host/pairs.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <iterator>
#include <numeric>
#include <utility>
#include <vector>

#include "host/bucket_counts.hpp"
#include "linalg/sparse.hpp"

namespace tailcov::detail::host {
namespace {

constexpr Index kRowsPerTask = 256;

constexpr Index kPairsPerPiece = 4096;

// One of `count` nearly equal parts of the sorted pairs, each of which has whole rows.
std::span<const Pair> part_of(std::span<const Pair> sorted, Index part, Index count) {
  const auto start = [&](Index k) {
    if (k == count || sorted.empty()) return sorted.end();
    return std::ranges::lower_bound(sorted, sorted[std::ssize(sorted) * k / count].row, {},
                                    &Pair::row);
  };
  return {start(part), start(part + 1)};
}

// Calls work(pair) for each pair that survives. They are first listed without a branch, which would
// often be mispredicted.
template <class Work>
void for_survivors(std::span<const Pair> pairs, double level, Work work) {
  std::array<const Pair*, 256> found{};
  while (!pairs.empty()) {
    const std::span<const Pair> some = pairs.first(std::min(found.size(), pairs.size()));
    std::size_t count = 0;
    for (const Pair& pair : some) {
      found[count] = &pair;
      count += survives(pair, level) ? 1 : 0;
    }
    for (const Pair* pair : std::span(found).first(count)) work(*pair);
    pairs = pairs.subspan(some.size());
  }
}

// Builds the first `size` rows of the correlation matrix; other ranks hold the later ones. The
// pairs are sorted, so writing each one left of the diagonal in its row, and right of it in its
// column's row, leaves every row in order.
SparseMatrix thresholded(Runtime& runtime, std::span<const Pair> sorted, Index size, double level,
                         ThresholdRule rule, Reservation& reserved) {
  const BucketCounts right(runtime, std::ssize(sorted), size);
  std::vector<Index> left(size);
  runtime.for_each(right.parts(), [&](Index part) {
    std::int32_t* const counts = right.of(part);
    for_survivors(part_of(sorted, part, right.parts()), level, [&](const Pair& pair) {
      ++counts[pair.col];
      if (pair.row < size) ++left[pair.row];
    });
  });
  // Each row's count right of its diagonal becomes the position at which those entries start.
  std::vector<Index> after_diagonal = right.to_offsets();
  SparseMatrix matrix;
  matrix.row_starts.resize(size + 1);
  for (Index row = 0; row < size; ++row) {
    const Index diagonal = matrix.row_starts[row] + left[row];
    left[row] = matrix.row_starts[row];
    matrix.row_starts[row + 1] = diagonal + 1 + std::exchange(after_diagonal[row], diagonal + 1);
  }
  resize_entries(runtime, matrix, matrix.row_starts.back(), reserved);

  const auto put = [columns = matrix.columns.data(), values = matrix.values.data()](
                       Index at, Index col, double value) {
    columns[at] = col;
    values[at] = value;
  };
  runtime.for_each(right.parts(), [&](Index part) {
    for (Index row = size * part / right.parts(); row < size * (part + 1) / right.parts(); ++row)
      put(after_diagonal[row] - 1, row, 1);
    std::int32_t* const offsets = right.of(part);
    for_survivors(part_of(sorted, part, right.parts()), level, [&](const Pair& pair) {
      const double value = shrunk(pair, level, rule);
      if (pair.row < size) put(left[pair.row]++, pair.col, value);
      put(after_diagonal[pair.col] + offsets[pair.col]++, pair.row, value);
    });
  });
  return matrix;
}

class HostSparseCorrelation final : public SparseCorrelation {
 public:
  HostSparseCorrelation(Runtime& runtime, std::span<const Pair> sorted, Index size, double level,
                        ThresholdRule rule)
      : runtime_(&runtime),
        reserved_(runtime.budget(), 0),
        matrix_(thresholded(runtime, sorted, size, level, rule, reserved_)) {}

  [[nodiscard]] Index size() const override { return size_of(matrix_); }
  [[nodiscard]] Index entries() const override { return std::ssize(matrix_.values); }

  double largest_row_sum() override {
    std::vector<double> sums(size() + 1);
    for_entries([&](Index row, Index at) { sums[row] += std::abs(matrix_.values[at]); });
    return std::ranges::max(sums);
  }

  void multiply(ConstBlock columns, Block result) override {
    detail::multiply(*runtime_, matrix_, columns, result);
  }

  void shrink(std::span<const double> factors) override {
    for_entries([&](Index row, Index at) {
      const Index col = matrix_.columns[at];
      if (col != row) matrix_.values[at] *= factors[row] * factors[col];
    });
  }

  void to_dense(double diagonal, Array& result) override {
    std::fill_n(result.data, result.stride * result.cols, 0.0);
    add_to(matrix_, result);
    for (Index j = 0; j < result.cols; ++j) result(j, j) = diagonal;
  }

  SparseMatrix release_rescaled(std::span<const double> sds) override {
    for_entries(
        [&](Index row, Index at) { matrix_.values[at] *= sds[row] * sds[matrix_.columns[at]]; });
    return std::exchange(matrix_, {});
  }

 private:
  // Calls work(row, position) for each entry, with a row's entries in order on one thread.
  template <class Work>
  void for_entries(Work work) {
    runtime_->for_ranges(size(), kRowsPerTask, [&](Index begin, Index end) {
      for (Index row = begin; row < end; ++row) {
        for (Index at = matrix_.row_starts[row]; at < matrix_.row_starts[row + 1]; ++at)
          work(row, at);
      }
    });
  }

  Runtime* runtime_;
  Reservation reserved_;
  SparseMatrix matrix_;
};

}  // namespace

// A counting sort by row, and then a sort of each row by column. The result does not depend on the
// order in which threads found the pairs.
void Pairs::sort() {
  const std::vector<std::span<const Pair>> pieces = unsorted_.pieces(kPairsPerPiece);
  std::vector<Index> last_rows(pieces.size() + 1, -1);
  runtime_->for_each(std::ssize(pieces), [&](Index k) {
    last_rows[k] = std::ranges::max(pieces[k], {}, &Pair::row).row;
  });
  const Index rows = std::ranges::max(last_rows) + 1;
  const BucketCounts counts(*runtime_, unsorted_.size(), rows);
  const auto for_pairs = [&](auto work) {
    runtime_->for_each(counts.parts(), [&](Index part) {
      const Index end = std::ssize(pieces) * (part + 1) / counts.parts();
      for (Index k = std::ssize(pieces) * part / counts.parts(); k < end; ++k) {
        for (const Pair& pair : pieces[k]) work(pair, counts.of(part)[pair.row]++);
      }
    });
  };
  for_pairs([](const Pair& /*pair*/, Index /*offset*/) {});
  std::vector<Index> starts = counts.to_offsets();
  starts.push_back(0);
  std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), Index{0});
  sorted_ = Buffer<Pair>(runtime_->budget(), unsorted_.size());
  Pair* const sorted = sorted_.data();
  for_pairs([&](const Pair& pair, Index offset) { sorted[starts[pair.row] + offset] = pair; });
  unsorted_.clear();
  runtime_->for_ranges(rows, kRowsPerTask / 4, [&](Index begin, Index end) {
    for (Index row = begin; row < end; ++row)
      std::ranges::sort(sorted + starts[row], sorted + starts[row + 1], {}, &Pair::col);
  });
}

std::optional<std::vector<Pair>> Pairs::select(PairFilter filter, Index most) const {
  std::vector<std::vector<Pair>> found(ceil_div(sorted_.size(), kPairsPerPiece));
  std::atomic<Index> count = 0;
  runtime_->for_ranges(sorted_.size(), kPairsPerPiece, [&](Index begin, Index end) {
    if (count > most) return;
    std::vector<Pair>& own = found[begin / kPairsPerPiece];
    std::copy_if(sorted_.data() + begin, sorted_.data() + end, std::back_inserter(own), filter);
    count += std::ssize(own);
  });
  if (count > most) return {};
  std::vector<Pair> selected;
  for (const std::vector<Pair>& own : found)
    selected.insert(selected.end(), own.begin(), own.end());
  return selected;
}

std::unique_ptr<SparseCorrelation> Pairs::correlations(double level, ThresholdRule rule) const {
  return std::make_unique<HostSparseCorrelation>(*runtime_, sorted_.span(), cols_, level, rule);
}

}  // namespace tailcov::detail::host
