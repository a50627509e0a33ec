#include "io/layout/layout.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/layout/headings.hpp"
#include "io/text/numbers.hpp"
#include "tailcov/error.hpp"
#include "util/dates.hpp"
#include "util/locations.hpp"
#include "util/strings.hpp"

namespace tailcov::detail {
namespace {

// The columns' names are the header's lowest line that has no repeats, as a line of units would.
// Lines that are distinct only together, such as tickers and fields, are joined.
Names column_names(const Frame& frame) {
  Names joined(frame.cols());
  for (auto line = frame.header.rbegin(); line != frame.header.rend(); ++line) {
    const Names names = values_at(*line, frame.column_origins);
    if (!repeats(names) && !names.back().empty()) return names;
    for (Index j = 0; j < frame.cols(); ++j) joined[j] = trimmed(names[j] + ' ' + joined[j]);
  }
  return repeats(joined) ? values_at(frame.header.front(), frame.column_origins) : joined;
}

// Whether the values rise or fall by steps within a tenth of the first, as a rounded axis does.
bool are_evenly_spaced(const std::vector<double>& values) {
  const auto is_uneven = [&](double last, double next) {
    return std::abs((next - last) / (values[1] - values[0]) - 1) > 0.1;
  };
  return values.size() >= 6 && values[1] != values[0] &&
         std::ranges::adjacent_find(values, is_uneven) == values.end();
}

void warn_of_keys(Frame& frame) {
  const Indices suspects = indices_where(frame.cols(), [&](Index j) {
    // Beyond the first column, only times are suspect, and they have six digits or more.
    if (j > 0 && frame.values()(0, j) <= 1e5) return false;
    const bool is_first = frame.column_origins[j] == 0;
    const std::vector<double> sample = frame.first_values(j);
    return look_like_keys(is_first, sample) || (is_first && are_evenly_spaced(sample));
  });
  if (suspects.empty()) return;
  frame.warnings.push_back(fmt::format(
      "{} may number the rows or hold times, and is taken as data; if it is not, use {}",
      listed("column", frame.labels.columns, suspects),
      frame.column_origins[suspects[0]] == 0 ? "`row_labels`" : "`drop_columns`"));
}

// Labels that are numbers from among the data's columns, and no dates, may have been meant as data.
void warn_of_numeric_labels(Frame& frame) {
  const Names& labels = frame.labels.rows;
  if (frame.label_origin <= 0 || numbers_in(labels).empty() ||
      (labels[0].size() > 4 && is_date(labels[0])))
    return;
  frame.warnings.push_back(fmt::format(
      "left out {}, as the rows' labels, by the heading; `drop_columns = none` keeps all",
      frame.label_heading));
}

// Leaves out the text columns that label nothing. Some are keys, which could be data after all. And
// text that starts with a digit, or has a number below it, may be data that could not be parsed.
void drop_text_columns(Frame& frame, const ReadOptions& options) {
  std::string words;
  for (const auto& [origin, heading, cells] : std::exchange(frame.texts, {})) {
    const std::string name = heading.empty() ? std::to_string(origin + 1) : heading;
    const bool is_wanted = !frame.has_chosen_field && !frame.has_variables_in_rows &&
                           std::ranges::count(options.drop_columns, name) == 0;
    const std::vector<double> keys = is_wanted ? numbers_in(cells) : std::vector<double>{};
    if (!keys.empty() && keeps_all(options)) {
      frame.insert_column(origin, heading, keys);
      continue;
    }
    words += keys.empty() ? (words.empty() ? "" : ", ") + in_quotes(name) : "";
    frame.left_out.push_back({{name},
                              keys.empty()
                                  ? "labels, which are never data"
                                  : "labels, by the heading; `drop_columns = none` keeps all"});
    if (!keys.empty()) {
      frame.warnings.push_back(
          fmt::format("left out {}, as {}", name, frame.left_out.back().reason));
    } else if (is_wanted && !is_date(cells[0]) &&
               (cells[0].find_first_of("0123456789") < 2 ||
                std::isfinite(parse_number(cells.back(), '.').value_or(NAN)))) {
      frame.warnings.push_back(
          fmt::format("left out {}, as words such as {}; if it is data, save its numbers in plain "
                      "form, and name other words with `missing`",
                      name, in_quotes(cells[0])));
    }
  }
  if (!words.empty()) frame.notes.push_back("skipped the labels in column " + words);
}

// 10x Genomics lists antibodies and the like among the genes, and gives each feature's type.
void keep_genes(Frame& frame) {
  const auto types = std::ranges::find(frame.texts, "feature_type", &TextColumn::heading);
  if (types == frame.texts.end() || std::ranges::count(types->cells, "Gene Expression") == 0)
    return;
  const Names& cells = types->cells;
  const Indices others =
      indices_where(frame.rows(), [&](Index t) { return cells[t] != "Gene Expression"; });
  frame.transpose();
  if (!others.empty())
    frame.leave_out(others, "features of another type, such as " + cells[others[0]]);
  frame.transpose();
}

}  // namespace

void apply_layout(Frame& frame, const Reading& reading) {
  const ReadOptions& options = reading.options;
  if (frame.rows() == 0 || frame.cols() == 0) throw FileError("its table has no numbers");
  if (!frame.header.empty()) frame.labels.columns = column_names(frame);
  if (!frame.is_array) take_row_labels(frame, options);
  if (!reading.keeps_rows) drop_summary_rows(frame, options);
  const bool has_variables_in_rows = options.transpose || frame.has_variables_in_rows;
  if (!has_variables_in_rows && !frame.is_array && !join_series_dates(frame, reading))
    frame.has_chosen_field = pivot_long_table(frame, reading) || take_one_field(frame, reading);
  if (frame.is_array && !keeps_all(options)) keep_genes(frame);
  if (frame.is_array) frame.texts.clear();
  if (!reading.keeps_rows) warn_of_numeric_labels(frame);
  drop_text_columns(frame, options);
  if (!frame.is_array && !frame.has_chosen_field && !options.row_labels &&
      options.drop_columns.empty() && options.columns.empty()) {
    warn_of_keys(frame);
  }
  if (!has_variables_in_rows) return;

  const Names& names = frame.labels.columns;
  const Indices named = indices_where(std::ssize(names), [&](Index j) {
    return std::ranges::count(options.drop_columns, names[j]) > 0;
  });
  if (std::ssize(named) == frame.cols()) throw ArgumentError("`drop_columns` leaves no column");
  if (!named.empty())
    frame.notes.push_back("left out " + frame.drop_columns(named, "named by `drop_columns`"));
  if (!frame.is_array && !frame.has_variables_in_rows && !keeps_all(options))
    drop_annotations(frame);
  frame.transpose();
  frame.label_heading.clear();
  drop_summary_rows(frame, options);
  if (!options.transpose) frame.notes.emplace_back("its samples became the rows");
}

}  // namespace tailcov::detail
