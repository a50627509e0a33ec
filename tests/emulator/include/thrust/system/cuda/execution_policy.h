#pragma once

// Stands in for Thrust's CUDA policy. Thrust's own sequential algorithms run on the device's
// memory, after the stream's earlier work and with the caller's allocator.

#include <thrust/system/cpp/execution_policy.h>
#include <thrust/system/system_error.h>

#include "emulator/machine.hpp"

namespace tailcov::emulator {

template <class Allocator>
class ThrustPolicy : public decltype(thrust::cpp::par(std::declval<Allocator&>())) {
 public:
  ThrustPolicy(Allocator& allocator, cudaStream_t stream)
      : decltype(thrust::cpp::par(allocator))(allocator), blocking_(stream) {
    if (blocking_.fails())
      throw thrust::system::system_error(cudaErrorUnknown, thrust::generic_category());
  }

 private:
  Blocking blocking_;
};

template <class Allocator>
struct ThrustWithAllocator {
  ThrustPolicy<Allocator> on(cudaStream_t stream) const { return {*allocator, stream}; }

  Allocator* allocator;
};

}  // namespace tailcov::emulator

namespace thrust::cuda {

template <class Allocator>
tailcov::emulator::ThrustWithAllocator<Allocator> par(Allocator& allocator) {
  return {&allocator};
}

}  // namespace thrust::cuda
