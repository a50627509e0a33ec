#include "io/bytes.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>
#include <zlib.h>

#include <array>
#include <utility>

#include "io/limits.hpp"
#include "io/mapping.hpp"

namespace tailcov::detail {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t kChunk = 1 << 18;

struct ForeignFormat {
  std::string_view magic;
  // Text that must also occur in the first 4 KB.
  std::string_view mark;
  const char* advice;
};

constexpr const char* kExcel =
    "it is an Excel workbook (xlsx or xls); save the sheet as CSV, or read it in Python with "
    "tailcov.read_table, after pip install 'tailcov[excel]'";
constexpr const char* kArrow =
    "it is Parquet or Feather; read it in Python with tailcov.read_table, after pip install "
    "'tailcov[parquet]', or convert it to CSV";

constexpr std::array kForeignFormats{
    ForeignFormat{"PK\x03\x04", "[Content_Types].xml", kExcel},
    ForeignFormat{"PK\x03\x04", "xl/", kExcel},
    ForeignFormat{"PK\x03\x04", "docProps/", kExcel},
    ForeignFormat{"\xD0\xCF\x11\xE0", "", kExcel},
    ForeignFormat{"PK\x03\x04", "opendocument", "it is an OpenDocument file; save it as CSV"},
    ForeignFormat{"PK\x03\x04", "format_version.npy",
                  "it is a saved model, not data; 'tailcov export' reads it"},
    ForeignFormat{"PK\x03\x04", ".npy", "it is an .npz archive; save one array with numpy.save"},
    ForeignFormat{
        "PK\x03\x04", "",
        "it is a zip archive; if it is xlsx, save the sheet as CSV, and otherwise unzip it"},
    ForeignFormat{"PAR1\x15", "", kArrow},
    ForeignFormat{"PAR1\0"sv, "", kArrow},
    ForeignFormat{"ARROW1", "", kArrow},
    ForeignFormat{"CDF", "\0"sv, "it is classic NetCDF; convert it with nccopy -k nc4 OLD NEW"},
    ForeignFormat{"MATLAB ", "MAT-file", "it is a MAT-file; save the matrix with writematrix"},
    ForeignFormat{"X\n\0"sv, "", "it is R's binary format; save the table with write.csv"},
    ForeignFormat{"RDX", "\0"sv, "it is R's binary format; save the table with write.csv"},
    ForeignFormat{"\x80", "\0"sv, "it looks like a Python pickle; save the table as CSV or .npy"},
    ForeignFormat{"BZh", "1AY&SY",
                  "it is packed with bzip2; pipe it in: bzcat FILE | tailcov fit -"},
    ForeignFormat{"\xFD\x37zXZ", "",
                  "it is packed with xz; pipe it in: xzcat FILE | tailcov fit -"},
    ForeignFormat{"\x28\xB5\x2F\xFD", "",
                  "it is packed with zstd; pipe it in: zstdcat FILE | tailcov fit -"},
    ForeignFormat{"%PDF", "", "it is a PDF; the data must be CSV or .npy"},
    ForeignFormat{"<", "<html",
                  "it is a web page, which a failed download leaves; fetch it again"}};

// zlib's bytes are unsigned.
Bytef* unsigned_bytes(void* bytes) { return static_cast<Bytef*>(bytes); }

}  // namespace

Bytes::Bytes(const std::filesystem::path& path, Runtime& runtime) : runtime_(&runtime) {
  if (path == "-") {
    file_.reset(fdopen(fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0), "rb"));
    require_success(file_ != nullptr);
  } else {
    file_ = open_file(path, "rbe");
    if (std::filesystem::is_regular_file(path)) size_ = std::filesystem::file_size(path);
  }
  if (peek(2).starts_with("\x1F\x8B")) {
    packed_ = std::exchange(buffer_, {});
    ended_ = false;
    const auto end = [](z_stream* stream) {
      inflateEnd(stream);
      delete stream;
    };
    inflater_ = {new z_stream{}, end};
    if (inflateInit2(inflater_.get(), MAX_WBITS + 16) != Z_OK) throw std::bad_alloc();
    inflater_->next_in = unsigned_bytes(packed_.data());
    inflater_->avail_in = packed_.size();
  }
}

void Bytes::refuse_foreign_format() {
  const std::string_view head = peek(4096).substr(0, 4096);
  for (const auto& [magic, mark, advice] : kForeignFormats) {
    if (head.starts_with(magic) && head.find(mark) != std::string_view::npos)
      throw FileError(advice);
  }
}

std::string_view Bytes::peek(std::size_t count) {
  while (buffer_.size() - at_ < count && !ended_) {
    buffer_.erase(0, std::exchange(at_, 0));
    const std::size_t held = buffer_.size();
    buffer_.resize(held + kChunk);
    const std::span room(&buffer_[held], kChunk);
    buffer_.resize(held + (inflater_ ? unpack(room) : read_raw(room)));
    ended_ = buffer_.size() == held;
  }
  return std::string_view(buffer_).substr(at_);
}

std::size_t Bytes::read_raw(std::span<char> room) {
  if (std::feof(file_.get()) != 0) return 0;
  const std::size_t count = std::fread(room.data(), 1, room.size(), file_.get());
  require_success(std::ferror(file_.get()) == 0);
  raw_bytes_ += count;
  runtime_->report(size_ > 0 ? to_double(raw_bytes_) / to_double(size_) : 0);
  return count;
}

// Decompresses into `room`, and returns the number of bytes. A gzip file may hold several members,
// one after another, and zeros after them, as tape archives leave.
std::size_t Bytes::unpack(std::span<char> room) {
  z_stream& stream = *inflater_;
  stream.next_out = unsigned_bytes(room.data());
  stream.avail_out = room.size();
  while (stream.avail_out > 0) {
    if (stream.avail_in == 0) {
      packed_.resize(kChunk);
      stream.next_in = unsigned_bytes(packed_.data());
      stream.avail_in = read_raw(packed_);
      if (stream.avail_in == 0 && !within_member_) break;
    }
    if (!within_member_ && *stream.next_in == 0) {
      ++stream.next_in;
      --stream.avail_in;
      continue;
    }
    const int status = inflate(&stream, Z_NO_FLUSH);
    if (status != Z_OK && status != Z_STREAM_END) {
      throw FileError("its gzip stream is cut short or damaged");
    }
    within_member_ = status == Z_OK;
    if (!within_member_) inflateReset(&stream);
  }
  const std::size_t count = room.size() - stream.avail_out;
  unpacked_bytes_ += count;
  require_plausible_expansion(unpacked_bytes_, raw_bytes_ - stream.avail_in);
  return count;
}

Bytes::Mapping Bytes::map() const {
  if (!is_plain_file()) return {};
  const auto size = static_cast<std::size_t>(size_);
  void* mapped = mmap(nullptr, size, PROT_READ, MAP_PRIVATE, fileno(file_.get()), 0);
  require_success(mapped != MAP_FAILED);
  return {.bytes = {static_cast<const char*>(mapped), size},
          .owner = std::shared_ptr<void>(mapped, Unmap{size})};
}

}  // namespace tailcov::detail
