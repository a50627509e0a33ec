#include "core/estimators/memory_needs.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <variant>

#include "core/backend/distributed.hpp"
#include "core/backend/row_bands.hpp"
#include "core/estimators/fit_plan.hpp"
#include "core/estimators/fold_variances.hpp"
#include "core/statistics/factor_count.hpp"
#include "core/statistics/kendall.hpp"
#include "core/threshold/grid.hpp"
#include "core/threshold/ring.hpp"
#include "linalg/sparse.hpp"
#include "util/method_traits.hpp"

namespace tailcov::detail {
namespace {

// The number of pairs that survive at C = `constant` by chance. For independent columns, sqrt(n) s
// / sqrt(theta) is about standard normal. The factor 1.25 covers the error of that approximation
// from a few dozen rows up.
Index chance_pairs(Index rows, Index cols, double constant) {
  const double z = constant * threshold_rate(rows, cols) * std::sqrt(to_double(rows));
  const double share = std::min(1.25 * std::erfc(z / std::numbers::sqrt2), 1.0);
  return static_cast<Index>(std::min(share * to_double(cols) * to_double(cols - 1) / 2, 0x1p50));
}

// A fit's peak bytes, in the back end's memory and on the host.
struct Footprint {
  std::int64_t backend = 0;
  std::int64_t host = 0;
  /// The host's copy of the residual, which is extra only if the back end has its own memory.
  std::int64_t downloaded = 0;
};

// A dense p x p matrix, and its copy as a `SparseMatrix`, which takes twice as much.
std::int64_t dense_residual_bytes(Index cols) { return 3 * bytes_of(cols, cols); }

Footprint factor_footprint(Backend& backend, Index rows, Shard shard, const Options& options) {
  const auto* given = std::get_if<double>(&options.threshold);
  const FitPlan plan = plan_fit(options, rows, shard.total);
  Index pairs = chance_pairs(rows, shard.total, given != nullptr ? *given : 0);
  if (options.repair || given == nullptr) pairs = std::min(pairs, max_pairs(options, shard.total));
  const Index cols = shard.count;
  pairs = static_cast<Index>(to_double(pairs) * (to_double(cols) / to_double(shard.total)));
  const std::int64_t data = array_bytes(rows, cols);
  const Workspace workspace = backend.workspace(rows, shard, pairs);
  // POET and FLW count their factors on a copy of the data.
  std::int64_t spectrum = kendall_bytes(backend, rows, shard.total) + workspace.spectrum +
                          (traits_of(options.method).self_normalises ? 0 : data);
  const bool is_tall = rows > shard.total;
  const bool is_shared = !backend.comm().is_single_rank();
  const std::int64_t square = is_tall ? array_bytes(shard.total, shard.total) : 0;
  if (const Index block = std::min(plan.kendall_block.value_or(rows), rows);
      is_tall && (block < rows || (is_shared && backend.comm().rank() == 0)))
    spectrum += gathered_block_bytes(backend, rows, shard.total, block);
  // Tyler's iteration and `tall_pairs` hold two bands of rows, and up to four p x p matrices.
  const std::int64_t in_bands =
      2 * band_bytes(backend.comm(), std::min(rows, kBandRows), shard.total) + 4 * square;
  if (is_tall) spectrum = std::max(spectrum, in_bands + workspace.spectrum);
  if (plan.holds_out_rows) {
    spectrum =
        std::max(spectrum, array_bytes(std::min(rows, shard.total), std::min(rows, shard.total)) +
                               fold_bytes(backend, rows, shard.total) + workspace.spectrum);
  }
  // Factors beyond these are charged to the budget when they are found.
  const auto* count = std::get_if<Index>(&options.factors);
  const std::int64_t factors = 2 * array_bytes(cols, count != nullptr ? *count : kMaxByEdge);
  Footprint needs{.downloaded = sparse_bytes(2 * pairs + cols) + factors / 2};
  needs.downloaded += 2 * square;
  if (is_shared && !is_tall) needs.host = ring_bytes(rows, cols);
  if (traits_of(options.method).has_dense_pilot || plan.threshold.blend > 0) {
    spectrum += 2 * array_bytes(cols, cols);
    needs.host =
        dense_residual_bytes(cols) + (traits_of(options.method).has_dense_pilot ? 2 * data : 0);
  }
  const std::int64_t steps = data + factors + std::max(spectrum, is_tall ? 0 : workspace.scan);
  const Index dense_side = std::min(cols, kSmallMatrix);
  const std::int64_t repair = factors + workspace.repair +
                              std::max(array_bytes(dense_side, dense_side), array_bytes(cols, 3));
  // Cross-validation fits a copy of the data while the original stays allocated. For tall data it
  // also keeps its p x p Kendall matrix.
  needs.backend = std::max(steps, repair) + (given != nullptr ? 0 : data + square);
  return needs;
}

Footprint shrinkage_footprint(Backend& backend, Index rows, Shard cols) {
  const std::int64_t vectors = array_bytes(cols.count, std::min(rows, cols.total));
  return {.backend = array_bytes(rows, cols.count) + vectors +
                     kendall_bytes(backend, rows, cols.total) +
                     backend.workspace(rows, cols, 0).spectrum,
          .host = cols.total > rows ? 2 * vectors : dense_residual_bytes(cols.total)};
}

}  // namespace

std::int64_t vector_bytes(Index rows, Shard cols) {
  return bytes_of(rows + cols.count, 20) + bytes_of(cols.total - cols.count, 10);
}

void require_memory(Backend& backend, Index rows, Index own_cols, const Options& options) {
  const Shard cols = backend.comm().shard(own_cols);
  MemoryBudget& host = backend.runtime().budget();
  const bool has_own_memory = &backend.memory().budget() != &host;
  Footprint needs;
  do {
    needs = traits_of(options.method).has_factors ? factor_footprint(backend, rows, cols, options)
                                                  : shrinkage_footprint(backend, rows, cols);
    needs.host += vector_bytes(rows, cols) + (has_own_memory ? needs.downloaded : needs.backend);
  } while (needs.host > host.available() && backend.runtime().give_up_a_thread());
  host.require(needs.host);
  if (has_own_memory) backend.memory().budget().require(needs.backend);
}

}  // namespace tailcov::detail
