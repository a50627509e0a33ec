#pragma once

#include <cstdint>
#include <optional>

#include "core/model/inverse.hpp"

namespace tailcov::detail {

/// `Model::sample`. A seed gives the same first rows for any count, and on any number of threads.
Matrix draw_rows(Runtime& runtime, const ModelParts& parts, const CovarianceSolve& solve,
                 Index count, std::optional<double> df, std::uint64_t seed);

}  // namespace tailcov::detail
