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

// Calls take(first, part) for parts of the values that are in pinned memory, on all threads. The
// next piece is transferred meanwhile.
template <class Value, class Take>
void download_pieces(Runtime& runtime, Device& device, std::span<const Value> values, Take take) {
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
  start(0);
  for (Index first = 0; first < count; first += kPiece) {
    start(first + kPiece);
    buffer_for(first).transferred.wait();
    const auto* piece = static_cast<const Value*>(buffer_for(first).memory.get());
    runtime.for_ranges(std::min(kPiece, count - first), columns_per_task(1),
                       [&](Index begin, Index end) {
                         take(first + begin, std::span(piece + begin, piece + end));
                       });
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

template <class From, class To>
void download(Runtime& runtime, Device& device, std::span<const From> values, To* to) {
  download_pieces(runtime, device, values, [&](Index first, std::span<const From> part) {
    std::ranges::copy(part, to + first);
  });
}

template void download(Runtime&, Device&, std::span<const double>, double*);
template void download(Runtime&, Device&, std::span<const std::int32_t>, Index*);

// The columns' padding goes down too, and the host skips it.
void download(Runtime& runtime, Device& device, ConstBlock from, Block to) {
  if (bytes_of(from.size()) <= PinnedBuffer::kBytes || from.stride >= from.rows + kRowPadding) {
    copy(device, from, to, cudaMemcpyDeviceToHost);
    return;
  }
  const std::span values(from.data, from.column(from.cols - 1) + from.rows);
  download_pieces(runtime, device, values, [&](Index first, std::span<const double> part) {
    const Index end = first + std::ssize(part);
    for (Index j = first / from.stride; j * from.stride < end; ++j) {
      const Index top = j * from.stride;
      const Index begin = std::max(first, top);
      const Index count = std::min(end, top + from.rows) - begin;
      if (count > 0) std::copy_n(&part[begin - first], count, &to(begin - top, j));
    }
  });
}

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
