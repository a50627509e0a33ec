#pragma once

#include <optional>

#include "io/bytes.hpp"
#include "io/frame.hpp"

namespace tailcov::detail {

/// Reads what scipy.sparse.save_npz wrote, as a dense table. For any other bytes it returns
/// nothing, and consumes none.
std::optional<Frame> read_scipy_npz(Bytes& bytes, const std::vector<std::string>& missing);

}  // namespace tailcov::detail
