#pragma once

#include <memory>

#include "core/backend/pair.hpp"
#include "core/backend/pair_set.hpp"
#include "cuda/device/device.hpp"
#include "runtime/runtime.hpp"

namespace tailcov::detail::cuda {

/// A `PairSet` in device memory, in no particular order. All of its work is on the device's stream.
class Pairs final : public PairSet {
 public:
  Pairs(Runtime& runtime, Device& device, Index cols)
      : runtime_(&runtime), device_(&device), cols_(cols) {}

  /// The whole buffer. After a kernel has appended to it, call `set_size`.
  [[nodiscard]] std::span<Pair> storage() const { return list_.span(); }
  void set_size(Index size) { size_ = size; }
  /// Moves the pairs to a buffer of exactly this capacity.
  void reserve(Index capacity);
  /// Replaces the list by those of the host's pairs that survive at this level.
  void assign(std::span<const Pair> pairs, double level);

  [[nodiscard]] Index size() const override { return size_; }
  [[nodiscard]] std::vector<Pair> on_host() const override {
    return device_->stream().read(list_.span().first(size_));
  }
  [[nodiscard]] std::optional<std::vector<Pair>> select(PairFilter filter,
                                                        Index most) const override;
  void prune(double level) override;
  [[nodiscard]] std::unique_ptr<SparseCorrelation> correlations(double level,
                                                                ThresholdRule rule) const override;

 private:
  Runtime* runtime_;
  Device* device_;
  Index cols_;
  Buffer<Pair> list_;
  Index size_ = 0;
};

}  // namespace tailcov::detail::cuda
