#include "io/text/table_start.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "io/layout/headings.hpp"
#include "util/dates.hpp"
#include "util/strings.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// Some cells, by kind. A fraction is a number that is written with a decimal mark.
struct Kinds {
  Kinds(const Row& cells, const Dialect& dialect) {
    for (const std::string_view cell : cells) {
      const std::optional<double> value = dialect.number(cell);
      words += value ? 0 : 1;
      if (!value || std::isnan(*value)) continue;
      numbers.push_back(*value);
      fractions += *value != std::floor(*value) || cell.find(dialect.decimal) < cell.size() ? 1 : 0;
    }
  }

  [[nodiscard]] bool are_words() const { return words > std::ssize(numbers); }
  [[nodiscard]] bool are_identifiers() const {
    return numbers.size() >= 3 && words + fractions == 0 && std::ranges::min(numbers) >= 0 &&
           std::set(numbers.begin(), numbers.end()).size() == numbers.size();
  }
  // Eight numbers are in order by chance once in 20,160 times.
  [[nodiscard]] bool are_in_order() const { return numbers.size() >= 8 && are_monotone(numbers); }

  std::vector<double> numbers;
  Index words = 0;
  Index fractions = 0;
};

Row column_of(std::span<const Row> rows, Index column) {
  Row cells;
  for (const Row& row : rows) cells.push_back(row[column]);
  return cells;
}

// Whether the column holds words or keys. The heading is null if there is no header.
bool holds_text(std::span<const Row> rows, Index column, const std::string* heading,
                const Dialect& dialect, const ReadOptions& options) {
  const Row cells = column_of(rows, column);
  const Kinds kinds(cells, dialect);
  // Numbers with the other decimal mark are faulty data, which must be reported and not skipped.
  const auto is_number_by_either_mark = [&](std::string_view cell) {
    return dialect.number(cell) || parse_number(cell, dialect.decimal == '.' ? ',' : '.');
  };
  if (kinds.are_words() && !std::ranges::all_of(cells, is_number_by_either_mark)) return true;
  // NA is a ticker and a country's code, as well as a missing value.
  if (kinds.numbers.empty() && heading != nullptr &&
      (names_series(*heading) || (column == 0 && kinds.words > 0 && heading->empty()))) {
    return true;
  }
  return are_keys(heading, column == 0, kinds.numbers, options);
}

enum class Verdict : std::uint8_t { header, row, doubtful_row };

// What the first line that has a number is, by its words and by how its numbers are written.
Verdict judge_first_line(const Row& first, std::span<const Row> below, const Dialect& dialect) {
  if (below.empty()) return Verdict::row;
  // The cells above columns of numbers, and those below them.
  Row above;
  Row second;
  for (Index j = 0; j < std::min(std::ssize(first), std::ssize(below[0])); ++j) {
    if (Kinds(column_of(below.first(std::min<std::size_t>(below.size(), 5)), j), dialect)
            .are_words())
      continue;
    above.push_back(first[j]);
    second.push_back(below[0][j]);
  }
  const Kinds names(above, dialect);
  const Kinds next(second, dialect);
  // Words make it a header. But a few words among fractions are faults in a row of data, which must
  // be reported and not dropped as a header.
  if (names.are_words() || (names.words > 0 && names.fractions == 0) || names_time(first[0]) ||
      names_identifiers(first[0]) || plain_word(first[0]) == "index" ||
      (first[0].empty() && (holds_text(below, 0, nullptr, dialect, {}) ||
                            look_like_keys(true, Kinds(column_of(below, 0), dialect).numbers)))) {
    return Verdict::header;
  }
  // So do whole numbers above fractions, and pandas' 0, 1, 2 and so on.
  if (names.are_identifiers() && (2 * next.fractions > std::ssize(second) ||
                                  (names.numbers[0] <= 1 && look_like_keys(true, names.numbers) &&
                                   !look_like_keys(true, next.numbers)))) {
    return Verdict::header;
  }
  const bool has_label = above.size() < first.size() && !is_date(first[0]);
  return (names.are_in_order() && !next.are_in_order()) || (has_label && names.are_identifiers())
             ? Verdict::doubtful_row
             : Verdict::row;
}

// The position of the header's top line, or `first_row` if there is no header. A header is up to
// three lines about as wide as the table. A line with only its first cell filled is a title that a
// spreadsheet has padded with delimiters.
Index find_header_top(const std::deque<Line>& window, Index first_row, Index width,
                      const Dialect& dialect) {
  Index top = first_row;
  for (Index k = first_row - 1; k >= std::max<Index>(first_row - 3, 0); --k) {
    const Row cells = header_cells(window[k], dialect);
    const Index slack = is_comment(window[k].text) || top < first_row ? 0 : (width + 1) / 2;
    const bool is_padded = width > 1 && count_filled(cells) == 1 && !cells[0].empty();
    if (std::abs(std::ssize(cells) - width) > slack || (is_padded && k < first_row - 1)) break;
    if (!is_padded) top = k;
    if (window[k].follows_blank || width == 1) break;
  }
  return top;
}

}  // namespace

