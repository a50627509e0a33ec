#include "io/npy/npz.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>

#include "io/limits.hpp"
#include "io/npy/number_types.hpp"
#include "io/unicode.hpp"

namespace tailcov::detail {
namespace {

[[noreturn]] void refuse_archive(int code) {
  if (code == ZIP_ER_NOZIP) throw FileError("it is not an .npz archive, or it is cut short");
  zip_error_t error;
  zip_error_init_with_code(&error, code);
  const std::string message = zip_error_strerror(&error);
  zip_error_fini(&error);
  throw FileError(message);
}

Archive open_archive(const std::filesystem::path& path) {
  int code = 0;
  Archive archive(zip_open(path.c_str(), ZIP_RDONLY, &code), zip_discard);
  if (!archive) refuse_archive(code);
  return archive;
}

Archive open_archive(std::span<const char> bytes) {
  zip_source_t* source = zip_source_buffer_create(bytes.data(), bytes.size(), 0, nullptr);
  Archive archive(zip_open_from_source(source, ZIP_RDONLY, nullptr), zip_discard);
  if (archive) return archive;
  zip_source_free(source);
  refuse_archive(ZIP_ER_NOZIP);
}

zip_buffer_fragment_t fragment(std::string_view bytes) {
  void* start = const_cast<char*>(bytes.data());  // NOLINT(*-const-cast): libzip only reads it.
  return {.data = static_cast<zip_uint8_t*>(start), .length = bytes.size()};
}

void read_exactly(zip_file_t* file, void* into, Index bytes) {
  auto* next = static_cast<char*>(into);
  for (Index got = 0; bytes > 0; bytes -= got, next += got) {
    got = zip_fread(file, next, std::min<Index>(bytes, Index{1} << 30));
    if (got <= 0) throw FileError("it is damaged: an array is cut short");
  }
}

}  // namespace

NpzWriter::NpzWriter(const std::filesystem::path& path)
    : file_(path), archive_(nullptr, zip_discard) {
  zip_source_t* sink = zip_source_function_create(serve, this, nullptr);
  archive_.reset(zip_open_from_source(sink, ZIP_CREATE | ZIP_TRUNCATE, nullptr));
  if (archive_) return;
  zip_source_free(sink);
  throw std::bad_alloc();
}

// libzip would otherwise write a named temporary file, which a killed process leaves behind.
zip_int64_t NpzWriter::serve(void* writer, void* data, zip_uint64_t length,
                             zip_source_cmd_t command) {
  NpzWriter& self = *static_cast<NpzWriter*>(writer);
  std::FILE* file = self.file_.handle();
  const auto checked = [&](bool succeeded, zip_int64_t result) -> zip_int64_t {
    if (!succeeded) self.failure_ = errno;
    return succeeded ? result : -1;
  };
  const auto* seek = static_cast<const zip_source_args_seek_t*>(data);
  switch (command) {
    case ZIP_SOURCE_SUPPORTS:
      return ZIP_SOURCE_SUPPORTS_WRITABLE;
    case ZIP_SOURCE_WRITE:
      return checked(std::fwrite(data, 1, length, file) == length,
                     static_cast<zip_int64_t>(length));
    case ZIP_SOURCE_SEEK_WRITE:
      return checked(fseeko(file, seek->offset, seek->whence) == 0, 0);
    case ZIP_SOURCE_TELL_WRITE:
      return ftello(file);
    case ZIP_SOURCE_ERROR: {
      const zip_error_t error{.zip_err = ZIP_ER_WRITE, .sys_err = self.failure_, .str = nullptr};
      return zip_error_to_data(&error, data, length);
    }
    default:
      return 0;
  }
}

void NpzWriter::add_strings(const std::string& name, std::span<const std::string> strings,
                            std::vector<Index> shape) {
  std::size_t width = 1;
  for (const std::string& text : strings) width = std::max(width, to_utf32(text).size());
  std::string& bytes = kept_.emplace_back();
  for (const std::string& text : strings) {
    std::u32string points = to_utf32(text);
    points.resize(width);
    bytes += raw_bytes<char32_t>(points);
  }
  add_bytes(name, {.type = fmt::format("<U{}", width), .shape = std::move(shape)}, bytes);
}

void NpzWriter::add_bytes(const std::string& name, const NpyHeader& header,
                          std::string_view values) {
  const std::array parts{fragment(kept_.emplace_back(encode_npy_header(header))), fragment(values)};
  zip_source_t* source =
      zip_source_buffer_fragment(archive_.get(), parts.data(), values.empty() ? 1 : 2, 0);
  const zip_int64_t index =
      source == nullptr ? -1 : zip_file_add(archive_.get(), (name + ".npy").c_str(), source, 0);
  if (index < 0) zip_source_free(source);
  // Doubles hardly compress.
  if (index < 0 || zip_set_file_compression(archive_.get(), index, ZIP_CM_STORE, 0) != 0) {
    throw FileError(zip_strerror(archive_.get()));
  }
}

void NpzWriter::commit() {
  // Closing writes the archive, and frees it only if that succeeds.
  zip_t* archive = archive_.release();
  if (zip_close(archive) != 0) {
    archive_.reset(archive);
    throw FileError(zip_strerror(archive));
  }
  file_.commit();
}

NpzReader::NpzReader(const std::filesystem::path& path, const Context::Settings& settings)
    : archive_(open_archive(path)) {
  check_sizes(std::filesystem::file_size(path), settings);
}

NpzReader::NpzReader(std::span<const char> bytes, const Context::Settings& settings)
    : archive_(open_archive(bytes)) {
  check_sizes(bytes.size(), settings);
}

bool NpzReader::has(const std::string& name) const {
  return zip_name_locate(archive_.get(), (name + ".npy").c_str(), 0) >= 0;
}

void NpzReader::check_sizes(std::uint64_t archive_bytes, const Context::Settings& settings) const {
  std::int64_t declared = 0;
  for (Index k = 0; k < zip_get_num_entries(archive_.get(), 0); ++k) {
    zip_stat_t status{};
    zip_stat_index(archive_.get(), k, 0, &status);
    declared += static_cast<std::int64_t>(std::min(status.size, zip_uint64_t{1} << 60));
    if (status.comp_method == ZIP_CM_STORE && status.size > archive_bytes) {
      throw FileError("it is damaged: an array declares more bytes than the file has");
    }
    require_plausible_expansion(declared, static_cast<std::int64_t>(archive_bytes));
  }
  require_within_budget(declared, settings);
}

NpzReader::Member NpzReader::open(const std::string& name) {
  const std::string entry = name + ".npy";
  zip_stat_t status;
  if (zip_stat(archive_.get(), entry.c_str(), 0, &status) != 0) {
    throw FileError(fmt::format("it is not a whole tailcov model: it has no '{}'", name));
  }
  Member member{
      .file = {zip_fopen(archive_.get(), entry.c_str(), 0), zip_fclose}, .header = {}, .bytes = 0};
  if (!member.file) throw FileError(fmt::format("it is damaged: {}", zip_strerror(archive_.get())));
  std::string header(kNpyPreambleBytes, '\0');
  read_exactly(member.file.get(), header.data(), kNpyPreambleBytes);
  header.resize(npy_header_bytes(header));
  read_exactly(member.file.get(), &header[kNpyPreambleBytes],
               std::ssize(header) - Index{kNpyPreambleBytes});
  member.header = parse_npy_header(header);
  member.bytes = static_cast<Index>(status.size - header.size());
  return member;
}

Index NpzReader::count(const Member& member, const std::string& type, Index item_bytes) {
  if (member.header.type != type) {
    throw FileError(
        fmt::format("an array of type {} should be '{}'", in_quotes(member.header.type), type));
  }
  member.header.require_size(item_bytes, member.bytes);
  return member.bytes / item_bytes;
}

void NpzReader::finish(Member& member, void* values) {
  read_exactly(member.file.get(), values, member.bytes);
  // libzip compares checksums when a read meets the end.
  char extra = 0;
  if (zip_fread(member.file.get(), &extra, 1) != 0) {
    throw FileError("it is damaged: an array does not match its checksum");
  }
}

std::vector<double> NpzReader::read_numbers(const std::string& name) {
  Member member = open(name);
  const NumberType& type = number_type(member.header.type);
  std::vector<double> values(count(member, member.header.type, type.bytes));
  std::string bytes(member.bytes, '\0');
  finish(member, bytes.data());
  type.widen(bytes, member.header.type[0] == '>', values.data());
  return values;
}

std::string NpzReader::read_bytes(const std::string& name) {
  Member member = open(name);
  std::string bytes(member.bytes, '\0');
  finish(member, bytes.data());
  return bytes;
}

Matrix NpzReader::read_matrix(const std::string& name) {
  Member member = open(name);
  count(member, kNpyType<double>, sizeof(double));
  const std::vector<Index>& shape = member.header.shape;
  // NumPy marks a single row or column as row-major, whichever it was.
  if (shape.size() != 2 || (!member.header.fortran_order && std::min(shape[0], shape[1]) > 1)) {
    throw FileError(fmt::format("its '{}' is not a matrix in Fortran order", name));
  }
  Matrix matrix(shape[0], shape[1]);
  finish(member, matrix.data());
  return matrix;
}

std::vector<std::string> NpzReader::read_strings(const std::string& name, Index most) {
  Member member = open(name);
  const std::string& type = member.header.type;
  int width = 1;
  if (type.starts_with("<U")) std::from_chars(&type[2], type.data() + type.size(), width);
  width = std::max(width, 1);
  const Index items = count(member, fmt::format("<U{}", width), width * Index{sizeof(char32_t)});
  if (items > most)
    throw FileError(fmt::format("it is damaged: its '{}' has too many texts", name));
  std::u32string points(items * width, 0);
  finish(member, points.data());
  std::vector<std::string> strings;
  for (Index k = 0; k < items; ++k) {
    const auto padded = std::u32string_view(points).substr(k * width, width);
    strings.push_back(to_utf8(padded.substr(0, padded.find_last_not_of(U'\0') + 1)));
  }
  return strings;
}

}  // namespace tailcov::detail
