#pragma once

#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/backend/backend_view.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

/// The thresholded residual at every C of a grid, from one scan of the pairs. It keeps the pairs
/// that survive at the lowest feasible C, which include those of every higher one.
class ThresholdPath {
 public:
  /// `blend` is the share of the unthresholded residual to mix into each result.
  explicit ThresholdPath(ThresholdGrid grid, double blend = 0)
      : grid_(std::move(grid)), blend_(blend) {}

  /// Scans the n x p residuals U, and frees them. Call this or the next function once.
  void collect(BackendView<DenseOps, ColumnOps, ThresholdOps> backend, Array residuals);
  /// Starts from a p x p residual covariance S that was estimated from `rows` rows, as FLW does.
  /// The threshold of an entry is then C omega sqrt(s_ii s_jj).
  void collect(BackendView<ThresholdOps> backend, const Matrix& residual, Index rows);

  [[nodiscard]] const std::vector<double>& constants() const { return grid_.constants; }
  /// The index of the lowest C that keeps at most `max_pairs` pairs, or `constants().size()` if
  /// none does.
  [[nodiscard]] Index first_index() const { return first_index_; }
  /// The number of pairs that survive at `ThresholdGrid::count_at`, on all ranks together.
  [[nodiscard]] Index counted() const { return counted_; }

  /// The thresholded residual at `constants()[grid_index]`, scaled to a unit diagonal.
  [[nodiscard]] std::unique_ptr<SparseCorrelation> correlations(Index grid_index,
                                                                ThresholdRule rule) const {
    return pairs_->correlations(level(grid_index), rule);
  }
  /// C omega, for C = `constants()[grid_index]`.
  [[nodiscard]] double level(Index grid_index) const { return grid_.constants[grid_index] * rate_; }
  /// The pairs of all ranks that pass the filter, with indices among all p columns and in order of
  /// them; or nothing if they are more than `per_column` x p.
  [[nodiscard]] std::optional<std::vector<Pair>> gather(const Communicator& comm, PairFilter filter,
                                                        Index per_column) const;
  /// The number of those pairs.
  [[nodiscard]] Index count(const Communicator& comm, PairFilter filter) const;
  /// The number of this rank's columns.
  [[nodiscard]] Index own_cols() const { return std::ssize(residual_sds_); }
  /// The residual's sd in each of this rank's columns. A scan sets them to those of U. The
  /// threshold does not depend on them, so they may then be changed.
  [[nodiscard]] const std::vector<double>& sds() const { return residual_sds_; }
  void set_sds(std::vector<double> sds) { residual_sds_ = std::move(sds); }
  void scale_sds(std::span<const double> multipliers);
  /// v' R v for each of the vectors, where R is one of the path's `correlations` after the blend.
  [[nodiscard]] std::vector<double> variances_along(BackendView<DenseOps, ColumnOps> backend,
                                                    SparseCorrelation& correlations,
                                                    ConstBlock vectors) const;
  /// Consumes such a matrix, and returns the model's residual covariance. If there is a blend,
  /// `reserved` is resized to cover the dense result.
  [[nodiscard]] SparseMatrix residual(Runtime& runtime, SparseCorrelation& correlations,
                                      Reservation& reserved) const;
  [[nodiscard]] double blend() const { return blend_; }
  /// Describes the models that factors along these vectors make with each of those residuals.
  [[nodiscard]] CandidateParts candidates(const Matrix& vectors) const {
    return {vectors, residual_sds_, blend_, raw_};
  }

 private:
  [[nodiscard]] std::optional<std::vector<Pair>> own_pairs(Shard cols, PairFilter filter,
                                                           Index most) const;
  void record_cursor(const Communicator& comm, const ThresholdCursor& cursor);

  ThresholdGrid grid_;
  double blend_;
  double rate_ = 0;
  // The correlations of U, if there is a blend.
  Array raw_;
  std::vector<double> residual_sds_;
  std::unique_ptr<PairSet> pairs_;
  Index first_index_ = 0;
  Index counted_ = 0;
};

}  // namespace tailcov::detail
