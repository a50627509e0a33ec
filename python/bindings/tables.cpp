#include "tables.hpp"

#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "io/layout/headings.hpp"
#include "io/layout/layout.hpp"
#include "io/limits.hpp"
#include "io/mapping.hpp"
#include "io/memory_frame.hpp"
#include "io/text/text_table.hpp"
#include "threads.hpp"

namespace tailcov::python {
namespace {

using detail::Frame;
using detail::Indices;

// A data frame's numbers, its header's lines, the position of each column of numbers, and each
// other column's position, heading and cells.
using Parts = std::tuple<Input, std::vector<Names>, Indices,
                         std::vector<std::tuple<Index, std::string, Names>>>;

// The frame borrows the values.
Frame frame_of(Parts& parts) {
  auto& [values, header, origins, texts] = parts;
  Frame frame = Frame::of_array({.view = view_of(values)});
  frame.is_array = false;
  frame.header = std::move(header);
  frame.column_origins = std::move(origins);
  for (auto& [origin, heading, cells] : texts)
    frame.texts.push_back({origin, heading, std::move(cells)});
  return frame;
}

Frame copied_frame(Parts& parts, const ReadOptions& options, const Context::Settings& settings) {
  Frame frame = frame_of(parts);
  detail::require_within_budget(detail::bytes_of(frame.rows(), frame.cols()), settings);
  const auto copy = detail::Values::filled(frame.rows(), frame.cols(), 0);
  const MatrixView& given = frame.values();
  for (Index t = 0; t < frame.rows(); ++t) {
    for (Index j = 0; j < frame.cols(); ++j) copy->row(t)[j] = given(t, j);
  }
  copy->mark_missing(options.missing);
  frame.stored = detail::Stored::of(copy);
  detail::set_keys_apart(frame, options);
  return frame;
}

ReadOptions read_options_of(const nb::dict& given) {
  const auto text = [&](const char* name) { return nb::cast<std::string>(given[name]); };
  const auto list = [&](const char* name) { return nb::cast<Names>(given[name]); };
  const auto flag = [&](const char* name) { return nb::cast<std::optional<bool>>(given[name]); };
  return {.prices = flag("prices").value_or(false),
          .transpose = flag("transpose").value_or(false),
          .from = text("start"),
          .to = text("end"),
          .columns = list("columns"),
          .drop_missing = choice<DropMissing>(text("drop_missing"), "drop_missing"),
          .table = nb::cast<Index>(given["table"]),
          .field = text("field"),
          .missing = list("missing"),
          .header = flag("header"),
          .row_labels = flag("row_labels"),
          .decimal = choice<DecimalMark>(text("decimal"), "decimal"),
          .date_order = choice<DateOrder>(text("date_order"), "date_order"),
          .encoding = text("encoding"),
          .drop_columns = list("drop_columns"),
          .dataset = text("dataset")};
}

// An array that shares the frame's values. A mapped file's is read-only.
nb::object array_sharing(const detail::Stored& stored) {
  using Storage = std::shared_ptr<const void>;
  const nb::capsule owner(new Storage(stored.storage),
                          [](void* held) noexcept { delete static_cast<Storage*>(held); });
  const MatrixView& view = stored.view;
  const bool by_rows = view.order() == Order::row_major;
  const auto array_at = [&]<class Value>(Value* values) {
    return nb::cast(Output<Value>(
        values, {static_cast<std::size_t>(view.rows()), static_cast<std::size_t>(view.cols())},
        owner, {by_rows ? view.stride() : 1, by_rows ? 1 : view.stride()}));
  };
  return std::visit(
      [&]<class Value>(const Value* values) {
        if (detail::is_mapped(stored.storage)) return array_at(values);
        // NOLINTNEXTLINE(*-const-cast): the reader allocated them, and has finished with them.
        return array_at(const_cast<Value*>(values));
      },
      view.data());
}

// A path need not be UTF-8.
nb::object lenient_text(const std::string& text) {
  return nb::bytes(text.data(), text.size()).attr("decode")("utf-8", "replace");
}

nb::tuple read_paths(const std::vector<std::filesystem::path>& paths, const nb::dict& given,
                     nb::handle convert, const Context& context) {
  const ReadOptions options = read_options_of(given);
  const detail::FinishedFrame read = without_gil(
      [&] { return detail::read_frames(paths, options, context, other_formats(convert)); });
  const Frame& frame = read.frame;
  nb::list warnings;
  for (const std::string& warning : frame.warnings) warnings.append(lenient_text(warning));
  return nb::make_tuple(array_sharing(frame.stored), frame.labels.rows, frame.labels.columns,
                        frame.is_dated, frame.label_heading, lenient_text(read.description),
                        warnings);
}

nb::tuple arrange_frame(Parts parts, const std::string& purpose, const Context& context) {
  using detail::Purpose;
  const Purpose use = purpose == "prices" ? Purpose::prices : Purpose::portfolio;
  const detail::Arrangement found = without_gil([&] {
    return detail::arrange_in_memory(frame_of(parts), purpose == "fit" ? Purpose::fit : use,
                                     context.settings());
  });
  const Frame& frame = found.frame;
  return nb::make_tuple(
      found.is_reshaped ? array_sharing(frame.stored) : nb::none(), frame.labels.rows,
      frame.has_chosen_field || found.is_reshaped ? frame.labels.columns : Names{},
      frame.column_origins, frame.label_origin, found.order, found.dates, frame.warnings);
}

}  // namespace

detail::OtherFormats other_formats(nb::handle convert) {
  return [convert](const std::filesystem::path& path, const ReadOptions& options,
                   detail::Runtime& runtime) -> std::optional<Frame> {
    std::string text;
    {
      const nb::gil_scoped_acquire held;
      const nb::object converted = convert(path, options.dataset);
      if (converted.is_none()) return {};
      if (nb::isinstance<nb::str>(converted)) throw FileError(nb::cast<std::string>(converted));
      if (!nb::isinstance<nb::bytes>(converted)) {
        auto parts = nb::cast<Parts>(converted);
        return copied_frame(parts, options, runtime.settings());
      }
      const auto bytes = nb::cast<nb::bytes>(converted);
      text.assign(bytes.c_str(), bytes.size());
    }
    // A workbook's numbers were printed with points.
    ReadOptions with_points = options;
    if (options.decimal == DecimalMark::automatic) with_points.decimal = DecimalMark::point;
    detail::Bytes bytes(runtime, std::move(text));
    return detail::read_text_table(bytes, with_points);
  };
}

void bind_tables(nb::module_& module) {
  module.def("names_keys", [](const std::string& heading) {
    return detail::names_series(heading) && detail::names_identifiers(heading);
  });
  module.def("read_tables", read_paths);
  module.def("arrange_frame", arrange_frame);
}

}  // namespace tailcov::python
