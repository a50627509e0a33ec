#pragma once

#include <vector>

#include "core/data/centred_data.hpp"

namespace tailcov::detail {

/// Each column's scale: its root mean square, once each row that is larger than the median row has
/// been brought down to it. A row's size is its mean of |y_tj| / sd_j, with plain sds, since a
/// robust sd is near 0 for a column that is rarely non-zero.
std::vector<double> column_scales(CentredData& data);

}  // namespace tailcov::detail
