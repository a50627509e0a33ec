#pragma once

// How a text file's lines divide into cells, and how those cells spell numbers.

#include <deque>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/text/lines.hpp"
#include "io/text/numbers.hpp"
#include "tailcov/io.hpp"

namespace tailcov::detail {

/// The cells of one line. They point into its text.
using Row = std::vector<std::string_view>;

struct Dialect {
  /// A space stands for any run of spaces and tabs.
  char delimiter = ',';
  char decimal = '.';
  /// The caller's spellings of a missing value.
  std::vector<std::string> missing_words{};
  /// A warning, if the decimal mark is not sure.
  std::string doubt{};

  /// The cell's value: NaN if it is marked as missing, and nothing if it is not a number.
  [[nodiscard, gnu::noinline]] std::optional<double> number(std::string_view cell) const;
  [[nodiscard]] Row split(const Line& line) const;
};

/// Detects the delimiter and the decimal mark from the first lines. Throws `FileError` if the mark
/// is ambiguous.
Dialect find_dialect(const std::deque<Line>& lines, const ReadOptions& options);

/// Whether the line starts with ! or #, other than with a spreadsheet's error value such as #N/A.
bool is_comment(std::string_view line);

/// Iterates over a line's cells, and strips each of its padding and its outer quotes.
class Cells {
 public:
  Cells(std::string_view line, const Dialect& dialect);

  [[nodiscard]] bool done() const { return done_; }
  std::string_view next();

  /// Reads the next cell as `Dialect::number` does, and returns false if it is not a number. A
  /// plain number followed by the delimiter takes a fast path, which scans the text only once.
  bool next_number(double& value) {
    const std::size_t length = read_plain_number(rest_, dialect_->decimal, value);
    if (length == 0 || length + 1 >= rest_.size() || rest_[length] != dialect_->delimiter ||
        rest_[length + 1] == ' ' || rest_[length + 1] == '\t') {
      const std::optional<double> number = dialect_->number(next());
      value = number.value_or(0);
      return number.has_value();
    }
    rest_.remove_prefix(length + 1);
    return true;
  }

 private:
  std::string_view rest_;
  const Dialect* dialect_;
  bool done_ = false;
};

/// A cell's text as a name. A doubled quote becomes one, and the apostrophe that protects a formula
/// is removed.
std::string cell_text(std::string_view cell);

}  // namespace tailcov::detail
