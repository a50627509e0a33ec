#include "core/repair.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "base/dense.hpp"
#include "base/text.hpp"
#include "core/krylov.hpp"
#include "core/sparse.hpp"

namespace tailcov::detail {
namespace {

// From 0.01 this reaches C = 2e10. A pair that outlasts it has a constant product, which no
// threshold in proportion to sqrt(theta) can remove.
constexpr Index kRungs = 300;

// Gershgorin: no eigenvalue is below 1 less the largest sum of a row's other entries.
bool is_diagonally_dominant(const SparseMatrix& correlations) {
  for (Index row = 0; row < size_of(correlations); ++row) {
    double sum = 0;
    for (Index at = correlations.row_starts[row]; at < correlations.row_starts[row + 1]; ++at) {
      sum += std::abs(correlations.values[at]);
    }
    if (2 - sum <= kLeastEigenvalue) return false;
  }
  return true;
}

}  // namespace

Index max_pairs(const Options& options, Index cols) {
  return options.max_pairs.value_or(std::max<Index>(2'000'000, 200 * cols));
}

bool is_safely_definite(Runtime& runtime, const SparseMatrix& correlations) {
  if (is_diagonally_dominant(correlations)) return true;
  const Index size = size_of(correlations);
  if (!is_nearly_dense_or_small(correlations)) {
    return lanczos_finds_all_above(
        [&](ConstBlock vector, Block result) { multiply(runtime, correlations, vector, result); },
        size, kLeastEigenvalue);
  }
  const Array shifted = dense::allocate(runtime, size, size);
  std::fill_n(shifted.data, shifted.stride * size, 0.0);
  add_to(correlations, shifted);
  for (Index j = 0; j < size; ++j) shifted(j, j) -= kLeastEigenvalue;
  return dense::cholesky(runtime, shifted);
}

Ladder repair_ladder(double asked, const Options& options, Index cols) {
  Ladder ladder{
      .rungs = {asked}, .max_pairs = std::numeric_limits<Index>::max(), .count_at = asked};
  if (!options.repair) return ladder;
  ladder.max_pairs = max_pairs(options, cols);
  ladder.rungs.resize(kRungs);
  for (Index k = 0; k < kRungs; ++k) ladder.rungs[k] = std::max(asked, 0.01) * std::pow(1.1, k);
  return ladder;
}

void settle_residual(Runtime& runtime, const Survivors& survivors, double asked,
                     const Options& options, ModelParts& parts) {
  // Every rung is tried in turn: under the hard rule, definiteness is not monotone in C.
  for (Index rung = survivors.lowest_rung(); rung < std::ssize(survivors.rungs()); ++rung) {
    Reservation held(runtime.memory(), 0);
    SparseMatrix correlations = survivors.correlations(rung, options.rule, held);
    const bool definite = is_safely_definite(runtime, correlations);
    if (!definite && options.repair) continue;
    const Index pairs = (std::ssize(correlations.values) - size_of(correlations)) / 2;
    parts.summary.threshold = {.asked = asked,
                               .used = survivors.rungs()[rung],
                               .raised_for_pairs = survivors.lowest_rung() > 0,
                               .raised_for_definiteness = rung > survivors.lowest_rung(),
                               .safely_definite = definite,
                               .pairs = pairs,
                               .pairs_lost = survivors.counted() - pairs};
    parts.residual = survivors.rescaled(std::move(correlations));
    return;
  }
  throw NumericalError(
      "no threshold repairs the residual: the product of two of its columns is constant");
}

}  // namespace tailcov::detail
