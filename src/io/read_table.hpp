#pragma once

// `read_tables` for the commands and for Python, which need more than a `Table`.

#include <filesystem>
#include <functional>
#include <optional>
#include <span>

#include "io/frame.hpp"
#include "runtime/runtime.hpp"

namespace tailcov::detail {

/// Gives the frame of a source that the library cannot read itself, or nothing to leave it to the
/// library. It is as `read_text_table` or a reader of arrays would give it.
using OtherFormats =
    std::function<std::optional<Frame>(const std::filesystem::path&, const ReadOptions&, Runtime&)>;

struct FinishedFrame {
  [[nodiscard]] Table table() && {
    return {frame.values(), std::move(frame.labels), frame.stored.storage, std::move(description),
            std::move(frame.warnings)};
  }

  Frame frame;
  std::string description;
  /// Whether the frame has only this rank's columns.
  bool is_share = false;
};

/// With several ranks, the call is collective, and each reads only its own range of the columns if
/// the format and the options allow. That takes one HDF5 file, and neither `prices` nor
/// `drop_missing`, which need whole rows.
FinishedFrame read_frames(std::span<const std::filesystem::path> paths, const ReadOptions& options,
                          const Context& context, const OtherFormats& others = {},
                          const Communicator& comm = {});

}  // namespace tailcov::detail
