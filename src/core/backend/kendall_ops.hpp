#pragma once

#include <span>
#include <vector>

#include "linalg/block.hpp"
#include "tailcov/error.hpp"
#include "util/non_movable.hpp"

namespace tailcov::detail {

struct RowPair {
  Index first;
  Index second;
};

/// Rows a and b are "near" when |a - b|^2 <= kNearRows (|a|^2 + |b|^2). Computing that distance as
/// |a|^2 + |b|^2 - 2 a.b then loses five digits or more, so it is computed from a - b instead.
constexpr double kNearRows = 1e-5;

/// Rows count as equal when the same holds with this factor: a - b is then mostly rounding error.
constexpr double kEqualRows = 1e-24;

/// How to divide the pairs of tall data's rows.
struct KendallTiling {
  /// A tile's sides. The width is at least the height.
  Index height;
  Index width;
  /// The number of strips of tiles to work on at once, each on a thread of the host. Unless this is
  /// 1, the back end's operations must be safe to call from several threads.
  Index strips_in_band;
};

/// The steps of the spatial Kendall pair sum that are not matrix products. The sum is Y'LY, for the
/// graph Laplacian L = diag(W1) - W of the weights W_st = 1 / |y_s - y_t|^2.
class KendallOps : NonMovable {
 public:
  virtual ~KendallOps() = default;

  [[nodiscard]] virtual KendallTiling tiling(Index rows, Index cols) const = 0;

  /// Turns a tile of the Gram matrix YY', whose first entry is at `corner`, into the same tile of
  /// L, and adds each weight to the `degrees` of both of its rows. Near rows get weight 0, and are
  /// returned, each pair once.
  ///
  /// A tile on the diagonal takes the degrees as its diagonal. So call this for it only after every
  /// other tile that touches its rows.
  virtual std::vector<RowPair> laplacian_tile(Block tile, RowPair corner, ConstBlock squared_norms,
                                              Block degrees) = 0;
  /// The same, for a caller with many tiles. A back end that would have to wait for the near rows
  /// may return none, and name the tile in `tiles_with_near_rows` instead.
  virtual std::vector<RowPair> queue_laplacian_tile(Block tile, RowPair corner,
                                                    ConstBlock squared_norms, Block degrees) {
    return laplacian_tile(tile, corner, squared_norms, degrees);
  }
  /// The corners of the tiles queued since the last call whose near rows were not returned.
  virtual std::vector<RowPair> tiles_with_near_rows() { return {}; }

  /// Replaces the whole of L by a matrix M with MM' = L and 1'M = 0, and sets the lower triangle of
  /// `result` to M'GM. M comes from the Cholesky factor of the grounded Laplacian, which is L
  /// without the row and column `ground`. G is `gram`, which may be permuted but is restored.
  virtual void reduce_laplacian(Block laplacian, Index ground, Block gram, Block result) = 0;
  /// |y_s - y_t|^2 for each pair of rows, computed from their difference.
  virtual std::vector<double> squared_distances(ConstBlock data,
                                                std::span<const RowPair> pairs) = 0;
  /// Sets row k of the result to the difference of the rows in pairs[k].
  virtual void row_differences(ConstBlock data, std::span<const RowPair> pairs, Block result) = 0;
};

/// For `reduce_laplacian` to call if the grounded Laplacian has no Cholesky factor.
[[noreturn]] inline void reject_laplacian() {
  throw NumericalError("the distances between rows span too many orders of magnitude");
}

}  // namespace tailcov::detail
