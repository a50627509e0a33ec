#include "io/text/fields.hpp"

#include <algorithm>
#include <array>
#include <unordered_map>
#include <unordered_set>

#include "io/text/headings.hpp"
#include "tailcov/error.hpp"
#include "util/locations.hpp"
#include "util/strings.hpp"

namespace tailcov::detail {
namespace {

// Headings as `plain_word` gives them, in order of preference.
constexpr auto kPrices =
    std::to_array<std::string_view>({"adjclose", "adjustedclose", "adjusted", "close", "closelast",
                                     "last", "price", "prc", "dlyprc", "mthprc"});
constexpr auto kReturns =
    std::to_array<std::string_view>({"ret", "return", "returns", "dlyret", "mthret"});

}  // namespace

bool is_price(std::string_view heading) {
  return std::ranges::count(kPrices, plain_word(heading)) > 0;
}

bool is_quote(std::string_view heading) {
  return is_price(heading) || is_one_of(plain_word(heading), {"open", "high", "low", "volume"});
}

bool repeats(const Names& names) {
  std::unordered_set<std::string_view> seen;
  return std::ranges::any_of(names,
                             [&](const std::string& name) { return !seen.insert(name).second; });
}

std::vector<Index> enumerate(const Names& names, Names& distinct) {
  std::unordered_map<std::string_view, Index> numbers;
  std::vector<Index> result;
  for (const std::string& name : names) {
    const auto [entry, is_new] = numbers.emplace(name, std::ssize(distinct));
    if (is_new) distinct.push_back(name);
    result.push_back(entry->second);
  }
  return result;
}

Index choose_field(const Names& fields, Prefer prefer, const ReadOptions& options) {
  std::vector<std::string> wanted{plain_word(options.field)};
  if (options.field.empty()) {
    wanted.assign(kPrices.begin(), kPrices.end());
    if (prefer == Prefer::returns) wanted.insert(wanted.begin(), kReturns.begin(), kReturns.end());
  }
  for (const std::string& word : wanted) {
    const auto found = std::ranges::find(fields, word, plain_word);
    if (found != fields.end()) return found - fields.begin();
  }
  return fields.size() == 1 && options.field.empty() ? 0 : -1;
}

void ask_for_field(const Names& fields) {
  throw FileError("each series has several values; choose with `field` among " +
                  listed(std::ssize(fields), [&](Index k) { return in_quotes(fields[k]); }));
}

}  // namespace tailcov::detail
