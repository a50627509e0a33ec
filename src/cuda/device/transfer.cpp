#include "cuda/device/transfer.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <variant>

namespace tailcov::detail::cuda {
namespace {

// Uploads a host matrix in pieces, each of which passes through three stages:
//   1. The host's threads copy it into a pinned buffer.
//   2. The stream of transfers copies that into a staging buffer on the device.
//   3. A kernel on the call's stream converts its type and order.
// There are two buffers of each kind, so the stages of successive pieces overlap.
template <class Value>
class Uploader {
 public:
  Uploader(Runtime& runtime, Device& device, Index piece_size, Index pieces)
      : runtime_(runtime), device_(device), resources_(device.resources()) {
    for (Index slot = 0; slot < std::min<Index>(pieces, 2); ++slot) {
      staging_[slot] = device.buffer<Value>(piece_size);
      resources_.staging_is_free[slot].record(device.stream());
    }
  }

  void send(const MatrixView& piece, Block to) {
    const PinnedBuffer& pinned = resources_.pinned[slot_];
    const Event& staging_is_free = resources_.staging_is_free[slot_];
    Value* staging = staging_[slot_].data();
    slot_ = 1 - slot_;

    pinned.transferred.wait();
    pack(piece, static_cast<Value*>(pinned.memory.get()));

    resources_.transfers.wait_for(staging_is_free);
    resources_.transfers.start_copy(pinned.memory.get(), staging, bytes_of<Value>(to.size()),
                                    cudaMemcpyHostToDevice);
    pinned.transferred.record(resources_.transfers);

    device_.stream().wait_for(pinned.transferred);
    convert(device_, {staging, to.rows, to.cols, piece.order(), 0, MemorySpace::device}, to);
    staging_is_free.record(device_.stream());
  }

 private:
  // Copies the piece in its own order, without the gaps between its columns or rows.
  void pack(const MatrixView& piece, Value* packed) {
    const MatrixView lines = piece.order() == Order::column_major ? piece : piece.transposed();
    const Value* values = std::get<const Value*>(lines.data());
    const Index length = lines.rows();
    runtime_.for_ranges(lines.cols(), columns_per_task(length), [&](Index begin, Index end) {
      for (Index line = begin; line < end; ++line)
        std::copy_n(values + line * lines.stride(), length, packed + line * length);
    });
  }

  Runtime& runtime_;
  Device& device_;
  const Resources& resources_;
  std::array<Buffer<Value>, 2> staging_;
  int slot_ = 0;
};

// A piece spans the matrix's shorter side, or is square if that side is long too. So in either
// order, both the host's copy and the kernel work on long runs of values.
template <class Value>
void upload_from_host(Runtime& runtime, Device& device, const MatrixView& from, Block to) {
  const Index capacity = staging_size(device);
  const auto square = static_cast<Index>(std::sqrt(to_double(capacity)));
  const Index height = std::min(to.rows, std::max(capacity / to.cols, square));
  const Index width = std::min(to.cols, capacity / height);
  Uploader<Value> uploader(runtime, device, height * width,
                           ceil_div(to.rows, height) * ceil_div(to.cols, width));
  try {
    for (Index col = 0; col < to.cols; col += width) {
      for (Index row = 0; row < to.rows; row += height) {
        const Index rows = std::min(height, to.rows - row);
        const Index cols = std::min(width, to.cols - col);
        uploader.send(from.block(row, col, rows, cols), to.block(row, col, rows, cols));
      }
    }
  } catch (...) {
    // The staging buffers are about to be freed, and the call's stream may not yet be waiting for
    // the last transfer into them.
    ignore(cudaStreamSynchronize(device.resources().transfers.get()));
    throw;
  }
}

}  // namespace

Index staging_size(Device& device) {
  const std::int64_t bytes = std::min(device.budget().available() / 32, PinnedBuffer::kBytes);
  return std::max<Index>(bytes / Index{sizeof(double)}, 64);
}

void upload(Runtime& runtime, Device& device, const MatrixView& from, Block to) {
  if (to.size() == 0) return;
  std::visit(
      [&]<class Value>(const Value* values) {
        device.check_space(values, from.space());
        if (from.space() == MemorySpace::device) {
          convert(device, from, to);
        } else {
          upload_from_host<Value>(runtime, device, from, to);
        }
      },
      from.data());
}

// The host appends each piece to the result while the next is transferred. Appending writes the
// result's memory once, where resizing it first would write it twice.
template <class Value>
std::vector<Value> download(Device& device, std::span<const Value> values) {
  constexpr Index kPiece = PinnedBuffer::kBytes / sizeof(Value);
  const Index count = std::ssize(values);
  const auto buffer_for = [&](Index first) -> const PinnedBuffer& {
    return device.resources().pinned[first / kPiece % 2];
  };
  const auto start = [&](Index first) {
    if (first >= count) return;
    device.stream().start_copy(values.data() + first, buffer_for(first).memory.get(),
                               bytes_of<Value>(std::min(kPiece, count - first)),
                               cudaMemcpyDeviceToHost);
    buffer_for(first).transferred.record(device.stream());
  };
  std::vector<Value> result;
  result.reserve(count);
  advise_huge_pages(result.data(), bytes_of<Value>(count));
  start(0);
  for (Index first = 0; first < count; first += kPiece) {
    start(first + kPiece);
    buffer_for(first).transferred.wait();
    const auto* piece = static_cast<const Value*>(buffer_for(first).memory.get());
    result.insert(result.end(), piece, piece + std::min(kPiece, count - first));
  }
  return result;
}

template std::vector<double> download(Device&, std::span<const double>);
template std::vector<Index> download(Device&, std::span<const Index>);

void copy(Device& device, ConstBlock from, Block to, cudaMemcpyKind direction) {
  device.stream().copy({.from = from.data,
                        .from_pitch = bytes_of(from.stride),
                        .to = to.data,
                        .to_pitch = bytes_of(to.stride),
                        .bytes = bytes_of(to.rows),
                        .count = to.cols},
                       direction);
}

}  // namespace tailcov::detail::cuda
