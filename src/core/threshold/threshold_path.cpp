#include "core/threshold/threshold_path.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <utility>

#include "core/backend/arrays.hpp"
#include "core/backend/pair.hpp"
#include "core/threshold/definiteness.hpp"
#include "core/threshold/grid.hpp"
#include "core/threshold/ring.hpp"
#include "linalg/dense.hpp"
#include "linalg/sparse.hpp"

namespace tailcov::detail {

void ThresholdPath::collect(BackendView<DenseOps, ColumnOps, ThresholdOps> backend,
                            Array residuals) {
  rate_ = threshold_rate(residuals.rows, backend.comm().sum(residuals.cols));
  residual_sds_ = backend.columns().squared_column_norms(residuals);
  for (double& sd : residual_sds_) sd = std::sqrt(sd / to_double(residuals.rows));
  backend.columns().scale(residuals, {}, dense::reciprocals(residual_sds_));
  if (blend_ > 0) {
    raw_ = dense::allocate(backend.runtime(), residuals.cols, residuals.cols);
    backend.memory().download(gram_matrix(backend, transposed(residuals)), raw_);
    dense::scale(backend.runtime(), raw_, std::vector(raw_.rows, 1 / to_double(residuals.rows)),
                 {});
    for (Index j = 0; j < raw_.cols; ++j) raw_(j, j) = 1;
  }
  ThresholdCursor cursor(grid_, rate_);
  pairs_ = scan_all_pairs(backend, std::move(residuals), cursor);
  record_cursor(backend.comm(), cursor);
  if (TaskLog* log = backend.runtime().task_log()) {
    log->rechecks += cursor.rechecks();
    log->survivors += cursor.counted();
  }
}

void ThresholdPath::collect(BackendView<ThresholdOps> backend, const Matrix& residual, Index rows) {
  const Index cols = residual.cols();
  rate_ = threshold_rate(rows, cols);
  for (Index j = 0; j < cols; ++j) residual_sds_.push_back(std::sqrt(residual(j, j)));
  const std::vector<double> scales = dense::reciprocals(residual_sds_);
  ThresholdCursor cursor(grid_, rate_);
  const Buffer<Pair> found(backend.runtime().budget(), cols * (cols - 1) / 2);
  Index count = 0;
  for (std::int32_t col = 0; col < cols; ++col) {
    for (std::int32_t row = col + 1; row < cols; ++row) {
      const Pair pair{
          .row = row, .col = col, .mean = residual(row, col) * scales[row] * scales[col], .sd = 1};
      if (survives(pair, cursor.level_to_find())) found.data()[count++] = pair;
    }
  }
  pairs_ = backend.threshold().load_pairs(found.span().first(count), cols, cursor);
  record_cursor(backend.comm(), cursor);
}

void ThresholdPath::record_cursor(const Communicator& comm, const ThresholdCursor& cursor) {
  first_index_ = cursor.grid_index();
  counted_ = comm.sum(cursor.counted());
}

// This rank's share of the pairs that pass the filter, with indices among all p columns.
std::optional<std::vector<Pair>> ThresholdPath::own_pairs(Shard cols, PairFilter filter,
                                                          Index most) const {
  auto own = pairs_->select(filter, most);
  if (!own || cols.count == cols.total) return own;
  for (Pair& pair : *own) {
    pair.row = static_cast<std::int32_t>((cols.first + pair.row) % cols.total);
    pair.col = static_cast<std::int32_t>(cols.first + pair.col);
  }
  // Two ranks hold each pair that joins their columns. On the higher one its row has wrapped round.
  std::erase_if(*own, [](const Pair& pair) { return pair.row < pair.col; });
  return own;
}

Index ThresholdPath::count(const Communicator& comm, PairFilter filter) const {
  const auto own = own_pairs(comm.shard(own_cols()), filter, std::numeric_limits<Index>::max());
  return comm.sum(own ? std::ssize(*own) : 0);
}

std::optional<std::vector<Pair>> ThresholdPath::gather(const Communicator& comm, PairFilter filter,
                                                       Index per_column) const {
  const Shard cols = comm.shard(own_cols());
  const Index most = per_column * cols.total;
  auto own = own_pairs(cols, filter, most);
  if (comm.any(!own) || !own || comm.sum(std::ssize(*own)) > most) return {};
  std::vector<Pair> all = comm.allgatherv(std::move(*own));
  std::ranges::sort(all, {}, [](const Pair& pair) { return std::pair(pair.row, pair.col); });
  return all;
}

void ThresholdPath::scale_sds(std::span<const double> multipliers) {
  std::ranges::transform(residual_sds_, multipliers, residual_sds_.begin(), std::multiplies{});
}

std::vector<double> ThresholdPath::variances_along(BackendView<DenseOps, ColumnOps> backend,
                                                   SparseCorrelation& correlations,
                                                   ConstBlock vectors) const {
  if (vectors.cols == 0) return {};
  const Array products = backend.memory().allocate(vectors.rows, vectors.cols);
  distributed_multiply(backend, correlations, vectors, products);
  if (blend_ > 0)
    backend.dense().multiply(uploaded(backend, dense::view(raw_)), vectors, products,
                             {.alpha = blend_, .beta = 1 - blend_});
  return backend.comm().sums(backend.columns().column_dots(vectors, products));
}

SparseMatrix ThresholdPath::residual(Runtime& runtime, SparseCorrelation& correlations,
                                     Reservation& reserved) const {
  SparseMatrix sparse =
      correlations.release_rescaled(runtime.comm().allgatherv_rotated(residual_sds_));
  renumber_columns(sparse, runtime.comm().shard(size_of(sparse)));
  if (blend_ == 0) return sparse;
  const Index size = raw_.rows;
  SparseMatrix mixed = full_symmetric(runtime, raw_, reserved);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i < size; ++i)
      mixed.values[j * size + i] *= blend_ * (residual_sds_[i] * residual_sds_[j]);
  }
  for (double& value : sparse.values) value *= 1 - blend_;
  add_to(sparse, {mixed.values.data(), size, size, size});
  return mixed;
}

}  // namespace tailcov::detail
