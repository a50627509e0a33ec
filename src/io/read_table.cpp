// Each format's reader gives a `Frame`. Then its layout is applied, its rows are put in order of
// date, several frames are joined, and the options are applied.

#include "io/read_table.hpp"

#include <algorithm>
#include <utility>

#include "io/hdf5/hdf5_table.hpp"
#include "io/layout/layout.hpp"
#include "io/npy/npy.hpp"
#include "io/npy/npy_table.hpp"
#include "io/read_options.hpp"
#include "io/row_dates.hpp"
#include "io/sparse/matrix_market.hpp"
#include "io/sparse/scipy_npz.hpp"
#include "io/text/text_table.hpp"
#include "util/locations.hpp"

namespace tailcov {

using namespace detail;

namespace {

std::string display_name(const std::filesystem::path& path) {
  return path == "-" ? "standard input" : path.string();
}

std::string description_of(const std::string& name, const Frame& frame, Index cols) {
  std::string text =
      fmt::format("{}: {} and {}", name, counted(frame.rows(), "row"), counted(cols, "column"));
  if (const auto& dates = frame.labels.rows; frame.is_dated && !dates.empty()) {
    text += fmt::format(", from {} to {}", dates.front(), dates.back());
  }
  for (const std::string& note : frame.notes) text += "; " + note;
  return text;
}

// The file's table in the file's own orientation.
Frame read_format(const std::filesystem::path& path, const ReadOptions& options, Runtime& runtime) {
  Bytes bytes(path, runtime);
  if (std::optional<Frame> sparse = read_scipy_npz(bytes, options.missing))
    return std::move(*sparse);
  bytes.refuse_foreign_format();
  if (is_hdf5(bytes)) return read_hdf5(bytes, path, options);
  if (!options.dataset.empty()) throw FileError("`dataset` is for HDF5 files, and this is none");
  if (is_npy(bytes.peek(kNpyPreambleBytes))) return read_npy(bytes, options.missing);
  if (is_matrix_market(bytes)) return read_matrix_market(bytes, path, options.missing);
  return read_text_table(bytes, options);
}

// Some sources list holidays as dates with no value.
void drop_holidays(Frame& frame, const Communicator& comm) {
  if (const Index dropped = frame.drop_empty_rows(comm); dropped > 0)
    frame.notes.push_back(fmt::format("skipped {} with no value", counted(dropped, "row")));
}

// Gives the frame an observation in each row, in order of date, and a series in each column.
void arrange(Frame& frame, const Reading& reading) {
  const ReadOptions& options = reading.options;
  apply_layout(frame, reading);
  if ((order_by_date(frame, options) || options.prices) && !frame.read_values)
    drop_holidays(frame, {});
  judge_quotes_by_value(frame, reading);
  if (!options.field.empty() && !frame.has_chosen_field && !frame.is_array && !frame.is_transposed)
    throw FileError("`field` is for a file with several values for each series, and this has one");
  select_dates(frame, options);
}

Frame read_arranged(const std::filesystem::path& path, const ReadOptions& options,
                    const OtherFormats& others, Runtime& runtime) {
  return on_file(display_name(path), [&] {
    std::optional<Frame> other = others ? others(path, options, runtime) : std::nullopt;
    Frame frame = other ? std::move(*other) : read_format(path, options, runtime);
    const std::filesystem::path unpacked = path.extension() == ".gz" ? path.stem() : path;
    arrange(frame, {options, runtime.settings(), unpacked.stem().string()});
    return frame;
  });
}

// Joins the frames of several files. A warning that many of them share is given once.
FinishedFrame join_files(std::vector<Frame> frames, std::span<const std::filesystem::path> paths,
                         const Context::Settings& settings) {
  std::string description;
  Names warnings;
  Names sources;
  std::vector<LeftOut> left_out;
  for (std::size_t k = 0; k < paths.size(); ++k) {
    Frame& frame = frames[k];
    const std::string name = display_name(paths[k]);
    on_file(name, [&] {
      require_dates(frame, "joining files");
      if (frame.read_values) drop_holidays(frame, {});
    });
    frame.describe = [name, own = std::move(frame.describe)](Index row, Index col) {
      return fmt::format("{}, {}", name, own(row, col));
    };
    description += description_of(name, frame, frame.cols()) + '\n';
    warnings.insert(warnings.end(), frame.warnings.begin(), frame.warnings.end());
    sources.resize(warnings.size(), name);
    for (const LeftOut& each : frame.left_out)
      left_out.push_back({each.names, fmt::format("in {}, {}", name, each.reason)});
  }
  FinishedFrame all{joined(std::move(frames), settings), description};
  all.frame.left_out = std::move(left_out);
  Names distinct;
  const Indices numbers = enumerate(warnings, distinct);
  for (Index k = 0; k < std::ssize(distinct); ++k) {
    const Indices own =
        indices_where(std::ssize(numbers), [&](Index each) { return numbers[each] == k; });
    all.frame.warnings.push_back(fmt::format(
        "{}: {}", listed(std::ssize(own), [&](Index each) { return sources[own[each]]; }),
        distinct[k]));
  }
  return all;
}

// Applies the options that come after files are joined, and completes the description.
void finish(FinishedFrame& result, const std::string& name, const ReadOptions& options,
            const Communicator& comm) {
  Frame& frame = result.frame;
  const auto require_rows = [&] {
    if (frame.rows() > 0) return;
    throw FileError(options.from.empty() && options.to.empty()
                        ? "no row has a value"
                        : "no row is within `from` and `to`");
  };
  require_rows();
  make_names_distinct(frame);
  select_columns(frame, options);
  const Index cols = frame.cols();
  if (frame.read_values) {
    result.is_share = !comm.is_single_rank() && cols >= comm.size() && !options.prices &&
                      options.drop_missing == DropMissing::none;
    const Communicator sharing = result.is_share ? comm : Communicator();
    const Index first = cols * sharing.rank() / sharing.size();
    const Index end = cols * (sharing.rank() + 1) / sharing.size();
    frame.keep(all_indices(frame.rows()),
               indices_where(cols, [&](Index j) { return j >= first && j < end; }));
    if (frame.is_dated || options.prices) drop_holidays(frame, sharing);
    require_rows();
  }
  if (!frame.is_array) warn_of_marker(frame);
  apply_prices_option(frame, options);
  if (!options.prices || options.drop_missing == DropMissing::columns)
    drop_missing(frame, options.drop_missing);
  result.description += description_of(name, frame, result.is_share ? cols : frame.cols());
}

}  // namespace

FinishedFrame detail::read_frames(std::span<const std::filesystem::path> paths,
                                  const ReadOptions& options, const Context& context,
                                  const OtherFormats& others, const Communicator& comm) {
  if (paths.empty()) throw ArgumentError("there is no file to read");
  if (options.table < 1) throw ArgumentError("tables are numbered from 1");
  return with_runtime(context, [&](Runtime& runtime) {
    return runtime.step("read", [&] {
      std::vector<Frame> frames;
      frames.reserve(paths.size());
      for (const std::filesystem::path& path : paths)
        frames.push_back(read_arranged(path, options, others, runtime));
      FinishedFrame result = paths.size() == 1
                                 ? FinishedFrame{std::move(frames[0]), ""}
                                 : join_files(std::move(frames), paths, runtime.settings());
      const std::string name = paths.size() == 1 ? display_name(paths[0]) : "joined by date";
      on_file(name, [&] {
        finish(result, name, options, comm);
        static_cast<void>(result.frame.values());
      });
      return result;
    });
  });
}

Table read_table(const std::filesystem::path& path, const ReadOptions& options,
                 const Context& context) {
  return read_tables({&path, 1}, options, context);
}

Table read_tables(std::span<const std::filesystem::path> paths, const ReadOptions& options,
                  const Context& context) {
  return read_frames(paths, options, context).table();
}

}  // namespace tailcov