// "#7,0.5,0.3" is a row with a label, and "# 7" or "#2024-01-31" starts a comment.
bool is_row(const Line& line, const Dialect& dialect) {
  Cells cells(line.text, dialect);
  const std::string_view first = cells.next();
  const bool is_marked = is_comment(line.text);
  if (is_marked && (first.size() < 2 || first[0] == '!' ||
                    first.find_first_of(" #:=", 1) != kNotFound || is_date(first.substr(1))))
    return false;
  if (!std::isnan(dialect.number(first).value_or(NAN))) return true;
  bool has_words = false;
  bool has_missing = false;
  while (!cells.done()) {
    const std::string_view cell = cells.next();
    const std::optional<double> value = dialect.number(cell);
    if (value && !std::isnan(*value)) return !(is_marked && has_words);
    (value ? has_missing : has_words) |= !cell.empty();
  }
  return !is_marked && ((has_missing && !has_words) || is_date(first));
}

TableStart find_table_start(Lines& lines, const Dialect& dialect, const ReadOptions& options) {
  const Index first = find_first_row(lines, dialect);
  const std::vector<Row> rows = sample_rows(lines, dialect, first, 0);
  const Index width = std::ssize(rows[0]);
  const std::deque<Line>& window = lines.window();
  const Index top = find_header_top(window, first, width, dialect);
  TableStart start{.title_lines = top, .header_lines = first - top, .width = width};
  if (!options.header.value_or(true))
    return {.title_lines = first, .header_lines = 0, .width = width};
  if (top < first) return start;
  // A header of numbers, such as 1, 2, 3, has so far been taken for the first row.
  const Verdict verdict = options.header ? Verdict::header
                                         : judge_first_line(dialect.split(window[first]),
                                                            std::span(rows).subspan(1), dialect);
  start.header_lines = verdict == Verdict::header ? 1 : 0;
  if (verdict == Verdict::doubtful_row) {
    start.doubt = fmt::format(
        "line {} is taken as data; if its numbers name the columns, use `header`, and otherwise "
        "`header = false`",
        window[first].number);
  }
  return start;
}

// A title may hold a number, so the first of three rows together is preferred to a lone row.
Index find_first_row(Lines& lines, const Dialect& dialect) {
  const std::deque<Line>& window = lines.window();
  Index first = -1;
  for (Index k = 0, run = 0; k < std::ssize(window); ++k) {
    run = is_row(window[k], dialect) ? run + 1 : 0;
    if (run == 3) return k - 2;
    if (run == 1 && first < 0) first = k;
  }
  if (first >= 0) return first;
  throw FileError(
      fmt::format("it has no numbers{} that commas, semicolons, tabs or spaces set apart",
                  lines.ended() ? "" : " near its start"));
}

std::vector<Row> sample_rows(Lines& lines, const Dialect& dialect, Index first, Index width) {
  const std::deque<Line>& window = lines.window();
  std::map<Index, std::vector<Row>> by_width;
  for (Index k = first; k < std::ssize(window) && k < first + 200; ++k) {
    if (is_row(window[k], dialect)) {
      Row cells = dialect.split(window[k]);
      by_width[std::ssize(cells)].push_back(std::move(cells));
    } else if (k > first + 2 && !is_comment(window[k].text)) {
      break;
    }
  }
  if (width > 0 || by_width.empty()) return std::move(by_width[width]);
  // If two widths are equally common, the first row's wins.
  auto* best = &by_width[std::ssize(dialect.split(window[first]))];
  for (auto& [cells, rows] : by_width) best = rows.size() > best->size() ? &rows : best;
  return std::move(*best);
}

Row header_cells(const Line& line, const Dialect& dialect) {
  Row cells = dialect.split(line);
  if (!line.text.starts_with("# ") && !line.text.starts_with("#\t")) return cells;
  cells[0] = trimmed(cells[0].substr(1));
  if (dialect.delimiter == ' ') cells.erase(cells.begin());
  return cells;
}

void fit_to_width(Names& names, const std::vector<Row>& rows, Index width, Index line_number,
                  const Dialect& dialect, const ReadOptions& options) {
  while (std::ssize(names) > width && names.back().empty()) names.pop_back();
  const auto is_blank = [&](Index column) { return count_filled(column_of(rows, column)) == 0; };
  if (std::ssize(names) + 1 == width && !is_blank(width - 1) &&
      (holds_text(rows, 0, nullptr, dialect, options) ||
       (!options.row_labels && Kinds(column_of(rows, 0), dialect).are_identifiers()))) {
    names.emplace(names.begin());
  }
  while (std::ssize(names) < width && is_blank(std::ssize(names))) names.emplace_back();
  if (std::ssize(names) == width) return;
  throw FileError(fmt::format(
      "line {} has {}, and the rows below have {}; if it is no header, use `header = false`",
      line_number, counted(std::ssize(names), "name"), counted(width, "cell")));
}

void find_text_columns(Runtime& runtime, Frame& frame, const std::vector<Row>& rows, Index width,
                       Index forced, const Dialect& dialect, const ReadOptions& options) {
  std::vector<char> is_text(width);
  runtime.for_ranges(width, 64, [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      const std::string* heading = frame.header.empty() ? nullptr : &frame.header.back()[j];
      is_text[j] = static_cast<char>(forced > 0 ? j < forced
                                                : holds_text(rows, j, heading, dialect, options));
    }
  });
  frame.column_origins = indices_where(width, [&](Index j) { return is_text[j] == 0; });
  for (const Index j : indices_where(width, [&](Index k) { return is_text[k] != 0; })) {
    std::string& heading = frame.texts.emplace_back(TextColumn{.origin = j}).heading;
    for (const Names& line : frame.header) heading = line[j].empty() ? heading : line[j];
  }
}

}  // namespace tailcov::detail
