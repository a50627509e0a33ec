#include <array>
#include <string_view>

#include "io/csv_reader.hpp"
#include "io/files.hpp"
#include "io/npy.hpp"
#include "tailcov/io.hpp"

namespace tailcov {

using namespace detail;

namespace {

struct ForeignFormat {
  std::string_view magic;
  const char* advice;
};

constexpr std::array kForeignFormats{
    ForeignFormat{"\x1F\x8B", "it is compressed; unpack it with gunzip"},
    ForeignFormat{"PK\x03\x04",
                  "it is a zip archive, such as .xlsx or .npz; save it as CSV or .npy"},
    ForeignFormat{"\xFF\xFE", "it is UTF-16 text; save it as UTF-8"},
    ForeignFormat{"\xFE\xFF", "it is UTF-16 text; save it as UTF-8"}};

}  // namespace

Table read_table(const std::filesystem::path& path) {
  return on_file(path, [&] {
    const FileBytes file = read_file(path);
    if (is_npy(file.bytes)) return read_npy(file);
    for (const auto& [magic, advice] : kForeignFormats) {
      if (file.bytes.starts_with(magic)) throw FileError(advice);
    }
    if (file.bytes.find('\0') != std::string_view::npos) {
      throw FileError("it is neither UTF-8 text nor .npy");
    }
    return read_csv(file.bytes);
  });
}

}  // namespace tailcov
