#pragma once

// Delimited text as lines, cells and numbers. It knows nothing of headers or labels.

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tailcov/matrix.hpp"

namespace tailcov::detail {

struct Line {
  std::string_view text;
  /// From 1.
  Index number;
};

/// The lines that hold more than spaces and delimiters, whether they end in LF, CRLF or CR.
std::vector<Line> split_lines(std::string_view text);

/// A tab, a semicolon or a comma: the first of these that the line has outside quotes.
char find_delimiter(std::string_view line);

/// Walks a line's cells. Each comes without its padding and its outer quotes.
class Cells {
 public:
  Cells(const Line& line, char delimiter) : line_(line), delimiter_(delimiter) {}

  [[nodiscard]] bool done() const { return done_; }
  std::string_view next();

 private:
  Line line_;
  char delimiter_;
  bool done_ = false;
};

/// A cell as a name: a doubled quote stands for one.
std::string cell_text(std::string_view cell);

/// NaN for a missing value, and nothing for a word.
std::optional<double> cell_number(std::string_view cell);

}  // namespace tailcov::detail
