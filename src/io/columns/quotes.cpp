#include "io/columns/quotes.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <optional>

#include "io/text/fields.hpp"
#include "io/text/headings.hpp"
#include "util/locations.hpp"
#include "util/moments.hpp"
#include "util/strings.hpp"

namespace tailcov::detail {
namespace {

// Columns are judged on at most this many of their last rows, and on no fewer than the minimum.
constexpr Index kRowsJudged = 200;
constexpr Index kMinQuotes = 15;

// ln(later(t) / earlier(t - lag)), on the judged rows where both are positive.
std::vector<double> log_ratios(const MatrixView& values, Index later, Index earlier, Index lag) {
  std::vector<double> ratios;
  for (Index t = std::max(values.rows() - kRowsJudged, lag); t < values.rows(); ++t) {
    const double ratio = values(t, later) / values(t - lag, earlier);
    if (ratio > 0 && std::isfinite(ratio)) ratios.push_back(std::log(ratio));
  }
  return ratios;
}

// The median size of those ratios, or NaN if there are too few.
double typical_size(std::vector<double> ratios) {
  for (double& ratio : ratios) ratio = std::abs(ratio);
  return std::ssize(ratios) < kMinQuotes ? NAN : median_of(std::move(ratios));
}

double typical_move(const MatrixView& values, Index j) {
  return typical_size(log_ratios(values, j, j, 1));
}

// If the four columns from `first` on are an open, a high, a low and a close in some order, returns
// the close. The high and the low bound the others, but for a few bad rows, and are at most a few
// typical moves apart. Different series that near to each other would cross.
std::optional<Index> close_among(const MatrixView& values, Index first) {
  std::array<Index, 4> times_highest{};
  std::array<Index, 4> times_lowest{};
  Index rows = 0;
  for (Index t = std::max<Index>(values.rows() - kRowsJudged, 0); t < values.rows(); ++t) {
    const std::array row{values(t, first), values(t, first + 1), values(t, first + 2),
                         values(t, first + 3)};
    if (std::isnan(row[0] + row[1] + row[2] + row[3])) continue;
    const auto [low, high] = std::ranges::minmax(row);
    if (low <= 0 || high > 3 * low) return {};
    ++rows;
    for (std::size_t k = 0; k < 4; ++k) {
      times_highest[k] += row[k] == high ? 1 : 0;
      times_lowest[k] += row[k] == low ? 1 : 0;
    }
  }
  const Index high = std::ranges::max_element(times_highest) - times_highest.begin();
  const Index low = std::ranges::max_element(times_lowest) - times_lowest.begin();
  if (rows < kMinQuotes || high == low ||
      std::min(times_highest[high], times_lowest[low]) < rows - rows / 50) {
    return {};
  }
  std::vector<Index> inner = indices_where(4, [&](Index k) { return k != high && k != low; });
  for (Index& k : inner) k += first;
  const double move = typical_move(values, inner[1]);
  const double range = typical_size(log_ratios(values, first + high, first + low, 0));
  // A series moves by well under its own size in a row. Its high and low are adjacent in every
  // source, whereas a curve, such as that of yields, has its extremes at its ends.
  if (std::isnan(move) || move > 0.25 || range > 8 * move || std::abs(high - low) != 1) return {};
  // A close is near the next open. If that is not clear, the close is the later column, as is
  // usual.
  const auto gap = [&](Index open, Index close) {
    return typical_size(log_ratios(values, open, close, 1));
  };
  return gap(inner[1], inner[0]) < 0.7 * gap(inner[0], inner[1]) ? inner[0] : inner[1];
}

// An adjusted close moves as the close does, but for dividends and splits.
bool adjusts(const MatrixView& values, Index j, Index close) {
  std::vector<double> steps = log_ratios(values, j, close, 0);
  std::adjacent_difference(steps.begin(), steps.end(), steps.begin());
  return typical_size(std::move(steps)) < 0.05 * typical_move(values, close);
}

// The columns from `first` to `end` of one series, of which the first four are its quotes.
struct QuoteColumns {
  Index first;
  Index end;
  Index close;
};

Index chosen_quote(const Frame& frame, QuoteColumns series, const ReadOptions& options) {
  const Names& names = frame.table.labels.columns;
  if (options.field.empty()) {
    const bool has_adjusted = series.first + 4 < series.end &&
                              adjusts(frame.table.values, series.first + 4, series.close);
    return has_adjusted ? series.first + 4 : series.close;
  }
  const Names fields(names.begin() + series.first, names.begin() + series.end);
  const Index field = choose_field(fields, Prefer::prices, options);
  if (field < 0) ask_for_field(fields);
  return series.first + field;
}

}  // namespace

void take_closes(Frame& frame, const ReadOptions& options, const std::string& file_name) {
  Names& names = frame.table.labels.columns;
  const bool is_series = frame.is_dated || options.prices;
  if (!is_series || !options.columns.empty() || (names.empty() && !options.field.empty())) return;
  std::vector<QuoteColumns> found;
  for (Index first = 0; first + 4 <= frame.cols(); ++first) {
    const std::optional<Index> close = close_among(frame.table.values, first);
    if (!close) continue;
    if (!found.empty()) found.back().end = first;
    found.push_back({.first = first, .end = frame.cols(), .close = *close});
    first += 3;
  }
  // A table of quotes has a few volumes and the like for each series, and no more.
  if (found.empty() || frame.cols() > 12 * std::ssize(found)) return;
  std::vector<Index> chosen(found.size());
  std::ranges::transform(found, chosen.begin(),
                         [&](QuoteColumns series) { return chosen_quote(frame, series, options); });
  frame.notes.push_back(fmt::format(
      "its values are quotes, so took {} (`field` takes another, and `drop_columns = none` all)",
      listed("column", names, chosen)));
  frame.keep(all_indices(frame.rows()), chosen);
  if (chosen.size() == 1) names = {file_name};
  frame.holds_prices = frame.has_chosen_field = true;
}

// A price's moves are small and uncorrelated. A volume's are large, and each is partly undone by
// the next.
void drop_volumes(Frame& frame) {
  const MatrixView& values = frame.table.values;
  std::vector<double> moves(frame.cols());
  double least = INFINITY;
  for (Index j = 0; j < frame.cols(); ++j) {
    moves[j] = typical_move(values, j);
    if (moves[j] > 0) least = std::min(least, moves[j]);
  }
  const auto dropped = indices_where(frame.cols(), [&](Index j) {
    if (std::isnan(moves[j]) || moves[j] < std::max(0.1, 5 * least)) return false;
    // A random walk's mean square over four rows is 4 times that over one.
    return squares_about_mean(log_ratios(values, j, j, 4)) <
           2 * squares_about_mean(log_ratios(values, j, j, 1));
  });
  if (dropped.empty()) return;
  frame.table.warnings.push_back(fmt::format(
      "left out as moving like volumes, not prices: {}; `drop_columns = none` keeps them",
      frame.drop_columns(dropped)));
}

}  // namespace tailcov::detail
