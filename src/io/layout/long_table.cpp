#include <algorithm>
#include <cmath>
#include <utility>

#include "io/layout/headings.hpp"
#include "io/layout/layout.hpp"
#include "io/limits.hpp"
#include "util/dates.hpp"
#include "util/locations.hpp"

namespace tailcov::detail {
namespace {

// The text column that says whose values each line has, or the end. It is the one that makes the
// most distinct pairs with the dates: a quarter more than there are dates, which no column does in
// a wide table that merely repeats a date.
auto series_column(Frame& frame, const Indices& dates, Index date_count) {
  auto best = frame.texts.end();
  Index most = date_count + date_count / 4;
  for (auto column = frame.texts.begin(); column != frame.texts.end(); ++column) {
    Names names;
    Indices pairs = enumerate(column->cells, names);
    for (Index t = 0; t < frame.rows(); ++t) pairs[t] = pairs[t] * date_count + dates[t];
    std::ranges::sort(pairs);
    const Index count = std::ranges::unique(pairs).begin() - pairs.begin();
    if (count > most && std::ssize(names) < frame.rows())
      std::tie(best, most) = std::pair(column, count);
  }
  return best;
}

// A field's values, with CRSP's conventions undone. In its files a return of -44, -55 and so on to
// -99 is missing. A negative price is a midpoint, 0 is missing, and CFACPR is the factor for
// splits.
std::vector<double> decoded(Frame& frame, const Names& fields, Index field) {
  const bool has_permno = std::ranges::any_of(
      frame.texts, [](const TextColumn& each) { return plain_word(each.heading) == "permno"; });
  const bool is_crsp_price = is_one_of(plain_word(fields[field]), {"prc", "dlyprc", "mthprc"});
  const Index factor = std::ranges::find_if(fields,
                                            [](const std::string& each) {
                                              return plain_word(each).ends_with("facpr") &&
                                                     plain_word(each) != "facpr";
                                            }) -
                       fields.begin();
  std::vector<double> values(frame.rows());
  for (Index t = 0; t < frame.rows(); ++t) {
    double& value = values[t] = frame.values()(t, field);
    if (is_crsp_price) {
      const double divisor = factor < frame.cols() ? frame.values()(t, factor) : 1;
      value = value != 0 && divisor > 0 ? std::abs(value) / divisor : NAN;
    } else if (has_permno && lower_case(fields[field]).find("ret") != kNotFound && value <= -44 &&
               value >= -99 && std::fmod(value, 11) == 0) {
      value = NAN;
    }
  }
  if (is_crsp_price && factor < frame.cols()) {
    frame.notes.push_back("adjusted for splits by " + in_quotes(fields[factor]));
  } else if (is_crsp_price) {
    frame.warnings.push_back(fmt::format(
        "{} is not adjusted for splits, so each would count as a crash; download CFACPR "
        "too, or use RET without `prices`",
        in_quotes(fields[field])));
  }
  return values;
}

// One heading such as RET, which is a gene too, does not make a long table. The rows must be times,
// and the series' column or a third of the fields be headed as a market's are.
bool is_clearly_long(const Frame& frame, const Names& fields, const std::string& series_heading,
                     const ReadOptions& options) {
  const bool has_times = is_date(frame.labels.rows[0]) || mentions_time(frame.label_heading);
  const Index known = std::ranges::count_if(
      fields, [](const std::string& field) { return is_quote(field) || is_return(field); });
  return frame.cols() == 1 || !options.field.empty() ||
         (has_times &&
          (options.prices || names_series(series_heading) || 3 * known >= frame.cols()));
}

// For each line of a long table: its row and its column in the wide one, and its series.
struct Places {
  std::span<const Index> rows;
  std::span<const Index> cols;
  std::span<const std::string> series;
};

// Puts one field's values into the wide table's columns from `first` on. A line may come twice with
// the same value, as CRSP's do for each dividend of one day.
void spread(const Frame& frame, const std::vector<double>& field, Places places, Values& wide,
            Index first) {
  for (Index t = 0; t < frame.rows(); ++t) {
    double& cell = wide.row(places.rows[t])[first + places.cols[t]];
    if (!std::isnan(cell) && cell != field[t]) {
      throw FileError(fmt::format("{}: {} at {} is repeated; remove one of them",
                                  frame.place(t, Frame::kLabel), in_quotes(places.series[t]),
                                  in_quotes(frame.labels.rows[t])));
    }
    cell = field[t];
  }
}

}  // namespace

bool pivot_long_table(Frame& frame, const Reading& reading) {
  const ReadOptions& options = reading.options;
  if (frame.texts.empty() || !repeats(frame.labels.rows)) return false;
  Labels wide;
  const Indices rows = enumerate(frame.labels.rows, wide.rows);
  const auto key = series_column(frame, rows, std::ssize(wide.rows));
  if (key == frame.texts.end()) return false;

  const Names fields = frame.labels.columns.empty() ? Names(frame.cols()) : frame.labels.columns;
  const Index chosen = is_clearly_long(frame, fields, key->heading, options)
                           ? choose_field(fields, !options.prices, options)
                           : -1;
  const bool takes_all = keeps_all(options) && options.field.empty() && frame.cols() > 1;
  if (chosen < 0 && !is_date(wide.rows[0]) && options.field.empty()) return false;
  if (chosen < 0 && !takes_all) ask_for_field(fields);

  const Indices taken = takes_all ? all_indices(frame.cols()) : Indices{chosen};
  Names series;
  const Indices cols = enumerate(key->cells, series);
  const Index width = std::ssize(series) * std::ssize(taken);
  require_within_budget(bytes_of(std::ssize(wide.rows), width), reading.settings);
  const auto values = Values::filled(std::ssize(wide.rows), width, NAN);
  for (const Index field : taken) {
    spread(frame, decoded(frame, fields, field), {rows, cols, key->cells}, *values,
           std::ssize(wide.columns));
    for (const std::string& name : series)
      wide.columns.push_back(takes_all ? fmt::format("{} {}", name, fields[field]) : name);
  }
  frame.notes.push_back(
      fmt::format("pivoted from {}, by column {}", counted(frame.rows(), "line"),
                  key->heading.empty() ? std::to_string(key->origin + 1) : key->heading));
  frame.texts.erase(key);
  frame.holds_prices = is_price(fields[taken[0]]) && !takes_all;
  if (!takes_all) {
    frame.leave_out(
        indices_where(frame.cols(), [&](Index j) { return j != chosen; }),
        fmt::format("fields other than {} (`field` takes another)", in_quotes(fields[chosen])));
  }
  frame.describe = [wide](Index row, Index col) {
    return row < 0 || col < 0 ? "its labels" : describe_cell(wide, row, col);
  };
  frame.stored = Stored::of(values);
  frame.labels = std::move(wide);
  frame.row_origins = all_indices(values->rows());
  frame.column_origins = all_indices(width);
  frame.label_origin = Frame::kLabel;
  return true;
}

}  // namespace tailcov::detail
