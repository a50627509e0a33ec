#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "tailcov/model.hpp"

namespace tailcov::detail {

using Json = nlohmann::ordered_json;

Json options_json(const Options& options);
/// The same, on one line.
std::string options_text(const Options& options);
Json model_json(const Model& model);
/// A number that is not finite becomes null.
std::string json_text(const Json& json);

/// Reads what `summary_json` wrote, or throws `FileError`.
Summary parse_summary(const std::string& text);

}  // namespace tailcov::detail
