// `tailcov inspect`: what the reader made of a file, and the options that would change it.

#include <algorithm>
#include <cmath>
#include <iostream>

#include "cli/commands.hpp"
#include "cli/common.hpp"
#include "util/strings.hpp"
#include "util/text.hpp"

namespace tailcov::cli {
namespace {

using namespace detail;

constexpr Index kRowsShown = 5;
constexpr Index kColumnsShown = 7;
constexpr Index kNamesShown = 60;

// The names, in lines of about 90 characters.
std::string wrapped(const Names& names) {
  std::string text;
  for (Index k = 0; k < std::min(std::ssize(names), kNamesShown); ++k) {
    if (k > 0) text += text.size() - (text.rfind('\n') + 1) > 80 ? ",\n" : ", ";
    text += in_quotes(names[k]);
  }
  if (std::ssize(names) > kNamesShown)
    text += fmt::format(" and {} more", grouped(std::ssize(names) - kNamesShown));
  return text;
}

std::string row_labels_role(const Frame& frame) {
  if (frame.labels.rows.empty())
    return frame.is_array ? "none" : "none; `row_labels` takes the first column";
  const std::string kind = frame.is_dated ? "dates" : "names";
  return frame.label_heading.empty()
             ? kind
             : fmt::format("{}, from {}", kind, in_quotes(frame.label_heading));
}

Index count_missing(const MatrixView& values) {
  const MatrixView lines = values.order() == Order::row_major ? values : values.transposed();
  Index count = 0;
  for (Index i = 0; i < lines.rows(); ++i) {
    for (Index k = 0; k < lines.cols(); ++k) count += std::isnan(lines(i, k)) ? 1 : 0;
  }
  return count;
}

TextTable first_rows(const Frame& frame) {
  const Index cols = std::min(frame.cols(), kColumnsShown);
  TextTable table{.rows = {{""}}};
  for (Index j = 0; j < cols; ++j) table.rows[0].push_back(frame.name_of(j));
  for (Index t = 0; t < std::min(frame.rows(), kRowsShown); ++t) {
    Names& row = table.rows.emplace_back(
        1, frame.labels.rows.empty() ? std::to_string(t + 1) : frame.labels.rows[t]);
    for (Index j = 0; j < cols; ++j) row.push_back(fmt::format("{:.6g}", frame.values()(t, j)));
  }
  return table;
}

}  // namespace

void run(const InspectCommand& command) {
  const FinishedFrame read = read_input_frame(command.input, command.running);
  const Frame& frame = read.frame;
  Names variables;
  for (Index j = 0; j < frame.cols(); ++j) variables.push_back(frame.name_of(j));
  Document document{
      .facts = {{"Read", read.description},
                {"Row labels", row_labels_role(frame)},
                {"Variables",
                 fmt::format(
                     "{}\n`columns` or `drop_columns` chooses among them{}", wrapped(variables),
                     frame.is_transposed ? "" : ", and `transpose` takes the rows instead")},
                {"Missing", counted(count_missing(frame.values()), "cell") +
                                "; `missing` names further marks"}},
      .tables = {first_rows(frame)}};
  for (const auto& [names, reason] : frame.left_out)
    document.facts.push_back({"Left out", fmt::format("{}\nas {}", wrapped(names), reason)});
  for (const std::string& warning : frame.warnings) {
    const auto is_its_reason = [&](const LeftOut& each) { return warning.ends_with(each.reason); };
    if (std::ranges::none_of(frame.left_out, is_its_reason))
      document.facts.push_back({"Warning", warning});
  }
  std::cout << with_flags(as_text(document));
}

}  // namespace tailcov::cli
