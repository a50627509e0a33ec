#include "io/text/long_table.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <unordered_set>
#include <utility>

#include "io/limits.hpp"
#include "io/text/crsp.hpp"
#include "io/text/fields.hpp"
#include "util/dates.hpp"

namespace tailcov::detail {
namespace {

bool are_same(double first, double second) {
  return first == second || (std::isnan(first) && std::isnan(second));
}

}  // namespace

bool pivot_long_table(Grid& grid, Frame& frame, const ReadOptions& options,
                      const Context::Settings& settings) {
  Labels& labels = frame.table.labels;
  if (grid.labels.empty() || !repeats(labels.rows)) return false;
  const auto key = grid.take_label_column([&](const LabelColumn& each) {
    std::set<std::pair<std::string_view, std::string_view>> pairs;
    for (std::size_t t = 0; t < each.cells.size(); ++t)
      pairs.emplace(labels.rows[t], each.cells[t]);
    // The column that names the series makes at least a quarter more distinct (date, name) pairs
    // than there are dates. In a wide table that merely repeats a date, no column does.
    const std::unordered_set<std::string_view> dates(labels.rows.begin(), labels.rows.end());
    return 4 * pairs.size() > 5 * dates.size() && repeats(each.cells);
  });
  if (!key) return false;
  const Names fields = labels.columns.empty() ? Names(frame.cols()) : labels.columns;
  const Index field =
      choose_field(fields, options.prices ? Prefer::prices : Prefer::returns, options);
  if (field < 0 && (is_date(labels.rows[0]) || !options.field.empty())) ask_for_field(fields);
  if (field < 0) {
    grid.labels.push_back(*key);
    return false;
  }

  decode_crsp(frame, fields, field);
  Labels wide;
  const std::vector<Index> rows = enumerate(labels.rows, wide.rows);
  const std::vector<Index> cols = enumerate(key->cells, wide.columns);
  require_within_budget(bytes_of(std::ssize(wide.rows), std::ssize(wide.columns)), settings);
  const auto values = Values::filled(std::ssize(wide.rows), std::ssize(wide.columns), NAN);
  std::vector<bool> is_set(values->rows() * values->cols());
  for (Index t = 0; t < frame.rows(); ++t) {
    // A line may come twice with the same value, as CRSP's do for each dividend of one day.
    double& cell = values->row(rows[t])[cols[t]];
    const double value = frame.table.values(t, field);
    if (is_set[rows[t] * values->cols() + cols[t]] && !are_same(cell, value)) {
      throw FileError(fmt::format("{}: {} at {} is repeated; remove one of them",
                                  frame.place(t, Frame::kLabel), in_quotes(key->cells[t]),
                                  in_quotes(labels.rows[t])));
    }
    is_set[rows[t] * values->cols() + cols[t]] = true;
    cell = value;
  }
  // A cell came from the first line that has its date and its series.
  frame.place = [before = std::move(frame.place), rows, cols, field](Index row, Index col) {
    Index t = 0;
    while (t + 1 < std::ssize(rows) &&
           ((row != Frame::kLabel && rows[t] != row) || (col != Frame::kLabel && cols[t] != col))) {
      ++t;
    }
    return before(t, col == Frame::kLabel ? col : field);
  };
  frame.holds_prices = is_price(fields[field]);
  frame.notes.push_back(fmt::format(
      "pivoted from {}{}", counted(frame.rows(), "line"),
      fields.size() > 1 ? ", taking " + in_quotes(fields[field]) + " (`field` takes another)"
                        : ""));
  frame.own(values);
  labels = std::move(wide);
  return true;
}

}  // namespace tailcov::detail
