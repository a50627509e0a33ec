// Saves and loads a model as an .npz archive. docs/data.md specifies the format.

#include <utility>

#include "io/npy/npz.hpp"
#include "io/summary_json.hpp"
#include "tailcov/io.hpp"
#include "tailcov/report.hpp"
#include "util/floating_point.hpp"

namespace tailcov {

using namespace detail;

namespace {

// The summary may gain a key that `parse_summary` can do without. Any other change to it or to the
// arrays needs a new version, and a way to read the old.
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

}  // namespace

void save_model(const std::filesystem::path& path, const Model& model) {
  const DefaultFloatingPoint floating_point;
  const ModelParts& parts = model.parts();
  on_file(path, [&] {
    NpzWriter archive(path);
    archive.add<Index>("format_version", {&kFormatVersion, 1}, {});
    for_vectors(parts, [&](const char* name, const auto& values) { archive.add(name, values); });
    const double* vectors = parts.eigenvectors.data();
    archive.add<double>("eigenvectors", {vectors, vectors + model.dimension() * model.factors()},
                        {model.dimension(), model.factors()});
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
