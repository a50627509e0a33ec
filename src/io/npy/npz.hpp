#pragma once

// NumPy's .npz format: a zip archive of .npy files.

#include <zip.h>

#include <deque>
#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "io/npy/npy.hpp"
#include "tailcov/context.hpp"

namespace tailcov::detail {

template <class Value>
constexpr const char* kNpyType = std::is_same_v<Value, double> ? "<f8" : "<i8";

using Archive = std::unique_ptr<zip_t, decltype(&zip_discard)>;

class NpzWriter {
 public:
  explicit NpzWriter(const std::filesystem::path& path);

  /// The values, in column-major order, are not copied: they must last until `commit`.
  template <class Value>
  void add(const std::string& name, std::span<const Value> values, std::vector<Index> shape) {
    const bool is_matrix = shape.size() > 1;
    add_bytes(name, {kNpyType<Value>, std::move(shape), is_matrix}, raw_bytes(values));
  }
  template <class Value>
  void add(const std::string& name, const std::vector<Value>& values) {
    add<Value>(name, values, {std::ssize(values)});
  }
  void add_strings(const std::string& name, std::span<const std::string> strings,
                   std::vector<Index> shape);
  void commit();

 private:
  void add_bytes(const std::string& name, const NpyHeader& header, std::string_view values);

  /// libzip's callback for writing the archive to `file_`.
  static zip_int64_t serve(void* writer, void* data, zip_uint64_t length, zip_source_cmd_t command);

  OutputFile file_;
  // errno, after a write that failed.
  int failure_ = 0;
  // Headers and strings, which libzip does not read until `commit`.
  std::deque<std::string> kept_;
  Archive archive_;
};

class NpzReader {
 public:
  /// Refuses an archive whose arrays would be over the limits or the budget.
  NpzReader(const std::filesystem::path& path, const Context::Settings& settings);
  /// The same for an archive in memory, which must outlive the reader.
  NpzReader(std::span<const char> bytes, const Context::Settings& settings);

  [[nodiscard]] bool has(const std::string& name) const;

  template <class Value>
  std::vector<Value> read(const std::string& name) {
    Member member = open(name);
    std::vector<Value> values(count(member, kNpyType<Value>, sizeof(Value)));
    finish(member, values.data());
    return values;
  }
  /// Reads an array of any type of real number, as doubles.
  std::vector<double> read_numbers(const std::string& name);
  /// Reads an array's bytes, whatever its type.
  std::string read_bytes(const std::string& name);
  Matrix read_matrix(const std::string& name);
  /// Reads an array of strings, and throws `FileError` if it has more than `most`.
  std::vector<std::string> read_strings(const std::string& name, Index most);

 private:
  // An array whose header has been read.
  struct Member {
    std::unique_ptr<zip_file_t, decltype(&zip_fclose)> file;
    NpyHeader header;
    Index bytes;
  };

  void check_sizes(std::uint64_t archive_bytes, const Context::Settings& settings) const;
  Member open(const std::string& name);
  /// Checks the array's type and size, and returns its number of items.
  static Index count(const Member& member, const std::string& type, Index item_bytes);
  /// Reads the array's values, and checks their checksum.
  static void finish(Member& member, void* values);

  Archive archive_;
};

}  // namespace tailcov::detail
