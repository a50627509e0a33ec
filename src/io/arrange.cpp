#include "io/arrange.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <map>
#include <unordered_map>
#include <utility>

#include "base/dates.hpp"
#include "base/moments.hpp"
#include "base/places.hpp"
#include "io/limits.hpp"
#include "tailcov/portfolio.hpp"

namespace tailcov::detail {
namespace {

// The labels as dates in one order of the fields. It stops at the first that is none.
struct Reading {
  Reading(const std::vector<std::string>& labels, DateFields fields) {
    for (const std::string& label : labels) {
      const std::optional<Date> date = parse_date(label, fields);
      if (!date) return;
      dates.push_back(*date);
    }
    order = all_indices(std::ssize(dates));
    std::ranges::stable_sort(order, {}, [&](Index t) { return dates[t].instant; });
  }

  [[nodiscard]] bool is_whole() const { return !order.empty(); }
  [[nodiscard]] bool is_monotone() const {
    return is_whole() &&
           (std::ranges::is_sorted(order) || std::ranges::is_sorted(order, std::greater{}));
  }

  std::vector<Date> dates;
  std::vector<Index> order;
};

// Empty if the labels are no dates. `is_settled` is false if only their order is known.
Reading read_dates(const Frame& frame, DateOrder given, bool& is_settled) {
  const std::vector<std::string>& labels = frame.table.labels.rows;
  is_settled = true;
  if (Reading plain(labels, DateFields::unknown); plain.is_whole()) return plain;
  Reading days(labels,
               given == DateOrder::month_first ? DateFields::month_first : DateFields::day_first);
  Reading months(labels,
                 given == DateOrder::day_first ? DateFields::day_first : DateFields::month_first);
  if (given == DateOrder::automatic && !days.is_monotone() && !months.is_monotone()) {
    if (Reading years(labels, DateFields::year_first); years.is_monotone()) return years;
  }
  if (days.is_whole() && months.is_whole() && days.dates != months.dates) {
    if (days.order != months.order) {
      throw FileError(concat(frame.place(0, Frame::kLabel), ": dates such as ", shown(labels[0]),
                             " may have the day or the month first, and the rows' order depends on "
                             "it; use --date-order day-first or --date-order month-first"));
    }
    is_settled = false;
  }
  Reading& best = days.dates.size() >= months.dates.size() ? days : months;
  // Identifiers of four or six digits can pass for dates.
  const auto is_sure = [](const std::string& label) {
    return count_digits(label) < label.size() && is_date(label);
  };
  const auto first = std::span(labels).first(std::min<std::size_t>(labels.size(), 1000));
  if (!best.is_whole() && 2 * std::ranges::count_if(first, is_sure) > std::ssize(first)) {
    const Index row = std::ssize(best.dates);
    throw FileError(concat(frame.place(row, Frame::kLabel), ": ", shown(labels[row]),
                           " is not a date like the others; correct or remove it"));
  }
  return std::move(best);
}

template <class Test>
std::vector<Index> indices_where(Index count, Test test) {
  std::vector<Index> indices = all_indices(count);
  std::erase_if(indices, [&](Index k) { return !test(k); });
  return indices;
}

bool has_a_value(const MatrixView& values, Index row) {
  for (Index j = 0; j < values.cols(); ++j) {
    if (!std::isnan(values(row, j))) return true;
  }
  return false;
}

void drop_empty_rows(Frame& frame) {
  const auto rows =
      indices_where(frame.rows(), [&](Index t) { return has_a_value(frame.table.values, t); });
  if (std::ssize(rows) == frame.rows()) return;
  frame.notes.push_back(
      concat("skipped ", counted(frame.rows() - std::ssize(rows), "row"), " with no value"));
  frame.keep(rows, all_indices(frame.cols()));
}

// The median, over some of the columns, of von Neumann's ratio: the steps' squares over the squares
// about the mean. It is near 2 for independent values, and near 0 for a random walk. NaN unless the
// values are positive.
double roughness_of_positive(const MatrixView& values) {
  std::vector<double> ratios;
  for (Index j = 0; j < values.cols(); j += 1 + values.cols() / 25) {
    std::vector<double> column;
    double steps = 0;
    for (Index t = std::max<Index>(values.rows() - 300, 0); t < values.rows(); ++t) {
      if (values(t, j) <= 0) return NAN;
      if (!std::isfinite(values(t, j))) continue;
      if (!column.empty()) steps += std::pow(values(t, j) - column.back(), 2);
      column.push_back(values(t, j));
    }
    if (column.size() < 12) continue;
    if (const double ratio = steps / squares_about_mean(column); std::isfinite(ratio))
      ratios.push_back(ratio);
  }
  return ratios.empty() ? NAN : median_of(ratios);
}

void require_prices(const Frame& frame) {
  const MatrixView& values = frame.table.values;
  Index negatives = 0;
  std::string first;
  for (Index t = 0; t < values.rows(); ++t) {
    for (Index j = 0; j < values.cols(); ++j) {
      if (std::isnan(values(t, j)) || values(t, j) > 0) continue;
      negatives += values(t, j) < 0 ? 1 : 0;
      if (first.empty()) first = concat(frame.place(t, j), " is ", values(t, j));
    }
  }
  if (first.empty()) return;
  throw DataError(concat(first, ", and with --prices every value must be positive; ",
                         10 * negatives > values.rows() * values.cols()
                             ? "these look like returns, so leave --prices out"
                             : "if it marks a missing price, name it with --missing"));
}

}  // namespace

void order_by_date(Frame& frame, const ReadOptions& options) {
  std::vector<std::string>& labels = frame.table.labels.rows;
  bool is_settled = false;
  const Reading reading = read_dates(frame, options.date_order, is_settled);
  if (reading.is_whole()) {
    const std::vector<Index>& order = reading.order;
    for (std::size_t k = 1; k < order.size(); ++k) {
      if (reading.dates[order[k]].instant != reading.dates[order[k - 1]].instant) continue;
      throw FileError(concat(frame.place(order[k], Frame::kLabel), ": the date ",
                             shown(labels[order[k]]), " repeats that of ",
                             frame.place(order[k - 1], Frame::kLabel), "; remove one of them"));
    }
    frame.is_dated = is_settled;
    if (is_settled) {
      std::ranges::transform(reading.dates, labels.begin(), iso_text);
    } else {
      frame.notes.emplace_back(
          "its dates may have the day or the month first (--date-order says which)");
    }
    if (!std::ranges::is_sorted(order)) frame.notes.emplace_back("put in order of date");
    frame.keep(order, all_indices(frame.cols()));
  }
  if (reading.is_whole() || options.prices) drop_empty_rows(frame);
}

void require_dates(const Frame& frame, const char* purpose) {
  if (frame.is_dated) return;
  const std::vector<std::string>& labels = frame.table.labels.rows;
  throw FileError(
      concat(purpose, !labels.empty() && is_date(labels[0])
                          ? " needs to know whether the dates have the day or the month "
                            "first; use --date-order"
                          : " needs rows that are labelled with dates"));
}

void require_distinct_names(const Frame& frame) {
  const std::vector<std::string>& names = frame.table.labels.columns;
  std::unordered_map<std::string_view, Index> seen;
  for (Index j = 0; j < std::ssize(names); ++j) {
    const auto [earlier, is_new] = seen.emplace(names[j], j);
    if (is_new || names[j].empty()) continue;
    throw FileError(concat(frame.place(Frame::kLabel, j), ": the name ", shown(names[j]),
                           " repeats that of ", frame.place(Frame::kLabel, earlier->second),
                           "; rename or remove one of them"));
  }
}

void select_dates(Frame& frame, const ReadOptions& options) {
  if (options.from.empty() && options.to.empty()) return;
  const auto limit = [](const std::string& text, const char* flag) {
    if (text.empty()) return text;
    if (const std::optional<Date> date = parse_date(text)) return iso_text(*date);
    throw ArgumentError(
        concat(flag, " needs a date such as 2020, 2020-06 or 2020-06-30, not ", shown(text)));
  };
  const std::string from = limit(options.from, "--from");
  const std::string to = limit(options.to, "--to");
  require_dates(frame, "--from or --to");
  // As far as both go, so that 2020 stands for all its days.
  const auto compare = [&](Index t, std::string_view date) {
    const std::string_view label = frame.table.labels.rows[t];
    return label.substr(0, date.size()).compare(date.substr(0, label.size()));
  };
  frame.keep(indices_where(frame.rows(),
                           [&](Index t) { return compare(t, from) >= 0 && compare(t, to) <= 0; }),
             all_indices(frame.cols()));
}

void select_columns(Frame& frame, const std::vector<std::string>& wanted) {
  if (wanted.empty()) return;
  const std::vector<std::string>& names = frame.table.labels.columns;
  std::unordered_map<std::string_view, Index> by_name;
  for (Index j = 0; j < std::ssize(names); ++j) by_name.emplace(names[j], j);
  std::vector<Index> cols;
  std::vector<bool> is_taken(frame.cols());
  for (const std::string& name : wanted) {
    Index number = 0;
    if (const auto found = by_name.find(name); found != by_name.end()) {
      number = found->second + 1;
    } else if (count_digits(name) == name.size()) {
      std::from_chars(name.data(), name.data() + name.size(), number);
    }
    if (number < 1 || number > frame.cols()) {
      throw ArgumentError(
          concat("--columns names ", shown(name), ", and the data has ",
                 names.empty() ? concat("columns 1 to ", frame.cols())
                               : listed(frame.cols(), [&](Index j) { return shown(names[j]); })));
    }
    if (is_taken[number - 1])
      throw ArgumentError(concat("--columns names ", shown(name), " twice"));
    is_taken[number - 1] = true;
    cols.push_back(number - 1);
  }
  frame.keep(all_indices(frame.rows()), cols);
}

Frame joined(std::span<const Frame> frames, const Context::Settings& settings) {
  Frame result{.is_dated = true, .holds_prices = true};
  Labels& labels = result.table.labels;
  std::map<std::string_view, Index> rows;
  std::vector<std::pair<const Frame*, Index>> sources;
  for (const Frame& frame : frames) {
    for (const std::string& date : frame.table.labels.rows) rows.emplace(date, 0);
    const std::vector<std::string>& names = frame.table.labels.columns;
    for (Index j = 0; j < frame.cols(); ++j) {
      labels.columns.push_back(names.empty() ? "" : names[j]);
      sources.emplace_back(&frame, j);
    }
    result.holds_prices = result.holds_prices && frame.holds_prices;
  }
  for (auto& [date, row] : rows) {
    row = std::ssize(labels.rows);
    labels.rows.emplace_back(date);
  }
  require_within_budget(bytes_of(std::ssize(rows), 2 * std::ssize(sources)), settings);
  const auto values = std::make_shared<Values>(std::ssize(sources));
  values->resize(std::ssize(rows));
  std::fill(values->row(0), values->row(values->rows()), std::nan(""));
  for (Index first = 0; const Frame& frame : frames) {
    for (Index t = 0; t < frame.rows(); ++t) {
      double* row = values->row(rows.at(frame.table.labels.rows[t])) + first;
      for (Index j = 0; j < frame.cols(); ++j) row[j] = frame.table.values(t, j);
    }
    first += frame.cols();
  }
  result.own(values);
  result.place = [sources, dates = labels.rows](Index row, Index col) {
    const auto [frame, own_col] = sources[std::max<Index>(col, 0)];
    const std::vector<std::string>& own = frame->table.labels.rows;
    return frame->place(
        row == Frame::kLabel ? row : std::ranges::lower_bound(own, dates[row]) - own.begin(),
        own_col);
  };
  return result;
}

void settle_prices(Frame& frame, const ReadOptions& options) {
  Table& table = frame.table;
  const double roughness = roughness_of_positive(table.values);
  if (!options.prices) {
    if (frame.holds_prices || roughness < 0.6) {
      table.warnings.emplace_back("the values look like prices; use --prices to fit their returns");
    }
    return;
  }
  require_prices(frame);
  if (roughness > 1.6 && table.values.rows() >= 30) {
    table.warnings.emplace_back(
        "the values do not move like prices; if they are returns, leave --prices out");
  }
  const auto returns = std::make_shared<const Matrix>(simple_returns(table.values, table.labels));
  table.values = *returns;
  table.storage = returns;
  frame.owned = nullptr;
  if (!table.labels.rows.empty()) table.labels.rows.erase(table.labels.rows.begin());
}

void drop_missing(Frame& frame, DropMissing what) {
  if (what == DropMissing::none) return;
  const bool by_row = what == DropMissing::rows;
  const MatrixView runs = by_row ? frame.table.values : frame.table.values.transposed();
  const auto kept = indices_where(runs.rows(), [&](Index i) {
    Index k = 0;
    while (k < runs.cols() && !std::isnan(runs(i, k))) ++k;
    return k == runs.cols();
  });
  const char* noun = by_row ? "incomplete row" : "incomplete column";
  if (kept.empty()) {
    throw DataError(concat("--drop-missing leaves nothing: there are only ", noun, "s"));
  }
  frame.notes.push_back("dropped " + counted(runs.rows() - std::ssize(kept), noun));
  frame.keep(by_row ? kept : all_indices(frame.rows()), by_row ? all_indices(frame.cols()) : kept);
}

}  // namespace tailcov::detail
