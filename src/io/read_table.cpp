// `read_table` and `read_tables`. A file passes through `Bytes`, and then either a reader of arrays
// or the text reader's layers: `Lines`, `Dialect`, `read_grid` and `frame_of`. Then the columns
// that are not data are left out, and the options are applied.

#include <algorithm>
#include <cmath>
#include <utility>

#include "io/columns/annotations.hpp"
#include "io/columns/quotes.hpp"
#include "io/npy/npy.hpp"
#include "io/npy/npy_table.hpp"
#include "io/read_options.hpp"
#include "io/row_dates.hpp"
#include "io/sparse/matrix_market.hpp"
#include "io/sparse/scipy_npz.hpp"
#include "io/text/layout.hpp"
#include "tailcov/io.hpp"
#include "util/locations.hpp"

namespace tailcov {

using namespace detail;

namespace {

std::string display_name(const std::filesystem::path& path) {
  return path == "-" ? "standard input" : path.string();
}

std::string description_of(const std::string& name, const Frame& frame) {
  std::string text = fmt::format("{}: {} and {}", name, counted(frame.rows(), "row"),
                                 counted(frame.cols(), "column"));
  if (const auto& dates = frame.table.labels.rows; frame.is_dated && !dates.empty()) {
    text += fmt::format(", from {} to {}", dates.front(), dates.back());
  }
  for (const std::string& note : frame.notes) text += "; " + note;
  return text;
}

// Warns if the smallest value is a common marker for a missing one, such as -999, which would
// otherwise be fitted as data.
void warn_of_marker(Frame& frame) {
  const Values& values = *frame.owned;
  const double* const cells = values.row(0);
  const Index count = values.rows() * values.cols();
  double least = 0;
#pragma omp simd simdlen(8) reduction(min : least)
  for (Index k = 0; k < count; ++k) least = cells[k] < least ? cells[k] : least;
  if (least == -99.99 || least == -999 || least == -9999) {
    frame.table.warnings.push_back(
        fmt::format("the least value is {:g}; if that marks a missing value, use `missing = {:g}`",
                    least, least));
  }
}

// The file's table in the file's own orientation. `name` is for a single series that has none.
Frame read_format(const std::filesystem::path& path, const ReadOptions& options, Runtime& runtime,
                  const std::string& name) {
  Bytes bytes(path, runtime);
  if (std::optional<Frame> sparse = read_scipy_npz(bytes, options.missing))
    return std::move(*sparse);
  bytes.refuse_foreign_format();
  if (is_npy(bytes.peek(kNpyPreambleBytes))) return read_npy(bytes, options.missing);
  if (is_matrix_market(bytes)) return read_matrix_market(bytes, path, options.missing);
  Frame frame = frame_of(read_grid(bytes, options), options, runtime.settings(), name);
  warn_of_marker(frame);
  if (options.transpose && !frame.has_variables_in_rows && may_judge_columns(options))
    drop_annotations(frame);
  return frame;
}

// A frame with an observation in each row. Names that --drop-columns finds among a transposed
// file's columns are removed from `options`.
Frame read_frame(const std::filesystem::path& path, ReadOptions& options, Runtime& runtime) {
  return on_file(display_name(path), [&] {
    const std::string name = (path.extension() == ".gz" ? path.stem() : path).stem().string();
    Frame frame = read_format(path, options, runtime, name);
    const bool is_transposed = options.transpose || frame.has_variables_in_rows;
    if (is_transposed) {
      drop_named_samples(frame, options.drop_columns);
      if (frame.cols() == 0) throw ArgumentError("`drop_columns` leaves no column");
      frame.transpose();
      if (!options.transpose) frame.notes.emplace_back("its samples became the rows");
    }
    order_by_date(frame, options);
    if (!is_transposed && !frame.has_chosen_field && may_judge_columns(options)) {
      take_closes(frame, options, name);
      if (options.prices && options.columns.empty()) drop_volumes(frame);
    }
    if (!options.field.empty() && !frame.has_chosen_field && frame.owned && !is_transposed) {
      throw FileError(
          "`field` is for a file with several values for each series, and this has one");
    }
    select_dates(frame, options);
    return frame;
  });
}

// Applies the options that come after files are joined, and completes the description.
Table finish(Frame& frame, const std::string& name, const ReadOptions& options) {
  on_file(name, [&] {
    if (frame.rows() == 0)
      throw FileError(options.from.empty() && options.to.empty()
                          ? "no row has a value"
                          : "no row is within `from` and `to`");
    make_names_distinct(frame);
    select_columns(frame, options);
    apply_prices_option(frame, options);
    if (!options.prices || options.drop_missing == DropMissing::columns)
      drop_missing(frame, options.drop_missing);
  });
  frame.table.description += description_of(name, frame);
  return std::move(frame.table);
}

}  // namespace

Table read_table(const std::filesystem::path& path, const ReadOptions& options,
                 const Context& context) {
  return read_tables({&path, 1}, options, context);
}

Table read_tables(std::span<const std::filesystem::path> paths, const ReadOptions& options,
                  const Context& context) {
  if (paths.empty()) throw ArgumentError("there is no file to read");
  if (options.table < 1) throw ArgumentError("tables are numbered from 1");
  return with_runtime(context, [&](Runtime& runtime) {
    ReadOptions remaining = options;
    std::vector<Frame> frames;
    for (const std::filesystem::path& path : paths) {
      frames.push_back(runtime.step("read", [&] { return read_frame(path, remaining, runtime); }));
    }
    if (paths.size() == 1) return finish(frames[0], display_name(paths[0]), remaining);

    for (std::size_t k = 0; k < paths.size(); ++k) {
      on_file(display_name(paths[k]), [&] { require_dates(frames[k], "joining files"); });
      frames[k].place = [name = display_name(paths[k]), own = std::move(frames[k].place)](
                            Index row, Index col) {
        return fmt::format("{}, {}", name, own(row, col));
      };
    }
    Frame all = joined(frames, runtime.settings());
    for (std::size_t k = 0; k < paths.size(); ++k) {
      all.table.description += description_of(display_name(paths[k]), frames[k]) + '\n';
      for (const std::string& warning : frames[k].table.warnings) {
        all.table.warnings.push_back(fmt::format("{}: {}", display_name(paths[k]), warning));
      }
    }
    return finish(all, "joined by date", remaining);
  });
}

}  // namespace tailcov
