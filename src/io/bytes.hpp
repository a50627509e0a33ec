#pragma once

// The reader's first layer: the bytes of a file or of standard input, decompressed if they are
// gzipped.

#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "io/files.hpp"
#include "runtime/runtime.hpp"

struct z_stream_s;  // NOLINT(*-identifier-naming): zlib's.

namespace tailcov::detail {

class Bytes : NonMovable {
 public:
  /// Opens the file; "-" is standard input.
  Bytes(const std::filesystem::path& path, Runtime& runtime);
  /// Bytes that are in memory already.
  Bytes(Runtime& runtime, std::string text)
      : runtime_(&runtime), buffer_(std::move(text)), ended_(true) {}

  /// Throws a `FileError` with advice if the next bytes start a format that tailcov cannot read,
  /// such as Excel's.
  void refuse_foreign_format();

  /// The next bytes, without consuming them: at least `count`, or all that are left. The view is
  /// valid until the next call.
  std::string_view peek(std::size_t count = 1);
  void skip(std::size_t count) { at_ += count; }

  struct Mapping {
    std::string_view bytes;
    std::shared_ptr<const void> owner;
  };
  /// Maps the whole file into memory. The result is empty for a pipe or a gzipped file.
  [[nodiscard]] Mapping map() const;

  /// Whether it is a regular file that is not gzipped.
  [[nodiscard]] bool is_plain_file() const { return size_ > 0 && !inflater_; }
  [[nodiscard]] Runtime& runtime() const { return *runtime_; }

 private:
  std::size_t read_raw(std::span<char> room);
  std::size_t unpack(std::span<char> room);

  Runtime* runtime_;
  FileHandle file_;
  // The file's size, or 0 if it is not a regular file.
  std::int64_t size_ = 0;
  std::int64_t raw_bytes_ = 0;
  std::int64_t unpacked_bytes_ = 0;
  std::string buffer_;
  std::size_t at_ = 0;
  bool ended_ = false;

  std::shared_ptr<z_stream_s> inflater_;
  std::string packed_;
  bool within_member_ = false;
};

}  // namespace tailcov::detail
