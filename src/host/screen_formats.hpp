#pragma once

#include "host/kernels.hpp"

namespace tailcov::detail {

/// For products that are summed two at a time into 16 bits. With values within +-90, such a sum is
/// at most 2 x 180 x 90 < 2^15, so x86's instruction for it never saturates. Runs of 128 rows let
/// the lanes hold values about 20 times u.
constexpr ScreenFormat split_lane_format(int left_width, int right_width) {
  return {.left_width = left_width,
          .right_width = right_width,
          .largest_value = 90,
          .split_lanes = true,
          .words_per_run = 32};
}

/// For AVX-512 VNNI: 24 of its 32 registers hold sums, which never need to be emptied.
constexpr ScreenFormat kVnniFormat{.left_width = 12,
                                   .right_width = 32,
                                   .largest_value = 127,
                                   .split_lanes = false,
                                   .words_per_run = std::int64_t{1} << 40};

}  // namespace tailcov::detail
