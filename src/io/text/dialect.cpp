#include "io/text/dialect.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "io/limits.hpp"
#include "util/strings.hpp"

namespace tailcov::detail {
namespace {

// The position of the quote that closes the one at the start of the text.
std::size_t closing_quote(std::string_view text) {
  std::size_t at = text.find('"', 1);
  while (at != kNotFound && text.substr(at).starts_with("\"\"")) at = text.find('"', at + 2);
  return at;
}

// Counts cells by which decimal mark makes them numbers: only the point, only the comma, or either.
struct NumberCounts {
  Index point_only = 0;
  Index comma_only = 0;
  Index either = 0;
  // The first cell whose value depends on the mark, such as 1,234, and whether any such cell has a
  // comma.
  std::string ambiguous{};
  bool is_comma_ambiguous = false;
  // For each column, bit 0 tells of such a cell, and bit 1 of a whole number with no mark. Counts
  // have both, as in 85 and 1.237; fractions that are rounded to three places have only the first.
  std::map<Index, int> spellings{};

  void count(std::string_view cell, Index line, Index column) {
    const double by_point = parse_number(cell, '.').value_or(NAN);
    const double by_comma = parse_number(cell, ',').value_or(NAN);
    if (std::isnan(by_point) || std::isnan(by_comma)) {
      point_only += std::isnan(by_point) ? 0 : 1;
      comma_only += std::isnan(by_comma) ? 0 : 1;
      return;
    }
    ++either;
    if (by_point != 0) spellings[column] |= by_point == by_comma ? 2 : 1;
    if (by_point == by_comma) return;
    is_comma_ambiguous = is_comma_ambiguous || cell.find(',') != kNotFound;
    if (ambiguous.empty()) ambiguous = fmt::format("line {} has {}", line, in_quotes(cell));
  }

  [[nodiscard]] Index numbers() const { return point_only + comma_only + either; }
};

// Counts the numbers near the start of the lines, if they are split at this delimiter.
NumberCounts count_numbers(const std::deque<Line>& lines, char delimiter) {
  const Dialect dialect{.delimiter = delimiter};
  NumberCounts counts;
  for (const Line& line : lines) {
    const std::string_view start = std::string_view(line.text).substr(0, 2000);
    if (counts.numbers() > 5000) break;
    if (is_comment(start) || start.find(delimiter) == kNotFound) continue;
    Index column = 0;
    for (Cells cells(start, dialect); !cells.done(); ++column) {
      const std::string_view cell = cells.next();
      if (!cells.done() || start.size() == line.text.size())
        counts.count(cell, line.number, column);
    }
  }
  return counts;
}

void find_decimal_mark(const NumberCounts& counts, Dialect& dialect) {
  if (counts.comma_only > counts.point_only) dialect.decimal = ',';
  if (counts.comma_only + counts.point_only > 0 || counts.ambiguous.empty()) return;
  const std::string doubt =
      counts.ambiguous +
      ", whose mark may be decimal or for thousands; say which is decimal with "
      "`decimal = point` or `decimal = comma`";
  const bool may_be_counts =
      std::ranges::any_of(counts.spellings, [](auto each) { return each.second == 3; });
  // Where a point marks thousands, commas rarely divide cells.
  if (counts.is_comma_ambiguous || dialect.delimiter == ';' ||
      (may_be_counts && dialect.delimiter != ','))
    throw FileError(doubt);
  if (may_be_counts) dialect.doubt = doubt;
}

}  // namespace

std::optional<double> Dialect::number(std::string_view cell) const {
  if (std::ranges::find(missing_words, cell) != missing_words.end()) return NAN;
  return parse_number(cell, decimal);
}

Row Dialect::split(const Line& line) const {
  Row cells;
  for (Cells walk(line.text, *this); !walk.done(); cells.push_back(walk.next())) {
    if (std::ssize(cells) < kMaxCellsInALine) continue;
    throw FileError(
        fmt::format("line {} has more than the limit of {} columns; save such wide data as .npy",
                    line.number, grouped(kMaxCellsInALine)));
  }
  return cells;
}

// The delimiter is the candidate that yields the most numbers. A comma may also be a decimal mark,
// and a space may be padding, so a later candidate must yield over twice as many as an earlier one.
Dialect find_dialect(const std::deque<Line>& lines, const ReadOptions& options) {
  Dialect dialect{.missing_words = options.missing};
  NumberCounts best;
  for (const char candidate : {'\t', ';', '|', ',', ' '}) {
    NumberCounts counts = count_numbers(lines, candidate);
    if (counts.numbers() <= 2 * best.numbers()) continue;
    best = std::move(counts);
    dialect.delimiter = candidate;
  }
  if (options.decimal == DecimalMark::automatic) find_decimal_mark(best, dialect);
  if (options.decimal == DecimalMark::comma) dialect.decimal = ',';
  return dialect;
}

bool is_comment(std::string_view line) {
  if (!line.starts_with('#')) return line.starts_with('!');
  return !is_one_of(line.substr(0, 4), {"#N/A", "#DIV", "#VAL", "#REF", "#NUM", "#NAM", "#NUL"});
}

Cells::Cells(std::string_view line, const Dialect& dialect)
    : rest_(dialect.delimiter == ' ' ? trimmed(line) : line), dialect_(&dialect) {}

std::string_view Cells::next() {
  const char delimiter = dialect_->delimiter;
  while (rest_.starts_with(' ') || (delimiter != '\t' && rest_.starts_with('\t')))
    rest_.remove_prefix(1);
  const std::size_t quote = rest_.starts_with('"') ? closing_quote(rest_) : kNotFound;
  const std::size_t from = quote == kNotFound ? 0 : quote;
  const std::size_t end =
      delimiter == ' ' ? rest_.find_first_of(" \t", from) : rest_.find(delimiter, from);
  const std::string_view cell = trimmed(rest_.substr(0, end));
  done_ = end == kNotFound;
  rest_.remove_prefix(done_ ? rest_.size() : end + 1);
  return quote != kNotFound && quote + 1 == cell.size() ? trimmed(cell.substr(1, quote - 1)) : cell;
}

std::string cell_text(std::string_view cell) {
  if (std::ssize(cell) > kMaxNameBytes) {
    throw FileError(fmt::format("the name {} is longer than the limit of {}", in_quotes(cell),
                                counted(kMaxNameBytes, "byte")));
  }
  if (cell.starts_with('\'') && looks_like_formula(cell.substr(1))) cell.remove_prefix(1);
  if (cell.find('"') == kNotFound) return std::string(cell);
  std::string text;
  for (std::size_t at = 0; at < cell.size(); at += cell.substr(at).starts_with("\"\"") ? 2 : 1) {
    text += cell[at];
  }
  return text;
}

}  // namespace tailcov::detail
