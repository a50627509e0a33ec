#include "io/sparse/scipy_npz.hpp"

#include "io/limits.hpp"
#include "io/npy/npz.hpp"
#include "io/sparse/dense_sum.hpp"

namespace tailcov::detail {
namespace {

constexpr const char* kDamagedSparse = "it is damaged: its indices do not suit its shape and data";

// Expands CSR's row pointers to a row for each of `count` entries.
std::vector<double> expanded(const std::vector<double>& starts, std::size_t count) {
  std::vector<double> lines;
  for (Index line = 0; line + 1 < std::ssize(starts); ++line) {
    const double end = starts[line + 1];
    if (starts[line] != to_double(std::ssize(lines)) || std::isnan(end) || end < starts[line] ||
        end > static_cast<double>(count)) {
      throw FileError(kDamagedSparse);
    }
    lines.resize(static_cast<std::size_t>(end), to_double(line));
  }
  return lines;
}

// A zip archive's directory is at its end, so one that cannot be mapped is read whole.
std::string_view all_of(Bytes& bytes) {
  for (std::size_t count = 1 << 20;; count += count / 4) {
    if (const std::string_view held = bytes.peek(count); held.size() < count) return held;
    require_within_budget(static_cast<std::int64_t>(count), bytes.runtime().settings());
  }
}

}  // namespace

std::optional<Frame> read_scipy_npz(Bytes& bytes, const std::vector<std::string>& missing) {
  const std::string_view head = bytes.peek(4096).substr(0, 4096);
  if (!head.starts_with("PK\x03\x04") || head.find(".npy") == kNotFound ||
      head.find("format_version.npy") != kNotFound)
    return {};
  const Context::Settings& settings = bytes.runtime().settings();
  const Bytes::Mapping file = bytes.map();
  const std::string_view whole = file.owner ? file.bytes : all_of(bytes);
  NpzReader archive(std::span(whole.data(), whole.size()), settings);
  if (!archive.has("format") || !archive.has("shape")) return {};
  std::string form = archive.read_bytes("format");
  std::erase(form, '\0');  // It may be bytes or UTF-32.
  const std::vector<double> shape = archive.read_numbers("shape");
  if (shape.size() != 2 || !is_one_of(form, {"csr", "csc", "coo"})) {
    throw FileError(fmt::format(
        "it is a sparse array of form {} with {}; save a matrix, with save_npz(name, x.tocsr())",
        in_quotes(form), counted(std::ssize(shape), "dimension")));
  }
  DenseSum sum(shape[0], shape[1], settings);
  const std::vector<double> data = archive.read_numbers("data");
  std::vector<double> rows = form == "coo" ? archive.read_numbers("row")
                                           : expanded(archive.read_numbers("indptr"), data.size());
  std::vector<double> cols = archive.read_numbers(form == "coo" ? "col" : "indices");
  if (form == "csc") std::swap(rows, cols);
  if (rows.size() != data.size() || cols.size() != data.size()) throw FileError(kDamagedSparse);
  for (std::size_t k = 0; k < data.size(); ++k) {
    if (!sum.add(rows[k], cols[k], data[k])) throw FileError(kDamagedSparse);
  }
  return std::move(sum).frame(missing);
}

}  // namespace tailcov::detail
