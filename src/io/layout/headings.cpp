#include "io/layout/headings.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "tailcov/error.hpp"
#include "util/dates.hpp"
#include "util/locations.hpp"
#include "util/strings.hpp"

namespace tailcov::detail {
namespace {

// Fields as `field_word` gives them, in order of preference.
constexpr auto kPrices =
    std::to_array<std::string_view>({"adjclose", "adjustedclose", "adjusted", "close", "closelast",
                                     "last", "price", "prc", "dlyprc", "mthprc"});
constexpr auto kReturns =
    std::to_array<std::string_view>({"ret", "return", "returns", "dlyret", "mthret"});

// Whether the values are all dates such as 202401 or 20240131, or Unix times from 2001 to 2096 that
// are in order.
bool are_times(std::span<const double> values) {
  const auto is_compact = [](double value) {
    return value > 1e5 && value < 1e8 && value == std::floor(value) &&
           is_date(fmt::format("{}", value));
  };
  const auto is_unix = [](double value) {
    while (value >= 4e9 && value < 4e18) value /= 1000;
    return value >= 1e9 && value < 4e9;
  };
  return std::ranges::all_of(values, is_compact) ||
         (are_monotone(values) && std::ranges::all_of(values, is_unix));
}

}  // namespace

std::string plain_word(std::string_view heading) {
  std::string word = lower_case(heading);
  std::erase_if(word, [](char letter) {
    return (letter & 0x80) == 0 && (letter < 'a' || letter > 'z') && (letter < '0' || letter > '9');
  });
  return word;
}

Names words_of(std::string_view heading) {
  Names words(1);
  for (std::size_t k = 0; k < heading.size(); ++k) {
    const std::string letter = plain_word(heading.substr(k, 1));
    const bool is_hump = k > 0 && heading[k] >= 'A' && heading[k] <= 'Z' && heading[k - 1] >= 'a' &&
                         heading[k - 1] <= 'z';
    if ((letter.empty() || is_hump) && !words.back().empty()) words.emplace_back();
    words.back() += letter;
  }
  if (words.back().empty()) words.pop_back();
  return words;
}

bool names_time(std::string_view heading) {
  return is_one_of(plain_word(heading),
                   {"date", "dates", "datetime", "time", "timestamp", "datum", "period", "year",
                    "month", "day", "hour", "yyyymm", "yyyymmdd"});
}

bool mentions_time(std::string_view heading) {
  const std::string word = plain_word(heading);
  return word.ends_with("date") || word.ends_with("dt") || is_one_of(word, {"t", "ts", "unix"}) ||
         std::ranges::any_of(words_of(heading), names_time);
}

bool names_series(std::string_view heading) {
  const Names words = words_of(heading);
  return !words.empty() &&
         is_one_of(words.back(),
                   {"ticker", "tic",      "symbol",  "code",  "permno", "permco", "cusip",
                    "ncusip", "gvkey",    "isin",    "sedol", "ric",    "name",   "stock",
                    "asset",  "security", "company", "firm",  "series", "country"});
}

bool names_identifiers(std::string_view heading) {
  std::string word = plain_word(heading);
  if (word.ends_with("id")) word.resize(word.size() - 2);
  const Names words = words_of(heading);
  return (!words.empty() && is_one_of(words.back(), {"id", "code"})) ||
         is_one_of(word,
                   {"idref", "unnamed0", "sample", "ticker", "symbol", "station", "permno",
                    "permco", "cusip", "ncusip", "gvkey", "gene", "entrez", "probe", "feature"});
}

std::string field_word(std::string_view heading) {
  std::string word = plain_word(heading);
  if (word.size() > 5 && word.ends_with("price")) word.resize(word.size() - 5);
  return word.starts_with("px") ? word.substr(2) : word;
}

bool is_price(std::string_view heading) {
  return std::ranges::count(kPrices, field_word(heading)) > 0;
}

bool is_quote(std::string_view heading) {
  const std::string word = field_word(heading);
  return is_price(heading) ||
         is_one_of(word.substr(word.starts_with("adj") ? 3 : 0),
                   {"open", "high", "low", "volume"}) ||
         is_one_of(word, {"preclose", "prevclose", "previousclose"});
}

bool is_return(std::string_view heading) {
  return std::ranges::count(kReturns, field_word(heading)) > 0;
}

Index choose_field(const Names& fields, bool wants_return, const ReadOptions& options) {
  Names wanted{field_word(options.field)};
  if (options.field.empty()) {
    wanted.assign(kPrices.begin(), kPrices.end());
    if (wants_return) wanted.insert(wanted.begin(), kReturns.begin(), kReturns.end());
  }
  for (const std::string& word : wanted) {
    const auto found = std::ranges::find_if(fields, [&](const std::string& field) {
      return field_word(field) == word && std::ranges::count(options.drop_columns, field) == 0;
    });
    if (found != fields.end()) return found - fields.begin();
  }
  return fields.size() == 1 && options.field.empty() ? 0 : -1;
}

void ask_for_field(const Names& fields) {
  throw FileError("each series has several values; choose with `field` among " +
                  listed(std::ssize(fields), [&](Index k) { return in_quotes(fields[k]); }));
}

bool are_monotone(std::span<const double> values) {
  return values.size() >= 3 && values.front() != values.back() &&
         (std::ranges::is_sorted(values) || std::ranges::is_sorted(values, std::greater{}));
}

bool look_like_keys(bool is_first, std::span<const double> sample) {
  const auto skips = [](double last, double next) { return std::abs(next - last) != 1; };
  return sample.size() >= 3 &&
         (are_times(sample) ||
          (is_first && (sample.size() >= 6 || (sample[0] <= 1 && sample[1] > sample[0])) &&
           are_monotone(sample) && std::ranges::adjacent_find(sample, skips) == sample.end()));
}

bool are_keys(const std::string* heading, bool is_first, std::span<const double> sample,
              const ReadOptions& options) {
  if (is_first && options.row_labels) return *options.row_labels;
  // --prices is the caller's word that the rows are times.
  if (is_first && options.prices && look_like_keys(is_first, sample)) return true;
  if (heading == nullptr || sample.empty()) return false;
  if (is_first && heading->empty()) return true;
  const bool are_whole = std::ranges::all_of(sample, [](double x) { return x == std::floor(x); });
  if (are_whole && (names_time(*heading) || names_identifiers(*heading))) return true;
  if (mentions_time(*heading) && are_times(sample)) return true;
  // An axis, such as "Time (s)" or "Wavenumber", and a spreadsheet's serial days, are in order.
  const Names words = words_of(*heading);
  const bool is_axis =
      !words.empty() && heading->find_first_of("023456789") == kNotFound &&
      (names_time(words[0]) || is_one_of(words[0], {"wavenumber", "wavelength", "frequency"}));
  return are_monotone(sample) &&
         (names_time(*heading) || (is_first && is_axis) ||
          (are_whole && is_first && plain_word(*heading) == "index") ||
          (are_whole && mentions_time(*heading) && sample[0] >= 1e4 && sample[0] < 1e5));
}

}  // namespace tailcov::detail
