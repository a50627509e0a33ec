#include "io/text/row_reader.hpp"

#include <algorithm>
#include <cmath>

#include "io/limits.hpp"
#include "io/text/headings.hpp"

namespace tailcov::detail {

RowReader::RowReader(Runtime& runtime, const Dialect& dialect, Grid& grid)
    : runtime_(runtime),
      dialect_(dialect),
      grid_(grid),
      width_(std::ssize(grid.labels) + std::ssize(grid.columns)),
      required_(width_),
      kinds_(width_, Kind::number) {
  for (const LabelColumn& labels : grid.labels) kinds_[labels.column] = Kind::label;
  const bool is_crsp = std::ranges::any_of(grid.labels, [&](const LabelColumn& labels) {
    return plain_word(grid.heading(labels.column)) == "permno";
  });
  for (const Index column : grid.columns) {
    if (is_crsp || (grid.labels.size() > 1 && plain_word(grid.heading(column)) == "ret"))
      kinds_[column] = Kind::number_or_code;
  }
  // Some sources of quotes leave out an unknown volume at the end of a row, with its delimiter.
  while (required_ > 2 && !grid.headers.empty() && kinds_[required_ - 1] != Kind::label &&
         is_one_of(plain_word(grid.headers.back()[required_ - 1]), {"volume", "openint"})) {
    --required_;
  }
  grid.values = std::make_shared<Values>(std::ssize(grid.columns));
}

Index RowReader::read_plain_rows(Lines& lines) {
  const std::deque<Line>& window = lines.window();
  const Index last = window.back().number;
  const Index labels = std::ssize(grid_.labels);
  // A line with too few bytes for its cells ends the batch, so that a short file cannot make this
  // reserve a great deal of memory.
  const Index count =
      std::ranges::find_if(window,
                           [&](const Line& line) { return std::ssize(line.text) < width_ - 1; }) -
      window.begin();
  double* const values = grid_.values->reserve_rows(count);
  Row texts(count * labels);
  std::vector<Parsed> outcomes(count);
  runtime_.for_ranges(count, ceil_div(2000, width_), [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) {
      outcomes[k] = parse(window[k], values + k * grid_.values->cols(), texts.data() + k * labels);
    }
  });
  for (Index k = 0; k < count && outcomes[k] == Parsed::numbers; ++k) {
    add_row(window.front(), std::span(texts).subspan(k * labels, labels));
    lines.pop();
  }
  return last;
}

bool RowReader::read_row(const Line& line) {
  Row texts(grid_.labels.size());
  const Parsed outcome = parse(line, grid_.values->reserve_rows(1), texts.data());
  if (outcome == Parsed::no_row) return false;
  // A line with neither a label nor a value is a line of units or of dashes, and is skipped.
  if (outcome == Parsed::numbers || texts.empty() || !texts[0].empty()) add_row(line, texts);
  return true;
}

// Without `flatten`, GCC calls fast_float for each cell, which slows long numbers.
[[gnu::flatten]] RowReader::Parsed RowReader::parse(const Line& line, double* const values,
                                                    std::string_view* texts) const {
  if (is_comment(line.text)) return Parsed::no_row;
  double* next = values;
  Cells cells(line.text, dialect_);
  for (Index j = 0; j < width_; ++j) {
    if (cells.done() && j < required_) return Parsed::no_row;
    if (kinds_[j] == Kind::number) {
      if (!cells.next_number(*next++)) return Parsed::no_row;
    } else if (kinds_[j] == Kind::label) {
      *texts++ = cells.next();
    } else if (const std::optional<double> value = value_of(cells.next(), j)) {
      *next++ = *value;
    } else {
      return Parsed::no_row;
    }
  }
  while (!cells.done()) {
    if (!cells.next().empty()) return Parsed::no_row;
  }
  return std::all_of(values, next, [](double value) { return std::isnan(value); })
             ? Parsed::all_missing
             : Parsed::numbers;
}

std::optional<double> RowReader::value_of(std::string_view cell, Index column) const {
  const bool is_code = cell.size() == 1 && cell[0] >= 'A' && cell[0] <= 'Z';
  return kinds_[column] == Kind::number_or_code && is_code ? NAN : dialect_.number(cell);
}

void RowReader::add_row(const Line& line, std::span<const std::string_view> texts) {
  grid_.values->resize(grid_.values->rows() + 1);
  grid_.lines.push_back(line.number);
  bytes_ += bytes_of(grid_.values->cols() + 1);
  for (std::size_t k = 0; k < texts.size(); ++k) {
    grid_.labels[k].cells.push_back(cell_text(texts[k]));
    bytes_ += static_cast<Index>(sizeof(std::string) + texts[k].size());
  }
  require_within_budget(bytes_, runtime_.settings());
}

const char* RowReader::advice_on(std::string_view word) const {
  if (parse_number(word, dialect_.decimal == '.' ? ',' : '.')) {
    return "its decimal mark differs from the others' (see `decimal`)";
  }
  return grid_.lines.empty() && grid_.headers.empty()
             ? "if this line names the columns, use `header`"
             : "if it marks a missing value, name it with `missing`";
}

void RowReader::reject(const Line& line) const {
  const Row cells = dialect_.split(line);
  for (Index j = 0; j < width_ && std::ssize(cells) == width_; ++j) {
    if (kinds_[j] == Kind::label || value_of(cells[j], j)) continue;
    throw FileError(fmt::format("line {}, column {}: {} is not a number; {}", line.number, j + 1,
                                in_quotes(cells[j]), advice_on(cells[j])));
  }
  throw FileError(fmt::format("line {} has {} and the other rows have {}, so column {} is {}",
                              line.number, counted(std::ssize(cells), "cell"), grouped(width_),
                              std::min(std::ssize(cells), width_) + 1,
                              std::ssize(cells) < width_ ? "lacking" : "one too many"));
}

}  // namespace tailcov::detail
