#pragma once

// The host's side of step V's scan. It cuts the pairs into parts, and queues the kernels of
// screen.hpp for many parts before it waits.

#include <vector>

#include "core/backend/threshold_ops.hpp"
#include "cuda/cuda_backend.hpp"
#include "cuda/threshold/pairs.hpp"
#include "cuda/threshold/screen.hpp"

namespace tailcov::detail::cuda {

/// Either screen, with its workspace for parts of up to `height()` x `width()` pairs.
class Screen {
 public:
  /// Sizes the parts for these columns, within an eighth of the free budget.
  Screen(Device& device, ScreenKind kind, const QuantisedColumns& columns);
  /// The workspace for the smallest parts.
  static std::int64_t least_bytes(ScreenKind kind);

  [[nodiscard]] Index height() const { return height_; }
  [[nodiscard]] Index width() const { return width_; }
  [[nodiscard]] ScanStatus* status() const { return status_.data(); }
  [[nodiscard]] Index patch_capacity() const { return patches_.size(); }

  /// Queues the screen of one part, and returns that part for the recheck.
  Part queue(const PartSide& rows, const PartSide& cols, double level);

 private:
  Device* device_;
  ScreenKind kind_;
  Index height_;
  Index width_;
  Buffer<Patch> patches_;
  Buffer<std::int32_t> products_;
  Buffer<ScanStatus> status_;
};

/// Appends to `pairs` those among the columns, and between them and each panel, that survive at the
/// cursor's final level.
void scan(Runtime& runtime, Device& device, ScreenKind kind, const Array& unit_columns,
          ThresholdCursor& cursor, const NextPanel& next_panel, Pairs& pairs);

/// The GPU's seconds for each pair, in a screen of made-up columns with several tiles for each
/// multiprocessor.
double time_screen(Device& device, ScreenKind kind);

}  // namespace tailcov::detail::cuda
