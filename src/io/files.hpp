#pragma once

#include <cstdio>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "base/pinned.hpp"
#include "base/text.hpp"
#include "tailcov/error.hpp"

namespace tailcov::detail {

/// Runs `work`, and puts the path before the message of any `FileError`.
template <class Work>
auto on_file(const std::filesystem::path& path, Work work) {
  try {
    return work();
  } catch (const FileError& error) {
    throw FileError(concat(path.string(), ": ", error.what()));
  } catch (const std::filesystem::filesystem_error& error) {
    throw FileError(concat(path.string(), ": ", error.code().message()));
  } catch (const std::bad_alloc&) {
    throw MemoryError(concat(path.string(), ": the system refused the memory for it"), 0);
  }
}

struct CloseFile {
  void operator()(std::FILE* file) const { static_cast<void>(std::fclose(file)); }
};

using FileHandle = std::unique_ptr<std::FILE, CloseFile>;

struct FileBytes {
  std::string_view bytes;
  std::shared_ptr<const void> owner;
};

/// A regular file is mapped; a pipe is read.
FileBytes read_file(const std::filesystem::path& path);

/// A file that is written beside its destination, and takes its place on `commit`.
/// Until then an earlier file stays as it was.
class OutputFile : Pinned {
 public:
  explicit OutputFile(const std::filesystem::path& destination);
  ~OutputFile();

  void write(std::string_view bytes);
  /// For a library that wants to write the file itself.
  [[nodiscard]] const std::filesystem::path& temporary_path() const { return temporary_; }
  void commit();

 private:
  std::filesystem::path destination_;
  std::filesystem::path temporary_;
  FileHandle file_;
};

}  // namespace tailcov::detail
