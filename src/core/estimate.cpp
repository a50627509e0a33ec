#include "core/estimate.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>
#include <variant>

#include "core/cross_validation.hpp"
#include "core/factor_count.hpp"
#include "core/ipsn.hpp"
#include "core/kendall.hpp"
#include "core/repair.hpp"
#include "core/sparse.hpp"

namespace tailcov::detail {
namespace {

// Between independent columns, sqrt(n) s / sqrt(theta) is about standard normal. The quarter added
// covers its error for a few dozen rows or more.
Index chance_pairs(Index rows, Index cols, double constant) {
  const double z = constant * threshold_rate(rows, cols) * std::sqrt(real(rows));
  const double share = std::min(1.25 * std::erfc(z / std::numbers::sqrt2), 1.0);
  return static_cast<Index>(std::min(share * real(cols) * real(cols - 1) / 2, 0x1p50));
}

// The host's vectors of length n or p, which are not counted one by one, and the eigenvectors.
std::int64_t vector_bytes(Index rows, Index cols, const Options& options) {
  return bytes_of(rows + cols, 12) + bytes_of(cols, most_factors(options));
}

}  // namespace

ModelParts estimate(Backend& backend, Array data, const Options& options) {
  Runtime& runtime = backend.runtime();
  const Reservation vectors(runtime.memory(), vector_bytes(data.rows, data.cols, options));
  const auto* given = std::get_if<double>(&options.threshold);
  const double asked = given != nullptr ? *given : runtime.step("cross-validate", [&] {
    return cross_validate_threshold(backend, data, options);
  });
  Survivors survivors(repair_ladder(asked, options, data.cols));
  ModelParts parts = ipsn(backend, std::move(data), options, survivors);
  runtime.step("repair", [&] { settle_residual(backend, survivors, asked, options, parts); });
  return parts;
}

void require_memory(Backend& backend, Index rows, Index cols, const Options& options) {
  const auto* given = std::get_if<double>(&options.threshold);
  Index pairs = chance_pairs(rows, cols, given != nullptr ? *given : 0);
  if (options.repair || given == nullptr) pairs = std::min(pairs, max_pairs(options, cols));
  const std::int64_t data = array_bytes(rows, cols);
  const Workspace workspace = backend.workspace(rows, cols, pairs);
  const std::int64_t steps =
      data + array_bytes(cols, most_factors(options)) +
      std::max(kendall_bytes(rows, cols) + workspace.spectrum, workspace.scan);
  const Index dense_side = std::min(cols, kSmallMatrix);
  const std::int64_t repair =
      workspace.repair + std::max(array_bytes(dense_side, dense_side), array_bytes(cols, 3));
  // Cross-validation fits a copy while the data waits.
  const std::int64_t own = std::max(steps, repair) + (given != nullptr ? 0 : data);
  MemoryLedger& host = backend.runtime().memory();
  if (&backend.memory() == &host) {
    host.require(vector_bytes(rows, cols, options) + own);
  } else {
    host.require(vector_bytes(rows, cols, options) + sparse_bytes(2 * pairs + cols));
    backend.memory().require(own);
  }
}

}  // namespace tailcov::detail
