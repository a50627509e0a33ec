#pragma once

#include <span>

#include "core/backend/pair.hpp"
#include "core/backend/pair_set.hpp"
#include "cuda/device/device.hpp"
#include "cuda/model/sparse_rows.hpp"
#include "runtime/runtime.hpp"

namespace tailcov::detail::cuda {

/// A `SparseCorrelation` in device memory.
class DeviceSparseCorrelation final : public SparseCorrelation {
 public:
  /// Builds `size` rows from pairs in any order.
  DeviceSparseCorrelation(Runtime& runtime, Device& device, std::span<const Pair> pairs, Index size,
                          double level, ThresholdRule rule);

  [[nodiscard]] SparseRows rows() const {
    return {starts_.size() - 1, starts_.data(), columns_.data(), values_.data()};
  }

  [[nodiscard]] Index size() const override { return starts_.size() - 1; }
  [[nodiscard]] Index entries() const override { return values_.size(); }
  double largest_row_sum() override;
  void multiply(ConstBlock columns, Block result) override;
  void shrink(std::span<const double> factors) override;
  void to_dense(double diagonal, Array& result) override;
  SparseMatrix release_rescaled(std::span<const double> sds) override;

 private:
  Runtime* runtime_;
  Device* device_;
  Reservation on_host_;
  Buffer<Index> starts_;
  Buffer<Index> columns_;
  Buffer<double> values_;
};

}  // namespace tailcov::detail::cuda
