#include "io/text/row_reader.hpp"

#include <algorithm>
#include <cmath>

#include "io/layout/headings.hpp"
#include "io/limits.hpp"
#include "io/text/table_start.hpp"
#include "util/dates.hpp"

namespace tailcov::detail {

RowReader::RowReader(Runtime& runtime, const Dialect& dialect, const ReadOptions& options,
                     Frame& frame)
    : runtime_(runtime),
      dialect_(dialect),
      frame_(frame),
      values_(*(frame.stored.owned = std::make_shared<Values>(frame.cols()))),
      width_(std::ssize(frame.texts) + frame.cols()),
      required_(width_),
      kinds_(width_, Kind::label) {
  const Names headings = frame.header.empty() ? Names(width_) : frame.header.back();
  const bool is_crsp = std::ranges::count(headings, "permno", plain_word) > 0;
  for (Index j = 0; j < frame.cols(); ++j) {
    const std::string& heading = headings[frame.column_origins[j]];
    const bool is_dropped = std::ranges::any_of(options.drop_columns, [&](const std::string& name) {
      return name == heading || (!options.transpose && name == std::to_string(j + 1));
    });
    Kind& kind = kinds_[frame.column_origins[j]];
    kind = is_crsp || (frame.texts.size() > 1 && is_return(heading)) ? Kind::number_or_code
                                                                     : Kind::number;
    if (is_dropped) kind = Kind::anything;
  }
  // Some sources of quotes leave out an unknown volume at the end of a row, with its delimiter.
  while (required_ > 2 && kinds_[required_ - 1] != Kind::label &&
         is_one_of(plain_word(headings[required_ - 1]), {"volume", "openint"})) {
    --required_;
  }
}

Index RowReader::read_plain_rows(Lines& lines) {
  const std::deque<Line>& window = lines.window();
  const Index last = window.back().number;
  const Index labels = std::ssize(frame_.texts);
  // A line with too few bytes for its cells ends the batch, so that a short file cannot make this
  // reserve a great deal of memory.
  const Index count =
      std::ranges::find_if(window,
                           [&](const Line& line) { return std::ssize(line.text) < width_ - 1; }) -
      window.begin();
  double* const values = values_.reserve_rows(count);
  Row texts(count * labels);
  std::vector<Parsed> outcomes(count);
  runtime_.for_ranges(count, ceil_div(2000, width_), [&](Index begin, Index end) {
    for (Index k = begin; k < end; ++k) {
      outcomes[k] = parse(window[k], values + k * values_.cols(), texts.data() + k * labels);
    }
  });
  for (Index k = 0; k < count && outcomes[k] == Parsed::numbers; ++k) {
    add_row(window.front(), std::span(texts).subspan(k * labels, labels));
    lines.pop();
  }
  return last;
}

bool RowReader::read_row(const Line& line) {
  Row texts(frame_.texts.size());
  const Parsed outcome = parse(line, values_.reserve_rows(1), texts.data());
  if (outcome == Parsed::no_row) return false;
  // A line with neither a label nor a value is a line of units or of dashes, and is skipped.
  if (outcome == Parsed::numbers || texts.empty() || !texts[0].empty()) add_row(line, texts);
  return true;
}

// Without `flatten`, GCC calls fast_float for each cell, which slows long numbers. The slow paths,
// `Dialect::number` and `is_row`, are `noinline`: they would make this 160 kB, and slow to compile.
[[gnu::flatten]] RowReader::Parsed RowReader::parse(const Line& line, double* const values,
                                                    std::string_view* texts) const {
  if (is_comment(line.text) && !is_row(line, dialect_)) return Parsed::no_row;
  const std::string_view* const first_text = texts;
  double* next = values;
  bool is_holiday = false;
  Cells cells(line.text, dialect_);
  for (Index j = 0; j < width_; ++j) {
    // A holiday's line may end after its dates.
    if (cells.done() && j < required_ && !is_holiday) {
      is_holiday = next == values && is_date(*first_text);
      if (!is_holiday) return Parsed::no_row;
    }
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
  if (kinds_[column] == Kind::anything) return dialect_.number(cell).value_or(NAN);
  const bool is_code = cell.size() == 1 && cell[0] >= 'A' && cell[0] <= 'Z';
  return kinds_[column] == Kind::number_or_code && is_code ? NAN : dialect_.number(cell);
}

void RowReader::add_row(const Line& line, std::span<const std::string_view> texts) {
  values_.resize(values_.rows() + 1);
  frame_.row_origins.push_back(line.number);
  bytes_ += bytes_of(values_.cols() + 1);
  for (std::size_t k = 0; k < texts.size(); ++k) {
    frame_.texts[k].cells.push_back(cell_text(texts[k]));
    bytes_ += static_cast<Index>(sizeof(std::string) + texts[k].size());
  }
  require_within_budget(bytes_, runtime_.settings());
}

const char* RowReader::advice_on(std::string_view word) const {
  if (parse_number(word, dialect_.decimal == '.' ? ',' : '.')) {
    return "its decimal mark differs from the others' (see `decimal`)";
  }
  return frame_.row_origins.empty() && frame_.header.empty()
             ? "if this line names the columns, use `header`"
             : "if it marks a missing value, name it with `missing`, and if the column is not "
               "data, with `drop_columns`";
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
