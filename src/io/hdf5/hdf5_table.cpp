#include "io/hdf5/hdf5_table.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "io/hdf5/axis_names.hpp"
#include "io/hdf5/matrices.hpp"
#include "io/limits.hpp"
#include "io/unicode.hpp"
#include "util/strings.hpp"

namespace tailcov::detail {
namespace {

using hdf5::Object;
using hdf5::SparseGroup;

bool is_matrix(const Object& object) {
  return SparseGroup::is_one(object) || (object.holds_numbers() && object.shape().size() >= 2);
}

// The paths of the matrices in a file, but for empty ones, and NetCDF's bounds and curvilinear
// coordinates.
Names matrices_in(const Object& root) {
  Names paths;
  std::string helpers = " ";
  for (const std::string& path : root.descendants()) {
    const Object object = root.child(path).value_or(root);
    helpers += object.text_attribute("bounds") + ' ' + object.text_attribute("coordinates") + ' ';
    if (is_matrix(object) && std::ranges::count(object.shape(), 0) == 0) paths.push_back(path);
  }
  std::erase_if(paths, [&](const std::string& path) {
    return helpers.find(' ' + path.substr(path.rfind('/') + 1) + ' ') != kNotFound ||
           path.ends_with("_bnds");
  });
  return paths;
}

bool is_anndata(const Object& root) { return root.child("obs") && root.child("var"); }

std::pair<std::string, Object> chosen_matrix(const Object& root, std::string path) {
  if (path.empty() && is_anndata(root) && root.child("X")) path = "X";
  if (path.empty()) {
    if (const Names paths = matrices_in(root); paths.size() == 1) path = paths[0];
  }
  if (const std::optional<Object> found = path.empty() ? std::nullopt : root.child(path)) {
    found->require_readable();
    if (is_matrix(*found)) return {std::filesystem::path(path).relative_path(), *found};
  }
  const Names paths = matrices_in(root);
  if (paths.empty())
    throw FileError("it has no matrix of numbers; links to other files are not followed");
  std::string list;
  for (std::size_t k = 0; k < std::min<std::size_t>(paths.size(), 30); ++k) {
    const Object each = root.child(paths[k]).value_or(root);
    const Indices shape = each.is_group() ? SparseGroup(each).shape : each.shape();
    list +=
        fmt::format("{}{} ({})", k > 0 ? ", " : "", in_quotes(paths[k]), fmt::join(shape, " x "));
  }
  throw FileError(
      fmt::format("{}; choose with `dataset` among {}{}",
                  path.empty() ? "it has several matrices" : "it has no matrix " + in_quotes(path),
                  list, paths.size() > 30 ? fmt::format(" and {} more", paths.size() - 30) : ""));
}

// Names and indices take memory too, before any value is read.
Frame frame_of_size(Index rows, Index cols, const Context::Settings& settings) {
  if (rows == 0 || cols == 0) throw FileError("it has no numbers");
  constexpr Index kBytesForEachLine = 64;
  require_within_budget(kBytesForEachLine * (rows + cols), settings);
  return Frame::of_array(rows, cols);
}

// The attributes of the CF conventions. NetCDF also marks missing cells with its default fill
// value.
hdf5::Decoding decoding_of(const Object& root, const Object& dataset, const ReadOptions& options) {
  const auto numbers = [&](const char* name) {
    const std::optional<Object> found = dataset.attribute(name);
    return found && found->holds_numbers() ? found->numbers() : std::vector<double>{};
  };
  hdf5::Decoding decoding{.markers = numbers("_FillValue")};
  if (const auto fill = dataset.fill_value();
      fill && decoding.markers.empty() && root.attribute("_NCProperties"))
    decoding.markers.push_back(*fill);
  for (const double marker : numbers("missing_value")) decoding.markers.push_back(marker);
  for (const std::string& text : options.missing) decoding.markers.push_back(marker_of(text));
  for (const double scale : numbers("scale_factor")) decoding.scale = scale;
  for (const double offset : numbers("add_offset")) decoding.offset = offset;
  if (lower_case(dataset.text_attribute("_Unsigned")) == "true" && dataset.integer_bits() > 0)
    decoding.modulus = std::ldexp(1.0, dataset.integer_bits());
  return decoding;
}

// Time gives the observations, or else the first axis does. The cells of the others are variables.
Frame dense_frame(const Object& root, const Object& dataset, const ReadOptions& options,
                  Runtime& runtime) {
  const Indices shape = dataset.shape();
  const Index axes = std::ssize(shape);
  const auto cells = [&](Index first, Index end) {
    return std::accumulate(shape.begin() + first, shape.begin() + end, Index{1}, std::multiplies{});
  };
  const Indices times =
      indices_where(axes, [&](Index axis) { return hdf5::is_time_axis(dataset, axis); });
  const Index time = times.empty() ? 0 : times[0];
  const bool is_time_last = time > 0 && (cells(0, time) > 1 || time + 1 == axes);
  if (is_time_last && cells(time + 1, axes) > 1)
    throw FileError("its axis of time lies between others; save it with time first or last");
  const Index split = is_time_last ? time : time + 1;
  Frame frame = frame_of_size(cells(0, split), cells(split, axes), runtime.settings());
  frame.has_variables_in_rows = is_time_last;
  frame.labels = {hdf5::coordinates(dataset, 0, split), hdf5::coordinates(dataset, split, axes)};
  if (axes > 2) frame.notes.push_back(fmt::format("a grid of {}", fmt::join(shape, " x ")));
  frame.read_values = [dataset, split, decoding = decoding_of(root, dataset, options), &runtime](
                          const Indices& rows, const Indices& cols) {
    const hdf5::Quiet quiet;
    return hdf5::read_dense(dataset, split, decoding, rows, cols, runtime);
  };
  return frame;
}

Frame sparse_frame(const Object& group, const ReadOptions& options, Runtime& runtime) {
  const SparseGroup matrix(group);
  Frame frame = frame_of_size(matrix.shape[0], matrix.shape[1], runtime.settings());
  frame.read_values = [matrix, missing = options.missing, &runtime](const Indices& rows,
                                                                    const Indices& cols) {
    const hdf5::Quiet quiet;
    Stored stored = matrix.read(rows, cols, runtime);
    stored.owned->mark_missing(missing);
    return stored;
  };
  // 10x's matrix has a gene in each row. Cell Ranger 2 calls the genes' list gene_names.
  const std::optional<Object> barcodes = group.child("barcodes");
  if (!barcodes) return frame;
  frame.has_variables_in_rows = true;
  frame.labels.columns = barcodes->texts();
  for (const char* list : {"gene_names", "features/name"}) {
    if (const std::optional<Object> genes = group.child(list)) frame.labels.rows = genes->texts();
  }
  if (const std::optional<Object> types = group.child("features/feature_type"))
    frame.texts.push_back({.origin = 0, .heading = "feature_type", .cells = types->texts()});
  return frame;
}

// Of AnnData's matrices, X and the layers have both kinds of name, and obsm's only those of `obs`.
void name_by_anndata(Frame& frame, const Object& root, const std::string& path) {
  const bool has_genes = path == "X" || path == "raw/X" || path.starts_with("layers/");
  if (has_genes || path.starts_with("obsm/")) frame.labels.rows = hdf5::anndata_index(root, "obs");
  if (has_genes)
    frame.labels.columns = hdf5::anndata_index(root, path == "raw/X" ? "raw/var" : "var");
}

void check_names(const Names& names, Index count) {
  if (!names.empty() && std::ssize(names) != count) {
    throw FileError(fmt::format("it is damaged: it has {} for {}",
                                counted(std::ssize(names), "name"), counted(count, "line")));
  }
  for (const std::string& name : names) {
    if (std::ssize(name) > kMaxNameBytes || !is_utf8(name))
      throw FileError(
          fmt::format("a name is not UTF-8, or is over {}", counted(kMaxNameBytes, "byte")));
  }
}

}  // namespace

void skip_hdf5_cleanup() { H5dont_atexit(); }

Frame read_hdf5(const Bytes& bytes, const std::filesystem::path& path, const ReadOptions& options) {
  if (!bytes.is_plain_file())
    throw FileError(
        "it is HDF5, which cannot be read from a pipe or through gzip; give the unpacked file");
  const hdf5::Quiet quiet;
  const Object root = Object::open(path, bytes.runtime().settings());
  const auto [name, matrix] = chosen_matrix(root, options.dataset);
  Frame frame = matrix.is_group() ? sparse_frame(matrix, options, bytes.runtime())
                                  : dense_frame(root, matrix, options, bytes.runtime());
  if (is_anndata(root)) {
    name_by_anndata(frame, root, name);
  } else if (matrix.shape().size() == 2) {
    if (frame.labels.rows.empty()) frame.labels.rows = hdf5::names_beside(root, name, matrix, 0);
    if (frame.labels.columns.empty())
      frame.labels.columns = hdf5::names_beside(root, name, matrix, 1);
  }
  check_names(frame.labels.rows, frame.rows());
  check_names(frame.labels.columns, frame.cols());
  for (const TextColumn& text : frame.texts) check_names(text.cells, frame.rows());
  frame.notes.insert(frame.notes.begin(),
                     fmt::format("dataset {} (`dataset` picks another)", in_quotes(name)));
  return frame;
}

}  // namespace tailcov::detail
