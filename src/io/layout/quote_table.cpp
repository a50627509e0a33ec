#include <algorithm>
#include <utility>

#include "io/layout/headings.hpp"
#include "io/layout/layout.hpp"
#include "util/strings.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// Splits a heading such as "AAPL.Open" or "Open_AAPL" into its series and its field. Any other
// heading is a field with no series.
std::pair<std::string, std::string> split_heading(const std::string& heading) {
  for (std::size_t at = heading.find_first_of("._ "); at < 40 && !is_quote(heading);
       at = heading.find_first_of("._ ", at + 1)) {
    const std::string before = heading.substr(0, at);
    const std::string after = heading.substr(at + 1);
    if (is_quote(after)) return {before, after};
    if (is_quote(before)) return {after, before};
  }
  return {"", heading};
}

// Each column's series and field, either from two lines of the header or by splitting its name.
std::pair<Names, Names> series_and_fields(const Frame& frame) {
  std::vector<Names> lines = frame.header;
  for (Names& line : lines) line = values_at(line, frame.column_origins);
  const auto fields = std::ranges::find_if(lines, [&](const Names& line) {
    return lines.size() > 1 && std::ranges::any_of(line, is_price);
  });
  for (auto series = lines.begin(); fields != lines.end() && series != lines.end(); ++series) {
    if (series == fields || series->front().empty()) continue;
    // A spreadsheet's merged cell has its name in the first column alone.
    for (std::size_t j = 1; j < series->size(); ++j) {
      if ((*series)[j].empty()) (*series)[j] = (*series)[j - 1];
    }
    return {*series, *fields};
  }
  Names series(frame.cols());
  Names own(frame.cols());
  for (Index j = 0; j < frame.cols(); ++j)
    std::tie(series[j], own[j]) = split_heading(frame.labels.columns[j]);
  // Fields without a series are one series' quotes if they have a price and another quote, or the
  // only price. Then so are headings such as "Average Price". Otherwise each is a series itself.
  const auto count = [&](bool has_series, auto test) {
    return indices_where(frame.cols(),
                         [&](Index j) { return series[j].empty() != has_series && test(own[j]); })
        .size();
  };
  if (count(false, is_price) > 0 && (count(false, is_quote) > 1 || count(true, is_price) == 0))
    return {Names(frame.cols()), frame.labels.columns};
  for (Index j = 0; j < frame.cols(); ++j) {
    if (series[j].empty()) series[j] = own[j];
  }
  return {series, own};
}

// Whether a series' high, if it has one, is at least its low in nine rows of ten.
bool is_high_above_low(const Frame& frame, const Indices& columns, const Names& fields) {
  const Index high = std::ranges::find(fields, "high", field_word) - fields.begin();
  const Index low = std::ranges::find(fields, "low", field_word) - fields.begin();
  if (std::max(high, low) == std::ssize(fields)) return true;
  const auto is_below = [&](Index t) {
    return frame.values()(t, columns[high]) < frame.values()(t, columns[low]);
  };
  return 10 * std::ssize(indices_where(frame.rows(), is_below)) <= frame.rows();
}

}  // namespace

// OPEN and LOW are tickers too, so a table counts as quotes only if a third of its headings are
// quotes, and at least three of them or all.
bool take_one_field(Frame& frame, const Reading& reading) {
  const ReadOptions& options = reading.options;
  if (frame.header.empty() || (keeps_all(options) && options.field.empty() && frame.cols() > 1))
    return false;
  const auto [series, fields] = series_and_fields(frame);
  const Index quotes = std::ranges::count_if(
      fields, [](const std::string& field) { return is_quote(split_heading(field).second); });
  if (3 * quotes < frame.cols() || std::ranges::none_of(fields, is_price) ||
      quotes < std::min<Index>(3, frame.cols())) {
    return false;
  }
  Names distinct;
  const Indices numbers = enumerate(series, distinct);
  std::vector<Indices> columns(distinct.size());
  for (Index j = 0; j < frame.cols(); ++j) columns[numbers[j]].push_back(j);
  std::vector<bool> is_chosen(frame.cols());
  std::string taken;
  for (const Indices& own : columns) {
    const Names names = values_at(fields, own);
    if (options.field.empty() && !is_high_above_low(frame, own, names)) {
      frame.warnings.emplace_back(
          "its headings are those of quotes, but a high is often below its low, so all columns are "
          "kept; `field = close` takes the closes");
      return false;
    }
    if (own.size() == 1 && series[own[0]] == names[0]) {
      is_chosen[own[0]] = true;
    } else if (std::ranges::any_of(names, is_price)) {
      const Index field = choose_field(names, false, options);
      if (field < 0) ask_for_field(names);
      is_chosen[own[field]] = true;
      taken = names[field];
    }
  }
  const Indices chosen = indices_where(frame.cols(), [&](Index j) { return is_chosen[j]; });
  frame.leave_out(indices_where(frame.cols(), [&](Index j) { return !is_chosen[j]; }),
                  fmt::format("fields other than {} (`field` takes another)", in_quotes(taken)));
  frame.labels.columns = values_at(series, chosen);
  if (std::string& name = frame.labels.columns[0]; name.empty()) {
    const auto ticker = std::ranges::find_if(frame.texts, [](const TextColumn& each) {
      return is_one_of(plain_word(each.heading), {"ticker", "symbol"});
    });
    name = ticker != frame.texts.end() ? ticker->cells[0] : reading.name;
    if (name.empty()) name = taken;
  }
  frame.holds_prices = is_price(taken);
  frame.notes.push_back("took " + in_quotes(taken));
  return true;
}

}  // namespace tailcov::detail
