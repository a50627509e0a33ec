#pragma once

// Spatial Kendall's tau: the mean of d d' / |d|^2 over the differences d of all pairs of rows.
//
// It equals Y'LY / (number of pairs), where L is the graph Laplacian of the weights 1 / |y_s -
// y_t|^2; docs/fast-path.md derives this. Centre the data first. Otherwise most rows are "near"
// each other (see `kNearRows`), and take the slow path.

#include <optional>
#include <span>
#include <vector>

#include "core/statistics/eigenbasis.hpp"
#include "core/statistics/kendall_matrix.hpp"

namespace tailcov::detail {

/// The leading eigenpairs of Kendall's tau. For wide data they come from an n x n problem, and no p
/// x p matrix is formed. The data must outlive this object.
class KendallSpectrum {
 public:
  /// The arguments are those of `kendall_matrix` and `blocked_kendall_matrix`. Wide data makes no
  /// use of the last two.
  KendallSpectrum(BackendView<DenseOps, ColumnOps, KendallOps> backend, ConstBlock data,
                  std::span<const double> squared_norms, std::optional<Index> block = {},
                  KendallMatrix prefix = {});

  /// The leading `count` eigenpairs, with vectors of length p.
  [[nodiscard]] Eigenbasis eigenpairs(Index count) const;
  /// The eigenpairs of the strong factors: as many as the rule chooses, and at most `cap`.
  [[nodiscard]] Eigenbasis strong_eigenpairs(FactorRule rule, Index cap) const;
  /// Moves out YY' for step III to reuse. It is empty for tall data.
  [[nodiscard]] Array take_row_gram() { return std::move(row_gram_); }
  /// Moves out the p x p matrix, to be the `prefix` of a fit of more rows. It is empty for wide
  /// data.
  [[nodiscard]] KendallMatrix take_matrix();

 private:
  /// Sets up the n x n problem for wide data.
  void reduce_to_gram_form(std::span<const double> squared_norms);
  /// Turns eigenpairs of `matrix_` into those of Kendall's tau.
  [[nodiscard]] Eigenbasis from_eigenpairs_of_matrix(Eigenbasis basis) const;
  /// Turns eigenvalues of `matrix_` into those of Kendall's tau.
  [[nodiscard]] std::vector<double> in_kendall_units(std::vector<double> values) const;

  BackendView<DenseOps, ColumnOps, KendallOps> backend_;
  ConstBlock data_;
  double trace_ = 1;
  // `KendallMatrix::rows`, for tall data.
  Index summed_rows_ = 0;
  // For tall data, Kendall's tau itself. For wide data, FF' with F = [M'Y; E]. F'F is the sum over
  // all pairs, so FF' has the same nonzero eigenvalues.
  Array matrix_;
  // These three are for wide data alone: YY'; M, with MM' = L; and E, with E'E the sum over the
  // near pairs.
  Array row_gram_;
  Array root_;
  Array near_;
};

/// An upper bound on the memory that `KendallSpectrum` needs, if no rows are near each other.
std::int64_t kendall_bytes(BackendView<KendallOps> backend, Index rows, Index cols);

}  // namespace tailcov::detail
