#pragma once

// Scores and conditional means of observations, which may have missing cells (NaN). Each is a
// column here. An infinite value throws `DataError`.

#include <cstdint>
#include <functional>

#include "core/model/inverse.hpp"

namespace tailcov::detail {

/// The model's own operations, whose factorisation it keeps.
struct WholeModel {
  CovarianceSolve solve;
  std::function<const Inverse&()> inverse;
};

enum class Score : std::uint8_t { squared_mahalanobis, log_likelihood };

/// Writes the score of each observation's observed cells to the single row `scores`, and overwrites
/// the observations.
void score(Runtime& runtime, const ModelParts& parts, const WholeModel& whole, Score kind,
           Block observations, Block scores);

/// Replaces each missing cell by its mean given the observation's other cells.
void impute(Runtime& runtime, const ModelParts& parts, const WholeModel& whole, Block observations);

/// ln det covariance, from the inverse of the scatter.
LogDeterminant covariance_log_determinant(Runtime& runtime, const ModelParts& parts,
                                          const Inverse& inverse);

}  // namespace tailcov::detail
