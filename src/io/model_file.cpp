// Saves and loads a model as an .npz archive. docs/saved-files.md specifies the format.

#include "io/model_file.hpp"

#include <utility>

#include "io/npy/npz.hpp"
#include "io/summary_json.hpp"
#include "tailcov/io.hpp"
#include "tailcov/report.hpp"
#include "util/floating_point.hpp"
#include "util/sizes.hpp"

namespace tailcov {

using namespace detail;

namespace {

// The archive may gain an array, and the summary a key, if the reader can do without it. Any other
// change needs a new version, and a way to read the old.
constexpr Index kFormatVersion = 1;

// Calls visit(name in the archive, vector) for each one-dimensional array of numbers.
template <class PartsType, class Visitor>
void for_vectors(PartsType& parts, Visitor visit) {
  visit("mean", parts.mean);
  visit("eigenvalues", parts.eigenvalues);
  visit("residual_indptr", parts.residual.row_starts);
  visit("residual_indices", parts.residual.columns);
  visit("residual_data", parts.residual.values);
  visit("xi", parts.xi);
}

template <class Value>
Value only(std::vector<Value> values) {
  if (values.size() != 1) throw FileError("it is damaged: an array should be a single value");
  return std::move(values.front());
}

// A row for each pair: its two indices, and its q-value.
Matrix table_of(const std::vector<PairQValue>& pairs) {
  Matrix table(std::ssize(pairs), 3);
  for (Index k = 0; k < table.rows(); ++k) {
    table(k, 0) = to_double(pairs[k].first);
    table(k, 1) = to_double(pairs[k].second);
    table(k, 2) = pairs[k].q_value;
  }
  return table;
}

std::vector<PairQValue> q_values_in(const Matrix& table) {
  if (table.cols() != 3) throw FileError("it is damaged: the q-values should have three columns");
  const auto index = [](double value) {
    return value >= 0 && value < 0x1p53 ? static_cast<Index>(value) : -1;
  };
  std::vector<PairQValue> pairs(table.rows());
  for (Index k = 0; k < table.rows(); ++k)
    pairs[k] = {index(table(k, 0)), index(table(k, 1)), table(k, 2)};
  return pairs;
}

}  // namespace

void save_model(const std::filesystem::path& path, const Model& model) {
  save_model_with_names(path, model, NameKind::text);
}

void detail::save_model_with_names(const std::filesystem::path& path, const Model& model,
                                   NameKind names) {
  const DefaultFloatingPoint floating_point;
  const ModelParts& parts = model.parts();
  on_file(path, [&] {
    NpzWriter archive(path);
    archive.add<Index>("format_version", {&kFormatVersion, 1}, {});
    for_vectors(parts, [&](const char* name, const auto& values) { archive.add(name, values); });
    const auto add_matrix = [&](const char* name, const Matrix& matrix) {
      archive.add<double>(name, {matrix.data(), matrix.data() + matrix.rows() * matrix.cols()},
                          {matrix.rows(), matrix.cols()});
    };
    add_matrix("eigenvectors", parts.eigenvectors);
    const Matrix q_values = parts.q_values ? table_of(*parts.q_values) : Matrix();
    add_matrix("q_values", q_values);
    archive.add("held_out_distances", parts.held_out_distances);
    constexpr Index kYes = 1;
    if (names == NameKind::integers) archive.add<Index>("integer_names", {&kYes, 1}, {});
    archive.add<double>("scale", {&parts.scale, 1}, {});
    archive.add_strings("column_names", parts.labels.columns, {std::ssize(parts.labels.columns)});
    archive.add_strings("row_names", parts.labels.rows, {std::ssize(parts.labels.rows)});
    archive.add_strings("summary", std::vector{summary_json(model)}, {});
    archive.commit();
  });
}

Model load_model(const std::filesystem::path& path, const Context& context) {
  const DefaultFloatingPoint floating_point;
  return on_file(path, [&] {
    NpzReader archive(path, context.settings());
    if (const Index version = only(archive.read<Index>("format_version"));
        version != kFormatVersion) {
      throw FileError(
          fmt::format("its format is version {}, and this tailcov reads version {}; a newer "
                      "tailcov can open it",
                      version, kFormatVersion));
    }
    ModelParts parts{.eigenvectors = archive.read_matrix("eigenvectors"),
                     .scale = only(archive.read<double>("scale")),
                     .summary = parse_summary(only(archive.read_strings("summary", 1)))};
    for_vectors(parts, [&]<class Value>(const char* name, std::vector<Value>& values) {
      values = archive.read<Value>(name);
    });
    // Release 1.1 wrote neither of these. If only one is there, the archive is damaged.
    if (archive.has("q_values") || archive.has("held_out_distances")) {
      if (const Matrix table = archive.read_matrix("q_values"); table.cols() > 0)
        parts.q_values = q_values_in(table);
      parts.held_out_distances = archive.read<double>("held_out_distances");
    }
    parts.labels = {.rows = archive.read_strings("row_names", std::ssize(parts.xi)),
                    .columns = archive.read_strings("column_names", std::ssize(parts.mean))};
    try {
      return Model(std::move(parts));
    } catch (const ArgumentError& error) {
      throw FileError(fmt::format("it is damaged: {}", error.what()));
    }
  });
}

}  // namespace tailcov
