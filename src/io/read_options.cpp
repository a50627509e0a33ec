#include "io/read_options.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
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
  const MatrixView& values = frame.values();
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
  const MatrixView& returns = frame.values();
  std::vector<Index> excess(frame.cols());
  for (Index t = 1; t < frame.rows(); ++t) {
    for (Index j = 0; j < frame.cols(); ++j) {
      if (!std::isnan(returns(t, j))) excess[j] += std::isnan(returns(t - 1, j)) ? 1 : -1;
    }
  }
  const auto slower = indices_where(frame.cols(), [&](Index j) { return excess[j] > 2; });
  if (slower.empty()) return;
  frame.warnings.push_back(fmt::format(
      "most returns of {} span several rows, and so are not comparable with the others; use "
      "`drop_missing = rows`, or `drop_columns`",
      listed("column", frame.labels.columns, slower)));
}

// A column's two least and two greatest distinct values, and how often it has the outer ones.
class Extremes {
 public:
  void add(double value) {
    low_.add(value);
    high_.add(-value);
  }

  // The value that may mark missing cells: a usual marker, or a whole number that repeats and lies
  // over three times the other values' range away from them.
  [[nodiscard]] std::optional<double> marker() const {
    if (low_.least == -99.99 || low_.least == -999 || low_.least == -9999 ||
        low_.is_apart(-high_.least))
      return low_.least;
    return high_.is_apart(-low_.least) ? std::optional(-high_.least) : std::nullopt;
  }

 private:
  struct End {
    void add(double value) {
      if (!(value < next)) return;
      if (value < least) count = 0;
      if (value != least) next = std::max(least, value);
      least = std::min(least, value);
      count += value == least ? 1 : 0;
    }
    [[nodiscard]] bool is_apart(double greatest) const {
      return count >= 3 && std::abs(least) >= 9 && least == std::floor(least) && greatest > next &&
             next - least > 3 * (greatest - next);
    }

    double least = HUGE_VAL;
    double next = HUGE_VAL;
    Index count = 0;
  };

  End low_;
  End high_;
};

}  // namespace

void make_names_distinct(Frame& frame) {
  std::vector<std::string>& names = frame.labels.columns;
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

void select_columns(Frame& frame, const ReadOptions& options) {
  const Names& names = frame.labels.columns;
  Indices kept = options.columns.empty()
                     ? all_indices(frame.cols())
                     : chosen_columns(options.columns, names, frame.cols(), "`columns`");
  Names unwanted = options.drop_columns;
  std::erase_if(unwanted, [&](const std::string& name) {
    const auto has_name = [&](const LeftOut& each) {
      return std::ranges::count(each.names, name) > 0;
    };
    return name == "none" ||
           (count_digits(name) < name.size() && std::ranges::count(names, name) == 0 &&
            (name == frame.label_heading || std::ranges::any_of(frame.left_out, has_name)));
  });
  const auto record = [&](const Indices& dropped, const char* reason) {
    if (dropped.empty()) return;
    Names& own = frame.left_out.emplace_back(LeftOut{{}, reason}).names;
    for (const Index j : dropped) own.push_back(frame.name_of(j));
  };
  const Indices dropped = chosen_columns(unwanted, names, frame.cols(), "`drop_columns`");
  if (!dropped.empty()) frame.notes.push_back("left out " + listed("column", names, dropped));
  record(dropped, "named by `drop_columns`");
  std::vector<bool> is_kept(frame.cols());
  for (const Index j : kept) is_kept[j] = true;
  record(indices_where(frame.cols(), [&](Index j) { return !is_kept[j]; }), "not among `columns`");
  for (const Index j : dropped) is_kept[j] = false;
  std::erase_if(kept, [&](Index j) { return !is_kept[j]; });
  if (kept.empty()) throw ArgumentError("`drop_columns` leaves no column");
  frame.keep(all_indices(frame.rows()), kept);
}

void warn_of_marker(Frame& frame) {
  const MatrixView& values = frame.values();
  std::vector<Extremes> columns(frame.cols());
  for (Index t = 0; t < frame.rows(); ++t) {
    for (Index j = 0; j < frame.cols(); ++j) columns[j].add(values(t, j));
  }
  for (Index j = 0; j < frame.cols(); ++j) {
    const std::optional<double> marker = columns[j].marker();
    if (!marker) continue;
    frame.warnings.push_back(
        fmt::format("{} has the value {:g}; if that marks a missing one, use `missing = {:g}`",
                    describe("column", frame.labels.columns, j), *marker, *marker));
    return;
  }
}

void apply_prices_option(Frame& frame, const ReadOptions& options) {
  if (!options.prices) {
    if (frame.holds_prices || look_like_prices(frame.values())) {
      frame.warnings.emplace_back("the values look like prices; use `prices` to fit their returns");
    }
    return;
  }
  require_prices(frame);
  if (roughness_of_positive(frame.values()) > 1.6 && frame.rows() >= 30) {
    frame.warnings.emplace_back(
        "the values do not move like prices; if they are returns, leave `prices` out");
  }
  // Incomplete rows go before the returns are taken, so that no move in price goes with them.
  if (options.drop_missing == DropMissing::rows) drop_missing(frame, DropMissing::rows);
  const auto returns = std::make_shared<const Matrix>(simple_returns(frame.values(), frame.labels));
  frame.stored = {.view = *returns, .storage = returns};
  frame.row_origins.erase(frame.row_origins.begin());
  if (!frame.labels.rows.empty()) frame.labels.rows.erase(frame.labels.rows.begin());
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
  const MatrixView runs = by_row ? frame.values() : frame.values().transposed();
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
  if (by_row) {
    frame.keep(kept, all_indices(frame.cols()));
    return;
  }
  frame.drop_columns(
      indices_where(frame.cols(), [&](Index j) { return !std::ranges::binary_search(kept, j); }),
      "incomplete, by `drop_missing`");
}

}  // namespace tailcov::detail
