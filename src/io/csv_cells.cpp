#include "io/csv_cells.hpp"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/text.hpp"
#include "tailcov/error.hpp"

namespace tailcov::detail {
namespace {

constexpr std::size_t kNone = std::string_view::npos;

std::string_view trimmed(std::string_view text) {
  while (text.starts_with(' ')) text.remove_prefix(1);
  while (text.ends_with(' ')) text.remove_suffix(1);
  return text;
}

// Of text that starts with a quote.
std::size_t closing_quote(std::string_view text) {
  std::size_t at = text.find('"', 1);
  while (at != kNone && text.substr(at).starts_with("\"\"")) at = text.find('"', at + 2);
  return at;
}

}  // namespace

std::vector<Line> split_lines(std::string_view text) {
  const char ending = text.find('\n') == kNone ? '\r' : '\n';
  std::vector<Line> lines;
  for (Index number = 1; !text.empty(); ++number) {
    std::string_view line = text.substr(0, text.find(ending));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    while (line.ends_with('\r')) line.remove_suffix(1);
    if (line.find_first_not_of(" \t,;") != kNone) lines.push_back({.text = line, .number = number});
  }
  return lines;
}

char find_delimiter(std::string_view line) {
  for (const char candidate : {'\t', ';'}) {
    bool quoted = false;
    for (const char character : line) {
      quoted = quoted != (character == '"');
      if (character == candidate && !quoted) return candidate;
    }
  }
  return ',';
}

std::string_view Cells::next() {
  const std::string_view rest = trimmed(line_.text);
  const std::size_t quote = rest.starts_with('"') ? closing_quote(rest) : 0;
  const std::size_t end = quote == kNone ? kNone : rest.find(delimiter_, quote);
  const std::string_view cell = trimmed(rest.substr(0, end));
  done_ = end == kNone;
  line_.text = done_ ? "" : rest.substr(end + 1);
  if (quote == 0) return cell;
  if (quote != cell.size() - 1) {
    throw FileError(concat("line ", line_.number, " has a quote that does not close its cell"));
  }
  return trimmed(cell.substr(1, quote - 1));
}

std::string cell_text(std::string_view cell) {
  std::string text(cell);
  for (std::size_t at = text.find("\"\""); at != kNone; at = text.find("\"\"", at + 1)) {
    text.erase(at, 1);
  }
  return text;
}

std::optional<double> cell_number(std::string_view cell) {
  constexpr std::array<std::string_view, 7> kMissing{"",     "NA",   "N/A", "n/a",
                                                     "#N/A", "null", "NULL"};
  const std::string_view digits = cell.substr(cell.size() > 1 && cell[0] == '+' ? 1 : 0);
  double value = 0;
  const auto [stop, error] =
      fast_float::from_chars(digits.data(), digits.data() + digits.size(), value);
  if (error == std::errc{} && stop - digits.data() == std::ssize(digits)) return value;
  if (std::ranges::find(kMissing, cell) != kMissing.end()) return NAN;
  return std::nullopt;
}

}  // namespace tailcov::detail
