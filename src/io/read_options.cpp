#include "io/read_options.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_map>
#include <utility>

#include "io/column_choice.hpp"
#include "portfolio/prices.hpp"
#include "tailcov/error.hpp"
#include "tailcov/portfolio.hpp"
#include "util/locations.hpp"
#include "util/strings.hpp"

namespace tailcov::detail {
namespace {

void require_prices(const Frame& frame) {
  const MatrixView& values = frame.table.values;
  Index negatives = 0;
  std::string first;
  for (Index t = 0; t < values.rows(); ++t) {
    for (Index j = 0; j < values.cols(); ++j) {
      if (std::isnan(values(t, j)) || values(t, j) > 0) continue;
      negatives += values(t, j) < 0 ? 1 : 0;
      if (first.empty()) first = fmt::format("{} is {:g}", frame.place(t, j), values(t, j));
    }
  }
  if (first.empty()) return;
  throw DataError(fmt::format("{}, and with `prices` every value must be positive; {}", first,
                              10 * negatives > values.rows() * values.cols()
                                  ? "these look like returns, so leave `prices` out"
                                  : "if it marks a missing price, name it with `missing`, and if "
                                    "the column is no price, with `drop_columns`"));
}

// A column whose prices are mostly a gap apart has returns over longer spans than the others.
void warn_of_longer_spans(Frame& frame) {
  const MatrixView& returns = frame.table.values;
  std::vector<Index> excess(frame.cols());
  for (Index t = 1; t < frame.rows(); ++t) {
    for (Index j = 0; j < frame.cols(); ++j) {
      if (!std::isnan(returns(t, j))) excess[j] += std::isnan(returns(t - 1, j)) ? 1 : -1;
    }
  }
  const auto slower = indices_where(frame.cols(), [&](Index j) { return excess[j] > 2; });
  if (slower.empty()) return;
  frame.table.warnings.push_back(fmt::format(
      "most returns of {} span several rows, and so are not comparable with the others; use "
      "`drop_missing = rows`, or `drop_columns`",
      listed("column", frame.table.labels.columns, slower)));
}

}  // namespace

void make_names_distinct(Frame& frame) {
  std::vector<std::string>& names = frame.table.labels.columns;
  std::unordered_map<std::string_view, Index> seen;
  std::vector<Index> repeated;
  for (Index j = 0; j < std::ssize(names); ++j) {
    const auto [earlier, is_new] = seen.emplace(names[j], j);
    if (is_new || names[j].empty()) continue;
    repeated.push_back(j);
    if (!frame.is_dated) continue;
    throw FileError(fmt::format("{}: the name {} repeats that of {}; rename or remove one of them",
                                frame.place(Frame::kLabel, j), in_quotes(names[j]),
                                frame.place(Frame::kLabel, earlier->second)));
  }
  if (repeated.empty()) return;
  std::unordered_map<std::string, Index> last_suffix;
  for (const Index j : repeated) {
    const std::string name = names[j];
    for (Index& suffix = last_suffix[name]; seen.contains(names[j]);)
      names[j] = fmt::format("{}.{}", name, ++suffix);
    seen.emplace(names[j], j);
  }
  frame.notes.push_back("repeated names became " + listed(std::ssize(repeated), [&](Index k) {
                          return in_quotes(names[repeated[k]]);
                        }));
}

void drop_named_samples(Frame& frame, std::vector<std::string>& unwanted) {
  const std::vector<std::string> names = frame.table.labels.columns;
  const auto dropped = indices_where(
      std::ssize(names), [&](Index j) { return std::ranges::count(unwanted, names[j]) > 0; });
  if (dropped.empty()) return;
  for (const Index j : dropped) std::erase(unwanted, names[j]);
  frame.notes.push_back("left out " + frame.drop_columns(dropped));
}

void select_columns(Frame& frame, const ReadOptions& options) {
  const std::vector<std::string>& names = frame.table.labels.columns;
  std::vector<Index> kept = options.columns.empty()
                                ? all_indices(frame.cols())
                                : chosen_columns(options.columns, names, frame.cols(), "`columns`");
  if (!options.drop_columns.empty() && may_judge_columns(options)) {
    const auto dropped =
        chosen_columns(options.drop_columns, names, frame.cols(), "`drop_columns`");
    frame.notes.push_back("left out " + listed("column", names, dropped));
    std::erase_if(kept, [&](Index j) { return std::ranges::count(dropped, j) > 0; });
    if (kept.empty()) throw ArgumentError("`drop_columns` leaves no column");
  }
  frame.keep(all_indices(frame.rows()), kept);
}

void apply_prices_option(Frame& frame, const ReadOptions& options) {
  Table& table = frame.table;
  if (!options.prices) {
    if (frame.holds_prices || look_like_prices(table.values)) {
      table.warnings.emplace_back("the values look like prices; use `prices` to fit their returns");
    }
    return;
  }
  require_prices(frame);
  if (roughness_of_positive(table.values) > 1.6 && table.values.rows() >= 30) {
    table.warnings.emplace_back(
        "the values do not move like prices; if they are returns, leave `prices` out");
  }
  // Incomplete rows go before the returns are taken, so that no move in price goes with them.
  if (options.drop_missing == DropMissing::rows) drop_missing(frame, DropMissing::rows);
  const auto returns = std::make_shared<const Matrix>(simple_returns(table.values, table.labels));
  table.values = *returns;
  table.storage = returns;
  frame.owned = nullptr;
  if (!table.labels.rows.empty()) table.labels.rows.erase(table.labels.rows.begin());
  frame.notes.emplace_back("returns of its prices");
  if (const Index closed = frame.drop_empty_rows(); closed > 0) {
    frame.notes.push_back(
        fmt::format("{} on which a market was closed joined the next", counted(closed, "row")));
  }
  if (frame.rows() == 0) throw DataError("no column has two prices");
  warn_of_longer_spans(frame);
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
    throw DataError(fmt::format("`drop_missing` leaves nothing: there are only {}s", noun));
  }
  frame.notes.push_back("dropped " + counted(runs.rows() - std::ssize(kept), noun));
  frame.keep(by_row ? kept : all_indices(frame.rows()), by_row ? all_indices(frame.cols()) : kept);
}

}  // namespace tailcov::detail
