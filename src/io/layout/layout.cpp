#include "io/layout/layout.hpp"

#include <algorithm>
#include <cmath>

#include "io/layout/headings.hpp"
#include "io/text/numbers.hpp"
#include "tailcov/error.hpp"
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

// The values in the first rows of a column, or none if it is plain from the first that they are
// not keys. `is_any` asks for them whatever they are.
std::vector<double> key_sample(const Frame& frame, Index j, bool is_any) {
  std::vector<double> sample;
  for (Index t = 0; t < std::min<Index>(frame.rows(), 200); ++t) {
    const double value = frame.values()(t, j);
    if (!is_any && value != std::floor(value)) return {};
    if (!std::isnan(value)) sample.push_back(value);
    if (!is_any && j > 0 && value < 1e5) return {};
  }
  return sample;
}

void warn_of_keys(Frame& frame) {
  const Indices suspects = indices_where(frame.cols(), [&](Index j) {
    return look_like_keys(frame.column_origins[j] == 0, key_sample(frame, j, false));
  });
  if (suspects.empty()) return;
  frame.warnings.push_back(fmt::format(
      "{} may number the rows or hold times, and is taken as data; if it is not, use {}",
      listed("column", frame.labels.columns, suspects),
      frame.column_origins[suspects[0]] == 0 ? "`row_labels`" : "`drop_columns`"));
}

// Text that looks like numbers, or has numbers below it, may be data that could not be parsed.
void drop_text_columns(Frame& frame, const ReadOptions& options) {
  Names names;
  for (const TextColumn& column : std::exchange(frame.texts, {})) {
    names.push_back(column.heading.empty() ? std::to_string(column.origin + 1) : column.heading);
    const std::string& first = column.cells[0];
    const bool is_word = !parse_number(first, '.');
    if (frame.holds_prices || holds_dates(column) || names_series(column.heading) ||
        std::ranges::count(options.drop_columns, column.heading) > 0) {
      continue;
    }
    if (!is_word || first.find_first_of("0123456789") < 2 ||
        std::isfinite(parse_number(column.cells.back(), '.').value_or(NAN))) {
      frame.warnings.push_back(fmt::format(
          "left out {}, as holding labels such as {}; if it is data, {}", names.back(),
          in_quotes(first),
          is_word ? "save its numbers in plain form, and name other words with `missing`"
                  : "rename it"));
    }
  }
  if (names.empty()) return;
  frame.notes.push_back("skipped the labels in column " +
                        listed(std::ssize(names), [&](Index k) { return in_quotes(names[k]); }));
  frame.left_out.push_back({std::move(names), "labels, which are never data"});
}

// 10x Genomics lists antibodies and the like among the genes, and gives each feature's type.
void keep_genes(Frame& frame) {
  const auto types = std::ranges::find(frame.texts, "feature_type", &TextColumn::heading);
  if (types == frame.texts.end() || std::ranges::count(types->cells, "Gene Expression") == 0)
    return;
  const Names cells = std::move(types->cells);
  frame.texts.clear();
  const Indices others =
      indices_where(frame.rows(), [&](Index t) { return cells[t] != "Gene Expression"; });
  frame.transpose();
  if (!others.empty())
    frame.leave_out(others, "features of another type, such as " + cells[others[0]]);
  frame.transpose();
}

}  // namespace

void set_keys_apart(Frame& frame, const ReadOptions& options) {
  const Indices data = indices_where(frame.cols(), [&](Index j) {
    const Index origin = frame.column_origins[j];
    const std::string* heading = frame.header.empty() ? nullptr : &frame.header.back()[origin];
    const bool is_named =
        heading != nullptr && (mentions_time(*heading) || names_identifiers(*heading));
    if ((origin > 0 && !is_named) ||
        !are_keys(heading, origin == 0, key_sample(frame, j, true), options))
      return true;
    TextColumn& keys =
        frame.texts.emplace_back(TextColumn{origin, heading != nullptr ? *heading : ""});
    for (Index t = 0; t < frame.rows(); ++t) {
      const double key = frame.values()(t, j);
      keys.cells.push_back(key == std::floor(key) ? fmt::format("{:.0f}", key)
                                                  : fmt::format("{}", key));
    }
    return false;
  });
  std::ranges::sort(frame.texts, {}, &TextColumn::origin);
  frame.keep(all_indices(frame.rows()), data);
}

void apply_layout(Frame& frame, const Reading& reading) {
  const ReadOptions& options = reading.options;
  if (frame.rows() == 0 || frame.cols() == 0) throw FileError("its table has no numbers");
  if (!frame.header.empty()) frame.labels.columns = column_names(frame);
  if (!frame.is_array) take_row_labels(frame);
  const bool has_variables_in_rows = options.transpose || frame.has_variables_in_rows;
  if (!has_variables_in_rows && !frame.is_array && !join_series_dates(frame, reading))
    frame.has_chosen_field = pivot_long_table(frame, reading) || take_one_field(frame, reading);
  if (frame.is_array && !keeps_all(options)) keep_genes(frame);
  if (frame.is_array) frame.texts.clear();
  drop_text_columns(frame, options);
  if (!frame.is_array && !frame.has_chosen_field && !options.row_labels &&
      options.drop_columns.empty() && options.columns.empty()) {
    warn_of_keys(frame);
  }
  if (!has_variables_in_rows) return;

  drop_summary_rows(frame, options);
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
  if (!options.transpose) frame.notes.emplace_back("its samples became the rows");
}

}  // namespace tailcov::detail
