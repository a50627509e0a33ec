#include "io/text/quote_table.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "io/text/fields.hpp"
#include "io/text/headings.hpp"
#include "util/strings.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// Splits a heading such as "AAPL.Open" or "Open_AAPL" into its series and its field. Any other
// heading is a field with no series.
std::pair<std::string, std::string> split_heading(const std::string& heading) {
  for (std::size_t at = 0; at < std::min<std::size_t>(heading.size(), 40) && !is_quote(heading);
       ++at) {
    if (std::string_view("._ ").find(heading[at]) == std::string_view::npos) continue;
    const std::string before = heading.substr(0, at);
    const std::string after = heading.substr(at + 1);
    if (is_quote(after)) return {before, after};
    if (is_quote(before)) return {after, before};
  }
  return {"", heading};
}

// Each column's series and field, either from two lines of the header or by splitting one.
std::pair<Names, Names> series_and_fields(const Grid& grid, const Frame& frame) {
  std::vector<Names> lines;
  lines.reserve(grid.headers.size());
  for (const Names& line : grid.headers) lines.push_back(values_at(line, grid.columns));
  const auto fields = std::ranges::find_if(
      lines, [](const Names& line) { return std::ranges::any_of(line, is_price); });
  for (auto series = lines.begin(); fields != lines.end() && series != lines.end(); ++series) {
    if (series == fields || series->front().empty()) continue;
    // A spreadsheet's merged cell has its name in the first column alone.
    for (std::size_t j = 1; j < series->size(); ++j) {
      if ((*series)[j].empty()) (*series)[j] = (*series)[j - 1];
    }
    return {*series, *fields};
  }
  std::pair<Names, Names> result;
  for (const std::string& name : frame.table.labels.columns) {
    auto [series, field] = split_heading(name);
    result.first.push_back(std::move(series));
    result.second.push_back(std::move(field));
  }
  return result;
}

}  // namespace

// OPEN and LOW are tickers too, so a table counts as quotes only if a third of its headings are
// quotes, and at least three of them or all.
bool take_one_field(Grid& grid, Frame& frame, const ReadOptions& options,
                    const std::string& file_name) {
  if (grid.headers.empty() || frame.cols() > 1'000'000) return false;
  auto [series, fields] = series_and_fields(grid, frame);
  const Index quotes = std::ranges::count_if(fields, is_quote);
  if (3 * quotes < std::ssize(fields) || std::ranges::none_of(fields, is_price) ||
      (quotes < 3 && quotes < std::ssize(fields))) {
    return false;
  }
  // A series with no price, such as the "USD" of "Volume USD", is just another field.
  std::set<std::string> priced;
  for (std::size_t j = 0; j < series.size(); ++j) {
    if (is_price(fields[j])) priced.insert(series[j]);
  }
  for (std::size_t j = 0; j < series.size(); ++j) {
    if (priced.contains(series[j])) continue;
    if (!priced.contains("") && !is_quote(fields[j])) continue;
    series[j] = *priced.begin();
    fields[j] = frame.table.labels.columns[j];
  }
  Names names;
  const std::vector<Index> numbers = enumerate(series, names);
  std::vector<std::vector<Index>> columns(names.size());
  for (Index j = 0; j < std::ssize(numbers); ++j) columns[numbers[j]].push_back(j);
  std::vector<Index> chosen;
  for (const std::vector<Index>& own : columns) {
    const Index field = choose_field(values_at(fields, own), Prefer::prices, options);
    if (field < 0) ask_for_field(values_at(fields, own));
    chosen.push_back(own[field]);
  }
  frame.keep(all_indices(frame.rows()), chosen);
  const auto ticker = grid.take_label_column([&](const LabelColumn& each) {
    return is_one_of(plain_word(grid.heading(each.column)), {"ticker", "symbol"});
  });
  if (names[0].empty()) names[0] = ticker ? ticker->cells[0] : file_name;
  frame.table.labels.columns = std::move(names);
  frame.holds_prices = is_price(fields[chosen[0]]);
  frame.notes.push_back(
      fmt::format("took {} (`field` takes another)", in_quotes(fields[chosen[0]])));
  return true;
}

}  // namespace tailcov::detail
