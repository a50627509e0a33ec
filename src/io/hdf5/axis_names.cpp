#include "io/hdf5/axis_names.hpp"

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>

#include "io/layout/headings.hpp"
#include "tailcov/error.hpp"
#include "util/dates.hpp"
#include "util/strings.hpp"
#include "util/text.hpp"

namespace tailcov::detail::hdf5 {
namespace {

// The length in seconds of the unit of "days since 2000-01-01" and the like, or 0.
double seconds_in(std::string_view unit) {
  if (unit.ends_with('s')) unit.remove_suffix(1);
  constexpr auto kUnits =
      std::to_array<std::pair<std::string_view, double>>({{"day", kSecondsInADay},
                                                          {"hour", 3600},
                                                          {"minute", 60},
                                                          {"second", 1},
                                                          {"millisecond", 1e-3},
                                                          {"microsecond", 1e-6},
                                                          {"nanosecond", 1e-9}});
  const auto* found = std::ranges::find(kUnits, unit, &std::pair<std::string_view, double>::first);
  return found == kUnits.end() ? 0 : found->second;
}

// The time so many seconds after `origin`, in the Gregorian calendar or one without leap days.
std::string time_after(const Date& origin, double seconds, bool has_leap_days) {
  namespace chrono = std::chrono;
  // Round to the millisecond, since a fraction of a day is seldom exact.
  const double total = std::round((origin.seconds + seconds) * 1000) / 1000;
  auto days = static_cast<int>(std::floor(total / kSecondsInADay));
  const double rest = total - 1.0 * days * kSecondsInADay;
  // Without leap days every year is like 2001.
  const chrono::year year(has_leap_days ? origin.year : 2001);
  const chrono::sys_days start(year / 1 / 1);
  days += static_cast<int>(
      (chrono::sys_days(year / std::max(origin.month, 1) / std::max(origin.day, 1)) - start)
          .count());
  const int years = has_leap_days ? 0 : static_cast<int>(std::floor(days / 365.0));
  const chrono::year_month_day date(start + chrono::days(days - 365 * years));
  return iso_text({.year = has_leap_days ? static_cast<int>(date.year()) : origin.year + years,
                   .month = static_cast<int>(static_cast<unsigned>(date.month())),
                   .day = static_cast<int>(static_cast<unsigned>(date.day())),
                   .seconds = rest});
}

// A coordinate's values as text. Times of the CF conventions become dates. Those of other
// calendars, or that count from before 1600, keep their unit, as in "59 days".
Names coordinate_texts(const Object& scale) {
  Names texts = scale.texts();
  const std::string units = scale.text_attribute("units");
  const std::size_t since = units.find(" since ");
  if (since == kNotFound || !scale.holds_numbers()) return texts;
  const std::string calendar = lower_case(scale.text_attribute("calendar"));
  const bool has_leap_days =
      is_one_of(calendar, {"", "standard", "gregorian", "proleptic_gregorian"});
  const double unit = seconds_in(lower_case(units.substr(0, since)));
  const std::optional<Date> origin = parse_date(trimmed(std::string_view(units).substr(since + 7)));
  const std::vector<double> times = scale.numbers();
  const bool are_dates =
      origin && unit > 0 && (has_leap_days || is_one_of(calendar, {"noleap", "365_day"})) &&
      std::ranges::all_of(times, [&](double time) { return std::abs(time * unit) < 1e11; });
  for (std::size_t t = 0; t < texts.size(); ++t)
    texts[t] = are_dates ? time_after(*origin, times[t] * unit, has_leap_days)
                         : texts[t] + ' ' + units.substr(0, since);
  return texts;
}

// NetCDF stores a dimension that has no coordinates as a dataset of zeros.
bool is_bare_dimension(const Object& object) {
  return object.text_attribute("NAME").starts_with("This is a netCDF dimension but not");
}

// The coordinates of one axis, or none.
Names axis_texts(const std::optional<Object>& scale, Index length) {
  if (!scale || is_bare_dimension(*scale)) return {};
  const Indices shape = scale->shape();
  if (shape.empty() || shape[0] != length || (!scale->holds_text() && !scale->holds_numbers()))
    return {};
  const Names texts = coordinate_texts(*scale);
  // NetCDF's older form of a text is a row of characters.
  Names names(length);
  const Index width = std::ssize(texts) / length;
  for (Index k = 0; k < std::ssize(texts); ++k) names[k / width] += texts[k];
  return names;
}

}  // namespace

// An index may be an array, the `values` of one with a mask, or the `codes` of `categories`.
Names anndata_index(const Object& root, const std::string& data_frame) {
  const std::optional<Object> group = root.child(data_frame);
  if (!group || !group->is_group()) return {};
  const std::string key = group->text_attribute("_index");
  const std::optional<Object> index = key.empty() ? std::nullopt : group->child(key);
  if (!index) throw FileError(fmt::format("it is damaged: {} has no index", in_quotes(data_frame)));
  if (!index->is_group()) return index->texts();
  if (const std::optional<Object> values = index->child("values")) return values->texts();
  const std::optional<Object> codes = index->child("codes");
  const std::optional<Object> categories = index->child("categories");
  if (!codes || !categories) return {};
  const Names known = categories->texts();
  Names names;
  for (const double code : codes->numbers())
    names.push_back(
        code >= 0 && code < to_double(std::ssize(known)) ? known[static_cast<Index>(code)] : "");
  return names;
}

bool is_time_axis(const Object& dataset, Index axis) {
  const std::optional<Object> scale = dataset.scale(axis);
  return scale && scale->text_attribute("units").find(" since ") != kNotFound;
}

Names coordinates(const Object& dataset, Index first, Index end) {
  const Indices shape = dataset.shape();
  Indices axes = indices_where(end, [&](Index axis) { return axis >= first && shape[axis] > 1; });
  if (axes.empty()) axes = {end - 1};
  if (axes.size() == 1) return axis_texts(dataset.scale(axes[0]), shape[axes[0]]);
  Names cells{""};
  for (const Index axis : axes) {
    const std::optional<Object> scale = dataset.scale(axis);
    if (!scale) return {};
    const Names texts = axis_texts(scale, shape[axis]);
    const std::string name = scale->name();
    Names finer;
    for (const std::string& cell : cells) {
      for (Index k = 0; k < shape[axis]; ++k)
        finer.push_back(fmt::format("{}{}{}={}", cell, cell.empty() ? "" : " ", name,
                                    texts.empty() ? std::to_string(k) : texts[k]));
    }
    cells = std::move(finer);
  }
  return cells;
}

Names names_beside(const Object& root, const std::string& path, const Object& matrix, Index axis) {
  const Indices shape = matrix.shape();
  std::vector<std::pair<std::string, Object>> lists;
  const auto consider = [&](const std::string& name, const std::optional<Object>& list) {
    if (list && list->shape() == Indices{shape[axis]} &&
        (list->holds_text() || list->holds_numbers()))
      lists.emplace_back(name, *list);
  };
  for (const std::string& name : matrix.attribute_names()) consider(name, matrix.attribute(name));
  const Object group = root.child(std::filesystem::path(path).parent_path()).value_or(root);
  for (const std::string& name : group.descendants()) {
    const std::optional<Object> list =
        name.find('/') == kNotFound ? group.child(name) : std::nullopt;
    if (list && !is_bare_dimension(*list)) consider(name, list);
  }
  // pandas' to_hdf calls them axis1 and axis0.
  const auto is_for = [](const std::string& name, Index which) {
    const std::string word = plain_word(name);
    return which == 0 ? is_one_of(word, {"rows", "rownames", "rowlabels", "index", "axis1"}) ||
                            names_time(name)
                      : is_one_of(word, {"cols", "columns", "colnames", "columnnames",
                                         "columnlabels", "axis0"});
  };
  for (const auto& [name, list] : lists) {
    if (!is_for(name, axis)) continue;
    Names names = coordinate_texts(list);
    if (list.text_attribute("kind").starts_with("datetime"))
      std::ranges::transform(names, names.begin(), from_serial_date);
    return names;
  }
  std::erase_if(lists, [&](const auto& each) {
    return !each.second.holds_text() || is_for(each.first, 1 - axis);
  });
  return lists.size() == 1 && shape[0] != shape[1] ? lists[0].second.texts() : Names{};
}

}  // namespace tailcov::detail::hdf5
