#include "io/memory_frame.hpp"

#include <algorithm>
#include <cmath>

#include "io/layout/headings.hpp"
#include "io/layout/layout.hpp"
#include "io/row_dates.hpp"
#include "tailcov/error.hpp"
#include "util/dates.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

bool was_reshaped(const Frame& frame) {
  return frame.label_origin == Frame::kLabel && !frame.labels.rows.empty();
}

// Whether a fit may go without the columns of numbers that the layout took away. A program may well
// want the covariance of `year` with other features, of one stock's quotes, or of a panel's fields.
bool suits_a_fit(const Frame& frame, const Frame& source) {
  if (!was_reshaped(frame) && frame.cols() == source.cols()) return true;
  const Names& rows = frame.labels.rows;
  const bool has_dates = !rows.empty() && rows[0].size() > 4 && is_date(rows[0]);
  const auto is_of_a_market = [&](Index origin) {
    const std::string& heading = source.header.back()[origin];
    return is_quote(heading) || is_return(heading) || mentions_time(heading) ||
           names_series(heading);
  };
  if (was_reshaped(frame) && frame.has_chosen_field)
    return source.cols() == 1 ||
           (!source.header.empty() && std::ranges::all_of(source.column_origins, is_of_a_market));
  return frame.cols() > 1 && (has_dates || frame.has_chosen_field);
}

Frame laid_out(const Frame& source, Purpose purpose, const Reading& reading) {
  std::string doubt = "its headings suggest another layout, which tailcov.read_table gives";
  try {
    Frame frame = source;
    set_keys_apart(frame, {});
    apply_layout(frame, reading);
    if (purpose != Purpose::fit || suits_a_fit(frame, source)) return frame;
  } catch (const FileError& error) {
    if (purpose != Purpose::fit) throw DataError(error.what());
    doubt = error.what();
  }
  Frame frame = source;
  take_row_labels(frame, reading.options);
  frame.warnings.push_back("each column of numbers is taken as a variable, though " + doubt);
  return frame;
}

}  // namespace

void set_keys_apart(Frame& frame, const ReadOptions& options) {
  const Indices data = indices_where(frame.cols(), [&](Index j) {
    const Index origin = frame.column_origins[j];
    const std::string* heading = frame.header.empty() ? nullptr : &frame.header.back()[origin];
    const bool is_named =
        heading != nullptr && (mentions_time(*heading) || names_identifiers(*heading));
    if ((origin > 0 && !is_named) ||
        !are_keys(heading, origin == 0, frame.first_values(j), options))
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

Arrangement arrange_in_memory(const Frame& source, Purpose purpose,
                              const Context::Settings& settings) {
  const ReadOptions options{.prices = purpose == Purpose::prices};
  const Reading reading{.options = options, .settings = settings, .keeps_rows = true};
  Arrangement result{.frame = laid_out(source, purpose, reading)};
  Frame& frame = result.frame;
  result.is_reshaped = was_reshaped(frame);

  // The labels are sorted alone, since a fit without a half-life keeps the caller's order.
  Frame rows = Frame::of_array(frame.rows(), 0);
  rows.labels.rows = frame.labels.rows;
  if (purpose != Purpose::fit) rows.label_heading = frame.label_heading;
  try {
    order_by_date(rows, options);
  } catch (const FileError& error) {
    if (options.prices) throw DataError(error.what());
    rows.warnings.push_back(fmt::format("{} (every row is kept)", error.what()));
  }
  frame.warnings.insert(frame.warnings.end(), rows.warnings.begin(), rows.warnings.end());
  result.order = rows.row_origins;
  if (rows.is_dated) result.dates = std::move(rows.labels.rows);

  if (options.prices && !result.is_reshaped) {
    frame.keep(result.order, all_indices(frame.cols()));
    judge_quotes_by_value(frame, reading);
  }
  return result;
}

}  // namespace tailcov::detail
