#include "cli/matching.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "cli/common.hpp"
#include "util/text.hpp"

namespace tailcov::cli {
namespace {

using namespace detail;

// Where each name is. Throws `DataError` if one repeats.
std::map<std::string_view, Index> places_of_names(const std::vector<std::string>& names) {
  std::map<std::string_view, Index> places;
  for (const std::string& name : names) {
    if (!places.emplace(name, std::ssize(places)).second)
      throw DataError(fmt::format("the names cannot be matched, since '{}' repeats", name));
  }
  return places;
}

// Identifiers may be numbers, so two columns of numbers are either names beside their weights, or
// one row of two weights. The model's names tell which.
Table read_either_way(const std::filesystem::path& path, const std::vector<std::string>& names,
                      const Context& context) {
  Table plain = read_table(path, {}, context);
  if (plain.values.cols() != 2 || !plain.labels.rows.empty()) return plain;
  const auto is_name = [&](const std::string& text) { return std::ranges::count(names, text) > 0; };
  const std::vector<std::string>& header = plain.labels.columns;
  if (plain.values.rows() == 1 && (names.empty() || (header.empty() && names.size() == 2) ||
                                   std::ranges::any_of(header, is_name)))
    return plain;
  if (plain.values.rows() == 2 && header.empty() && !names.empty()) {
    const Labels sides = read_table(path, {.header = true, .row_labels = true}, context).labels;
    if (is_name(sides.rows[0]) == is_name(sides.columns[0])) {
      throw DataError(
          fmt::format("{}: it is unclear whether '{}' or '{}' is a variable's name; start the file "
                      "with the line name,weight",
                      path.string(), sides.rows[0], sides.columns[0]));
    }
    if (is_name(sides.columns[0])) return read_table(path, {.header = true}, context);
  }
  return read_table(path, {.row_labels = true}, context);
}

Table weights_table(const std::filesystem::path& path, const std::vector<std::string>& names,
                    const RunOptions& running) {
  Table table = within_limits(
      running, 0, [&](const Context& context) { return read_either_way(path, names, context); });
  if (table.values.cols() > 1) {
    table.values = table.values.transposed();
    std::swap(table.labels.rows, table.labels.columns);
  }
  if (table.values.cols() > 1)
    throw DataError(fmt::format("{}: weights must be one column, after their names, or one row",
                                path.string()));
  return table;
}

}  // namespace

std::vector<double> read_weights(const std::filesystem::path& path,
                                 const std::vector<std::string>& names, Index count,
                                 OtherHoldings others, const RunOptions& running) {
  const Table table = weights_table(path, names, running);
  const std::vector<std::string>& given = table.labels.rows;
  const auto refuse = [&](const std::string& reason) {
    throw DataError(fmt::format("{}: {}", path.string(), reason));
  };
  const bool is_by_name = !names.empty() && !given.empty();
  if (!is_by_name && table.values.rows() != count)
    refuse(fmt::format("it has {} for {}, and they cannot be matched by name",
                       counted(table.values.rows(), "weight"), counted(count, "variable")));
  std::map<std::string_view, Index> places;
  if (is_by_name) places = places_of_names(names);
  std::vector<double> weights(count);
  Index matched = 0;
  for (Index k = 0; k < table.values.rows(); ++k) {
    const double weight = table.values(k, 0);
    if (!std::isfinite(weight)) refuse(fmt::format("weight {} is not a number", k + 1));
    if (is_by_name && !places.contains(given[k])) {
      if (weight != 0 && others == OtherHoldings::refuse)
        refuse(fmt::format("the model has no variable named '{}'", given[k]));
      continue;
    }
    weights[is_by_name ? places.at(given[k]) : k] += weight;
    ++matched;
  }
  if (matched == 0) refuse("none of its names is that of a variable");
  return weights;
}

Matrix in_model_order(const Table& table, const Model& model) {
  const std::vector<std::string>& names = model.parts().labels.columns;
  std::vector<Index> columns = all_indices(table.values.cols());
  if (!names.empty() && !table.labels.columns.empty() && names != table.labels.columns) {
    const auto places = places_of_names(table.labels.columns);
    columns.clear();
    for (const std::string& name : names) {
      if (!places.contains(name))
        throw DataError(fmt::format("the data lacks the model's variable '{}'", name));
      columns.push_back(places.at(name));
    }
  }
  Matrix values(table.values.rows(), std::ssize(columns));
  for (Index k = 0; k < values.cols(); ++k) {
    for (Index t = 0; t < values.rows(); ++t) values(t, k) = table.values(t, columns[k]);
  }
  return values;
}

}  // namespace tailcov::cli
