#pragma once

#include <memory>
#include <span>
#include <vector>

#include "cuda/device/device.hpp"

namespace tailcov::detail::cuda {

/// Owns device allocations of any type, which are all freed when it is destroyed.
class Arena {
 public:
  /// Whether the memory must outlive the call that allocates it.
  enum class Lifetime : std::uint8_t { this_call, lasting };

  explicit Arena(Lifetime lifetime) : lifetime_(lifetime) {}

  template <class Value>
  std::span<Value> take(Device& device, Index count) {
    if (lifetime_ == Lifetime::lasting) {
      held_.push_back(device.lasting(bytes_of<Value>(count)));
    } else {
      const auto buffer = std::make_shared<Buffer<Value>>(device.buffer<Value>(count));
      held_.emplace_back(buffer, buffer->data());
    }
    return {static_cast<Value*>(held_.back().get()), static_cast<std::size_t>(count)};
  }

  Block block(Device& device, Index rows, Index cols) {
    return {take<double>(device, rows * cols).data(), rows, cols, rows};
  }

  template <class Value>
  std::span<Value> copy_of(Device& device, const std::vector<Value>& host) {
    const std::span values = take<Value>(device, std::ssize(host));
    device.stream().copy(host.data(), values.data(), std::ssize(host), cudaMemcpyHostToDevice);
    return values;
  }

 private:
  Lifetime lifetime_;
  std::vector<std::shared_ptr<void>> held_;
};

}  // namespace tailcov::detail::cuda
