#pragma once

// Copies to, from and within the device. Each is ordered on the device's stream.

#include <span>
#include <vector>

#include "cuda/device/device.hpp"
#include "runtime/runtime.hpp"

namespace tailcov::detail::cuda {

/// Copies a matrix of any type and order, from the host or the device. A host matrix has been read
/// in full when this returns, although its last pieces may still be on their way.
void upload(Runtime& runtime, Device& device, const MatrixView& from, Block to);
/// Copies a long array to the host through the pinned buffers, on all threads, and converts its
/// type. It serves doubles, and 32-bit indices that become `Index`.
template <class From, class To>
void download(Runtime& runtime, Device& device, std::span<const From> values, To* to);
/// Copies a block to the host, in that way if it is large.
void download(Runtime& runtime, Device& device, ConstBlock from, Block to);
/// Copies another GPU's values to this one, and waits. That GPU must have finished writing them.
template <class Value>
void copy_from_peer(Device& device, const Device& peer, std::span<const Value> from, Value* to) {
  const PeerAccess access(peer.resources().pool.get(), peer.number(), device.number());
  device.stream().copy(from.data(), to, std::ssize(from), cudaMemcpyDefault);
}
/// Copies a block to one of the same size.
void copy(Device& device, ConstBlock from, Block to, cudaMemcpyKind direction);
/// The number of doubles in a staging buffer: 1/32 of the free budget, up to a pinned buffer's
/// size.
Index staging_size(Device& device);

// These two are in convert.cu.

/// Copies device values of either type and order into a column-major block of doubles.
void convert(Device& device, const MatrixView& from, Block to);
/// to(i, j) = from(rows[i], cols[j]), on the device.
void select(Device& device, ConstBlock from, std::span<const Index> rows,
            std::span<const Index> cols, Block to);

}  // namespace tailcov::detail::cuda
