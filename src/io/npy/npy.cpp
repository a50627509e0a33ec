#include "io/npy/npy.hpp"

#include <algorithm>
#include <charconv>
#include <cstdint>
#include <cstring>
#include <utility>

#include "util/sizes.hpp"

namespace tailcov::detail {
namespace {

constexpr std::string_view kMagic = "\x93NUMPY";
constexpr std::size_t kLengthAt = 8;
constexpr std::size_t kMaxHeaderBytes = 1 << 16;

void require_header(bool valid) {
  if (!valid) throw FileError("its .npy header is damaged or cut short");
}

std::string_view skip(std::string_view text, std::string_view characters) {
  return text.substr(std::min(text.find_first_not_of(characters), text.size()));
}

// The rest of the dict's text, starting at this key's value. A Python string may have either quote.
std::string_view value_of(std::string_view dict, std::string_view key) {
  const std::size_t at =
      std::min(dict.find(fmt::format("'{}'", key)), dict.find(fmt::format("\"{}\"", key)));
  require_header(at != std::string_view::npos);
  return skip(dict.substr(at + key.size() + 2), ": \t\n");
}

// The spelling that NumPy itself writes, such as <f8, for any that numpy.dtype takes.
std::string usual_spelling(std::string_view type) {
  const bool is_swapped = type.starts_with('>');
  std::string code(type.substr(type.find_first_of("<>=|") == 0 ? 1 : 0));
  for (const auto& [word, letter] : {std::pair{"float", 'f'}, {"int", 'i'}, {"uint", 'u'}}) {
    for (const int bytes : {1, 2, 4, 8}) {
      if (code == fmt::format("{}{}", word, 8 * bytes)) code = fmt::format("{}{}", letter, bytes);
    }
  }
  for (const auto& [alias, usual] : {std::pair{"d", "f8"},
                                     {"double", "f8"},
                                     {"float", "f8"},
                                     {"f", "f4"},
                                     {"single", "f4"},
                                     {"e", "f2"},
                                     {"half", "f2"},
                                     {"q", "i8"},
                                     {"int", "i8"},
                                     {"i", "i4"},
                                     {"h", "i2"},
                                     {"b", "i1"},
                                     {"Q", "u8"},
                                     {"I", "u4"},
                                     {"H", "u2"},
                                     {"B", "u1"},
                                     {"?", "b1"},
                                     {"bool", "b1"}}) {
    if (code == alias) code = usual;
  }
  if (is_swapped) return '>' + code;
  return (type.starts_with('|') ? '|' : '<') + code;
}

std::vector<Index> parse_shape(std::string_view text) {
  require_header(text.starts_with('('));
  std::vector<Index> shape;
  for (text = skip(text.substr(1), " "); !text.starts_with(')');) {
    Index length = -1;
    const char* end = std::from_chars(text.data(), text.data() + text.size(), length).ptr;
    require_header(length >= 0);
    shape.push_back(length);
    text = skip(text.substr(end - text.data()), "L, ");
  }
  return shape;
}

}  // namespace

void NpyHeader::require_size(Index item_bytes, Index bytes) const {
  Index declared = item_bytes;
  for (const Index length : shape) {
    require_header(!__builtin_mul_overflow(declared, length, &declared));
  }
  if (declared == bytes) return;
  throw FileError(fmt::format("an array declares {} and has {}: the file is cut short or damaged",
                              counted(declared, "byte"), grouped(bytes)));
}

bool is_npy(std::string_view bytes) { return bytes.starts_with(kMagic); }

std::size_t npy_header_bytes(std::string_view preamble) {
  require_header(preamble.size() >= kNpyPreambleBytes && is_npy(preamble));
  const std::size_t width = preamble[kMagic.size()] == 1 ? 2 : 4;
  std::uint32_t length = 0;
  std::memcpy(&length, &preamble[kLengthAt], width);
  require_header(length >= kNpyPreambleBytes && length <= kMaxHeaderBytes);
  return kLengthAt + width + length;
}

NpyHeader parse_npy_header(std::string_view bytes) {
  require_header(npy_header_bytes(bytes) <= bytes.size());
  const std::string_view dict = bytes.substr(0, npy_header_bytes(bytes));
  const std::string_view type = value_of(dict, "descr");
  if (type.find_first_of("'\"") != 0)
    throw FileError("it holds records, not a plain array of numbers");
  const std::string_view order = value_of(dict, "fortran_order");
  require_header(order.starts_with("True") || order.starts_with("False"));
  return {.type = usual_spelling(type.substr(1, type.find(type[0], 1) - 1)),
          .shape = parse_shape(value_of(dict, "shape")),
          .fortran_order = order.starts_with("True")};
}

std::string encode_npy_header(const NpyHeader& header) {
  std::string dict = fmt::format("{{'descr': '{}', 'fortran_order': {}, 'shape': (", header.type,
                                 header.fortran_order ? "True" : "False");
  for (const Index length : header.shape) dict += fmt::format("{}, ", length);
  dict += "), }";
  // The values start at a multiple of 64 bytes.
  const Index preamble = kLengthAt + 2;
  dict.resize(round_up(preamble + std::ssize(dict) + 1, 64) - preamble - 1, ' ');
  dict += '\n';
  // Format version 1.0, and the dict's length in two little-endian bytes.
  const std::string version_and_length{1, 0, static_cast<char>(dict.size() % 256),
                                       static_cast<char>(dict.size() / 256)};
  return std::string(kMagic) + version_and_length + dict;
}

}  // namespace tailcov::detail
