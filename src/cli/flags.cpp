#include "cli/flags.hpp"

#include <algorithm>
#include <array>

#include "util/option_fields.hpp"

namespace tailcov::cli {
namespace {

bool is_setting(std::string_view name) {
  constexpr std::array kOfTheReader{"prices",  "transpose",    "from",         "to",
                                    "columns", "drop_columns", "drop_missing", "table",
                                    "field",   "missing",      "header",       "row_labels",
                                    "decimal", "date_order",   "encoding",     "dataset"};
  bool is_found = std::ranges::count(kOfTheReader, name) > 0;
  detail::for_each_option([&](const auto& field) { is_found = is_found || field.name == name; });
  return is_found;
}

std::string flag_with_value(std::string_view name, const std::string& value) {
  if (value.empty()) return flag_of(name);
  if (value == "false") return flag_of("no_" + std::string(name));
  // After a space, a negative number would be taken for another flag.
  return flag_of(name) + (value[0] == '-' ? "=" : " ") + value;
}

}  // namespace

std::string flag_of(std::string_view setting) {
  std::string flag = "--" + std::string(setting);
  std::ranges::replace(flag, '_', '-');
  return flag;
}

std::string with_flags(std::string text) {
  for (std::size_t open = text.find('`'); open != std::string::npos;
       open = text.find('`', open + 1)) {
    const std::size_t close = text.find('`', open + 1);
    if (close == std::string::npos) break;
    const std::string quoted = text.substr(open + 1, close - open - 1);
    const std::string name = quoted.substr(0, quoted.find(" = "));
    if (!is_setting(name)) continue;
    const std::string value = quoted.substr(std::min(name.size() + 3, quoted.size()));
    text.replace(open, close - open + 1, flag_with_value(name, value));
  }
  return text;
}

}  // namespace tailcov::cli
