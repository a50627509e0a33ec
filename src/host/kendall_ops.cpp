// `KendallOps` on the CPU.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/operations.hpp"
#include "linalg/blas.hpp"
#include "linalg/dense.hpp"

namespace tailcov::detail::host {
namespace {

constexpr Index kColumnsPerTask = 64;

// For one row t, replaces each product y_s . y_t in `column` by -W_st, which is 0 for a near pair.
// Adds each weight to row_sums[s], and returns their total. It has no branch, so that it
// vectorises.
double weigh_column(double* column, Index rows, const double* norms, double own_norm,
                    double* row_sums, bool& any_near) {
  double total = 0;
  double near = 0;
#pragma omp simd simdlen(4) reduction(+ : total, near)
  for (Index s = 0; s < rows; ++s) {
    const double size = norms[s] + own_norm;
    const double distance = size - 2 * column[s];
    const double is_near = distance <= kNearRows * size ? 1 : 0;
    const double weight = (1 - is_near) / (distance + is_near * (size + 1));
    column[s] = -weight;
    row_sums[s] += weight;
    total += weight;
    near += is_near;
  }
  any_near = near > 0;
  return total;
}

void swap_rows(Block matrix, Index first, Index second) {
  for (Index j = 0; j < matrix.cols; ++j) std::swap(matrix(first, j), matrix(second, j));
}

void swap_rows_and_columns(Block matrix, Index first, Index second) {
  swap_rows(matrix, first, second);
  for (Index i = 0; i < matrix.rows; ++i) std::swap(matrix(i, first), matrix(i, second));
}

class CpuKendallOps final : public KendallOps {
 public:
  explicit CpuKendallOps(Runtime& runtime) : runtime_(runtime) {}

  // A tile and its rows stay in a core's L2 cache. A band has up to 64 strips, in about 10 MB. Each
  // also has a vector of n degrees, so with few columns there are fewer. With so many columns that
  // only a few strips would fit, each product of a large tile makes enough tasks itself.
  [[nodiscard]] KendallTiling tiling(Index rows, Index cols) const override {
    constexpr Index kHeight = 96;
    if (const Index strips = 12'800 / cols; strips >= 16) {
      return {.height = kHeight,
              .width = 256,
              .strips_in_band =
                  std::min({strips, std::clamp<Index>(cols / 4, 8, 64), ceil_div(rows, kHeight)})};
    }
    const Index side = std::min(rows, 256 * std::clamp<Index>(rows / (6 * Index{256}), 1, 4));
    return {.height = side, .width = side, .strips_in_band = 1};
  }

  std::vector<RowPair> laplacian_tile(Block tile, RowPair corner, ConstBlock squared_norms,
                                      Block degrees) override {
    const bool on_diagonal = corner.first == corner.second;
    const Index tasks = ceil_div(tile.cols, kColumnsPerTask);
    Matrix row_sums(tile.rows, tasks);
    std::vector<std::vector<RowPair>> found(tasks);
    runtime_.for_ranges(tile.cols, kColumnsPerTask, [&](Index begin, Index end) {
      const Index task = begin / kColumnsPerTask;
      for (Index j = begin; j < end; ++j) {
        const Index t = corner.second + j;
        bool any_near = false;
        degrees.data[t] +=
            weigh_column(tile.column(j), tile.rows, squared_norms.data + corner.first,
                         squared_norms.data[t], &row_sums(0, task), any_near);
        for (Index i = on_diagonal ? j + 1 : 0; any_near && i < tile.rows; ++i) {
          if (tile(i, j) == 0) found[task].push_back({.first = corner.first + i, .second = t});
        }
        // A row is near itself, so the diagonal entry has added nothing to the degree.
        if (on_diagonal) tile(j, j) = degrees.data[t];
      }
    });
    std::vector<RowPair> near;
    for (Index task = 0; task < tasks; ++task) {
      near.insert(near.end(), found[task].begin(), found[task].end());
      // A diagonal tile holds each pair twice, so its column sums have already covered both rows.
      if (on_diagonal) continue;
      for (Index i = 0; i < tile.rows; ++i) degrees.data[corner.first + i] += row_sums(i, task);
    }
    return near;
  }

  // The ground is swapped to the last row, which makes M lower triangular. M'GM then takes n^3
  // operations, and not 4 n^3.
  void reduce_laplacian(Block laplacian, Index ground, Block gram, Block result) override {
    const Index size = laplacian.rows;
    const Index last = size - 1;
    swap_rows_and_columns(laplacian, ground, last);
    swap_rows_and_columns(gram, ground, last);
    if (!dense::cholesky(runtime_, laplacian.block(0, 0, last, last))) reject_laplacian();
    const Block root = laplacian;
    for_each_column(runtime_, root, [&](Index j) {
      std::fill_n(root.column(j), j, 0.0);
      root(last, j) = -std::reduce(root.column(j) + j, root.column(j) + last);
    });
    // The lower triangle of GM, a tile at a time; and then M' times each panel of that, in place.
    const Index side = size < 1024 ? 64 : 256;
    const Index tiles = ceil_div(size, side);
    runtime_.for_each(tiles * tiles, [&](Index tile) {
      const Index row = tile % tiles * side;
      const Index col = tile / tiles * side;
      if (row < col) return;
      const Block target =
          result.block(row, col, std::min(side, size - row), std::min(side, size - col));
      blas::gemm(gram.block(row, col, target.rows, size - col),
                 root.block(col, col, size - col, target.cols), target, {});
    });
    runtime_.for_ranges(size, side / 2, [&](Index begin, Index end) {
      const Index rest = size - begin;
      blas::trmm(root.block(begin, begin, rest, rest),
                 result.block(begin, begin, rest, end - begin));
    });
    swap_rows(root, ground, last);
    swap_rows_and_columns(gram, ground, last);
  }

  std::vector<double> squared_distances(ConstBlock data, std::span<const RowPair> pairs) override {
    std::vector<double> distances(pairs.size());
    runtime_.for_ranges(std::ssize(pairs), 1024, [&](Index begin, Index end) {
      for (Index j = 0; j < data.cols; ++j) {
        for (Index k = begin; k < end; ++k) {
          const double difference = data(pairs[k].first, j) - data(pairs[k].second, j);
          distances[k] += difference * difference;
        }
      }
    });
    return distances;
  }

  void row_differences(ConstBlock data, std::span<const RowPair> pairs, Block result) override {
    runtime_.for_ranges(data.cols, columns_per_task(result.rows), [&](Index begin, Index end) {
      for (Index j = begin; j < end; ++j) {
        for (Index k = 0; k < result.rows; ++k) {
          result(k, j) = data(pairs[k].first, j) - data(pairs[k].second, j);
        }
      }
    });
  }

 private:
  Runtime& runtime_;
};

}  // namespace

std::unique_ptr<KendallOps> make_kendall_ops(Runtime& runtime) {
  return std::make_unique<CpuKendallOps>(runtime);
}

}  // namespace tailcov::detail::host
