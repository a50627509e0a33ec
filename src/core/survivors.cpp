#include "core/survivors.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "base/dense.hpp"
#include "core/sparse.hpp"

namespace tailcov::detail {
namespace {

constexpr Index kRowsPerTask = 256;

// For a value that survives the threshold.
double shrunk(double value, double threshold, ThresholdRule rule) {
  constexpr double kScadReach = 3.7;
  const double size = std::abs(value);
  const double signed_threshold = std::copysign(threshold, value);
  if (rule == ThresholdRule::hard) return value;
  if (rule == ThresholdRule::soft || size < 2 * threshold) return value - signed_threshold;
  if (size >= kScadReach * threshold) return value;
  return ((kScadReach - 1) * value - kScadReach * signed_threshold) / (kScadReach - 2);
}

}  // namespace

double threshold_rate(Index rows, Index cols) {
  return 1 / std::sqrt(real(cols)) + std::sqrt(std::log(real(cols)) / real(rows));
}

Survivors::Survivors(Runtime& runtime, Ladder ladder)
    : runtime_(&runtime), ladder_(std::move(ladder)), arrivals_(runtime.memory()) {}

void Survivors::collect(Backend& backend, Array residuals) {
  rate_ = threshold_rate(residuals.rows, residuals.cols);
  residual_sds_ = backend.squared_column_norms(residuals);
  for (double& sd : residual_sds_) sd = std::sqrt(sd / real(residuals.rows));
  backend.scale(residuals, {}, dense::reciprocals(residual_sds_));
  backend.scan_pairs(residuals, *this);
  residuals = {};
  sort_pairs();
}

double Survivors::level_of(Index rung) const {
  return ladder_.rungs[std::min(rung, std::ssize(ladder_.rungs) - 1)] * rate_;
}

double Survivors::level() const {
  return ladder_.count_at ? *ladder_.count_at * rate_ : level_of(rung_);
}

void Survivors::take(std::span<Pair> pairs) {
  counted_ += std::ssize(pairs);
  // Most of the sifting is done before the lock is taken.
  const auto dies = [level = level_of(rung_)](const Pair& pair) { return !survives(pair, level); };
  const auto end = std::remove_if(pairs.begin(), pairs.end(), dies);
  const std::scoped_lock lock(mutex_);
  const Index top = std::ssize(ladder_.rungs);
  if (rung_ == top) return;
  arrivals_.append({pairs.begin(), end}, level_of(rung_));
  while (arrivals_.size() > ladder_.max_pairs) {
    if (++rung_ == top) arrivals_.truncate(0);
    arrivals_.sift(level_of(rung_));
  }
}

// By row and then column, which also removes all trace of the order of arrival.
void Survivors::sort_pairs() {
  std::vector<Index> ends(residual_sds_.size() + 1);
  for (Index k = 0; k < arrivals_.size(); ++k) ++ends[arrivals_[k].row + 1];
  std::partial_sum(ends.begin(), ends.end(), ends.begin());
  sorted_ = Buffer<Pair>(runtime_->memory(), arrivals_.size());
  Pair* sorted = sorted_.data();
  for (Index k = 0; k < arrivals_.size(); ++k) sorted[ends[arrivals_[k].row]++] = arrivals_[k];
  arrivals_.truncate(0);
  runtime_->for_ranges(std::ssize(residual_sds_), kRowsPerTask, [&](Index begin, Index end) {
    for (Index row = begin; row < end; ++row) {
      std::ranges::sort(sorted + (row == 0 ? 0 : ends[row - 1]), sorted + ends[row], {},
                        &Pair::col);
    }
  });
}

SparseMatrix Survivors::correlations(Index rung, ThresholdRule rule, Reservation& held) const {
  const double level = level_of(rung);
  const Index size = std::ssize(residual_sds_);
  SparseMatrix matrix;
  std::vector<Index> below(size);
  matrix.row_starts.assign(size + 1, 1);
  matrix.row_starts[0] = 0;
  for (const Pair& pair : sorted_.span()) {
    if (!survives(pair, level)) continue;
    ++below[pair.row];
    ++matrix.row_starts[pair.row + 1];
    ++matrix.row_starts[pair.col + 1];
  }
  std::partial_sum(matrix.row_starts.begin(), matrix.row_starts.end(), matrix.row_starts.begin());
  held.resize(sparse_bytes(matrix.row_starts.back()));
  matrix.columns.resize(matrix.row_starts.back());
  matrix.values.resize(matrix.row_starts.back());

  const auto put = [&](Index at, Index col, double value) {
    matrix.columns[at] = col;
    matrix.values[at] = value;
  };
  std::vector<Index> left(matrix.row_starts.begin(), matrix.row_starts.end() - 1);
  std::vector<Index> right(size);
  for (Index row = 0; row < size; ++row) {
    right[row] = left[row] + below[row];
    put(right[row]++, row, 1);
  }
  for (const Pair& pair : sorted_.span()) {
    if (!survives(pair, level)) continue;
    const double value = shrunk(pair.mean, level * pair.sd, rule);
    put(left[pair.row]++, pair.col, value);
    put(right[pair.col]++, pair.row, value);
  }
  return matrix;
}

SparseMatrix Survivors::rescaled(SparseMatrix correlations) const {
  runtime_->for_ranges(size_of(correlations), kRowsPerTask, [&](Index begin, Index end) {
    for (Index row = begin; row < end; ++row) {
      for (Index at = correlations.row_starts[row]; at < correlations.row_starts[row + 1]; ++at) {
        correlations.values[at] *= residual_sds_[row] * residual_sds_[correlations.columns[at]];
      }
    }
  });
  return correlations;
}

}  // namespace tailcov::detail
