#include "io/files.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <random>
#include <system_error>

namespace tailcov::detail {
namespace {

namespace fs = std::filesystem;

void require_success(bool succeeded) {
  if (!succeeded) throw FileError(std::generic_category().message(errno));
}

FileHandle open_file(const fs::path& path, const char* mode) {
  FileHandle file(std::fopen(path.c_str(), mode));
  require_success(file != nullptr);
  return file;
}

}  // namespace

FileBytes read_file(const fs::path& path) {
  const FileHandle file = open_file(path, "rbe");
  if (const std::size_t size = fs::is_regular_file(path) ? fs::file_size(path) : 0; size > 0) {
    void* mapped = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, fileno(file.get()), 0);
    require_success(mapped != MAP_FAILED);
    return {.bytes = {static_cast<const char*>(mapped), size},
            .owner = std::shared_ptr<void>(mapped, [size](void* start) { munmap(start, size); })};
  }
  const auto text = std::make_shared<std::string>();
  std::array<char, 1 << 16> chunk{};
  while (std::feof(file.get()) == 0) {
    text->append(chunk.data(), std::fread(chunk.data(), 1, chunk.size(), file.get()));
    require_success(std::ferror(file.get()) == 0);
  }
  return {.bytes = *text, .owner = text};
}

OutputFile::OutputFile(const fs::path& destination)
    : destination_(fs::weakly_canonical(destination)),
      temporary_(destination_.parent_path() /
                 concat(".tailcov-", std::hex, std::random_device{}(), '-', getpid())) {
  if (fs::exists(destination_) && !fs::is_regular_file(destination_)) {
    throw FileError("it exists and is not a regular file");
  }
  file_ = open_file(temporary_, "wbxe");
}

OutputFile::~OutputFile() {
  std::error_code ignored;
  fs::remove(temporary_, ignored);
}

void OutputFile::write(std::string_view bytes) {
  require_success(std::fwrite(bytes.data(), 1, bytes.size(), file_.get()) == bytes.size());
}

void OutputFile::commit() {
  require_success(std::fflush(file_.get()) == 0);
  // By name, since a library may have replaced the file that was opened.
  require_success(fsync(fileno(open_file(temporary_, "r+be").get())) == 0);
  if (fs::exists(destination_)) fs::permissions(temporary_, fs::status(destination_).permissions());
  fs::rename(temporary_, destination_);
}

}  // namespace tailcov::detail
