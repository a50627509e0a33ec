#include "cuda/threshold/pairs.hpp"

#include <utility>

#include "cuda/algorithms.hpp"
#include "cuda/threshold/sparse_correlation.hpp"

namespace tailcov::detail::cuda {

void Pairs::reserve(Index capacity) {
  Buffer<Pair> moved = device_->buffer<Pair>(capacity);
  device_->stream().copy(list_.data(), moved.data(), size_, cudaMemcpyDeviceToDevice);
  list_ = std::move(moved);
}

void Pairs::assign(std::span<const Pair> pairs, double level) {
  size_ = std::ssize(pairs);
  list_ = device_->buffer<Pair>(size_);
  device_->stream().copy(pairs.data(), list_.data(), size_, cudaMemcpyHostToDevice);
  prune(level);
}

std::optional<std::vector<Pair>> Pairs::select(PairFilter filter, Index most) const {
  const std::span<const Pair> pairs = list_.span().first(size_);
  const Index count = count_pairs(*device_, pairs, filter);
  if (count > most) return {};
  if (count == 0) return std::vector<Pair>{};
  const Buffer<Pair> selected = device_->buffer<Pair>(count);
  copy_pairs(*device_, pairs, filter, selected.data());
  return device_->stream().read(selected.span());
}

void Pairs::prune(double level) {
  size_ = keep_survivors(*device_, list_.span().first(size_), level);
}

std::unique_ptr<SparseCorrelation> Pairs::correlations(double level, ThresholdRule rule) const {
  return std::make_unique<DeviceSparseCorrelation>(*runtime_, *device_, list_.span().first(size_),
                                                   cols_, level, rule);
}

}  // namespace tailcov::detail::cuda
