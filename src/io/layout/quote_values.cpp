// Tells quotes and volumes from series of prices by their values. The rows are in order of time.

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <optional>

#include "io/layout/headings.hpp"
#include "io/layout/layout.hpp"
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
    std::array<double, 4> row{};
    for (Index k = 0; k < 4; ++k) row[k] = values(t, first + k);
    if (std::isnan(row[0] + row[1] + row[2] + row[3])) continue;
    const auto [low, high] = std::ranges::minmax(row);
    if (low <= 0 || high > 3 * low) return {};
    ++rows;
    for (Index k = 0; k < 4; ++k) times_highest[k] += row[k] == high ? 1 : 0;
    for (Index k = 0; k < 4; ++k) times_lowest[k] += row[k] == low ? 1 : 0;
  }
  const Index high = std::ranges::max_element(times_highest) - times_highest.begin();
  const Index low = std::ranges::max_element(times_lowest) - times_lowest.begin();
  if (high == low || std::min(times_highest[high], times_lowest[low]) < rows - rows / 50) return {};
  Indices inner = indices_where(4, [&](Index k) { return k != high && k != low; });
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

// Keeps one column of each series, whose columns start at `firsts` with its four quotes.
void take_closes(Frame& frame, const Indices& firsts, const Indices& closes,
                 const Reading& reading) {
  Indices chosen;
  for (std::size_t k = 0; k < firsts.size(); ++k) {
    const Index end = k + 1 < firsts.size() ? firsts[k + 1] : frame.cols();
    const bool has_adjusted =
        firsts[k] + 4 < end && adjusts(frame.values(), firsts[k] + 4, closes[k]);
    chosen.push_back(has_adjusted ? firsts[k] + 4 : closes[k]);
    if (reading.options.field.empty()) continue;
    Names fields;
    for (Index j = firsts[k]; j < end; ++j) fields.push_back(frame.name_of(j));
    chosen.back() = firsts[k] + choose_field(fields, false, reading.options);
    if (chosen.back() < firsts[k]) ask_for_field(fields);
  }
  frame.leave_out(
      indices_where(frame.cols(), [&](Index j) { return !std::ranges::binary_search(chosen, j); }),
      fmt::format("quotes, by their values, beside the close in {} (`field` takes another)",
                  listed("column", frame.labels.columns, chosen)));
  if (chosen.size() == 1 && !reading.name.empty()) frame.labels.columns = {reading.name};
  frame.holds_prices = frame.has_chosen_field = true;
}

// A volume moves by over 10% in a typical row, and five times as much as the calmest price.
void judge_volumes(Frame& frame) {
  const MatrixView& values = frame.values();
  double least = INFINITY;
  for (Index j = 0; j < frame.cols(); ++j) {
    if (const double move = typical_move(values, j); move > 0) least = std::min(least, move);
  }
  Indices named;
  Indices others;
  for (Index j = 0; j < frame.cols(); ++j) {
    const bool is_named = plain_word(frame.name_of(j)).find("vol") != kNotFound;
    if (typical_move(values, j) > std::max(0.1, 5 * least))
      (is_named ? named : others).push_back(j);
  }
  if (!others.empty()) {
    frame.warnings.push_back(
        listed("column", frame.labels.columns, others) +
        " moves like a volume, and is taken as a price; if it is not, use `drop_columns`");
  }
  frame.leave_out(named, "volumes and not prices");
}

}  // namespace

void judge_quotes_by_value(Frame& frame, const Reading& reading) {
  const ReadOptions& options = reading.options;
  const bool is_chosen = options.prices || !options.field.empty();
  if (frame.has_chosen_field || frame.is_transposed || keeps_all(options) ||
      !options.columns.empty() || (!options.prices && (!frame.is_dated || frame.is_array))) {
    return;
  }
  Indices firsts;
  Indices closes;
  for (Index first = 0; first + 4 <= frame.cols(); ++first) {
    if (const std::optional<Index> close = close_among(frame.values(), first)) {
      firsts.push_back(std::exchange(first, first + 3));
      closes.push_back(*close);
    }
  }
  // A table of quotes has a few volumes and the like for each series, and no more.
  const bool are_quotes = frame.cols() <= 12 * std::ssize(firsts);
  if (are_quotes && is_chosen) {
    take_closes(frame, firsts, closes, reading);
  } else if (are_quotes) {
    frame.warnings.push_back(
        fmt::format("every column is taken as data; if {} and those beside it are one stock's "
                    "quotes, use `prices` or `columns`",
                    describe("column", frame.labels.columns, closes[0])));
  } else if (options.prices && options.drop_columns.empty()) {
    judge_volumes(frame);
  }
}

}  // namespace tailcov::detail
