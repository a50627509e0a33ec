#pragma once

// The little of libhdf5 that the reader needs, with RAII and exceptions. Nothing here opens any
// file but the one that is named.

#include <hdf5.h>

#include <filesystem>
#include <memory>
#include <optional>

#include "io/frame.hpp"
#include "util/non_movable.hpp"

namespace tailcov::detail::hdf5 {

/// Stops libhdf5 from printing its errors on this thread, and then restores the program's handler.
class Quiet : NonMovable {
 public:
  Quiet();
  ~Quiet();

 private:
  H5E_auto2_t handler_ = nullptr;
  void* handler_data_ = nullptr;
};

/// A shared identifier. The constructor throws `FileError` if the call that gave it failed.
class Id {
 public:
  explicit Id(hid_t id);
  operator hid_t() const { return *id_; }

 private:
  std::shared_ptr<const hid_t> id_;
};

/// A group, a dataset or an attribute. It keeps its file open.
class Object {
 public:
  /// The root group of a file. Arrays that are read whole must be within the budget.
  static Object open(const std::filesystem::path& file, const Context::Settings& settings);

  /// The object at this path below a group, or nothing. A link to another file throws `FileError`.
  [[nodiscard]] std::optional<Object> child(const std::string& path) const;
  [[nodiscard]] std::optional<Object> attribute(const std::string& name) const;
  /// The first text of an attribute, or "" if there is none.
  [[nodiscard]] std::string text_attribute(const std::string& name) const;
  [[nodiscard]] Names attribute_names() const;
  /// The paths of all that is below a group, but for links.
  [[nodiscard]] Names descendants() const;
  /// The first dimension scale that is attached to this axis of a dataset, or nothing.
  [[nodiscard]] std::optional<Object> scale(Index axis) const;
  /// The last part of its path.
  [[nodiscard]] std::string name() const;

  [[nodiscard]] bool is_group() const;
  [[nodiscard]] bool holds_numbers() const;
  [[nodiscard]] bool holds_text() const;
  /// Whether it holds floats of at most 32 bits.
  [[nodiscard]] bool holds_single_precision() const;
  /// The width of its integers, or 0 if it holds none.
  [[nodiscard]] int integer_bits() const;
  /// It is empty for a group, a scalar, and a dataset whose values are in other files.
  [[nodiscard]] Indices shape() const;
  /// The extent of a dataset's chunks along its first axis, or 1.
  [[nodiscard]] Index chunk_height() const;
  /// The value that a dataset's unwritten cells have, if its writer set one.
  [[nodiscard]] std::optional<double> fill_value() const;
  /// Throws `FileError` if a dataset's values are in other files, or need a filter that is absent.
  void require_readable() const;

  /// All of its values. `texts` prints numbers too.
  [[nodiscard]] std::vector<double> numbers() const;
  [[nodiscard]] Names texts() const;
  /// Reads a hyperslab of a dataset, in row-major order.
  void read(const Indices& start, const Indices& count, double* values) const;
  void read(const Indices& start, const Indices& count, float* values) const;

 private:
  Object(Id id, Id links, const Context::Settings* settings)
      : id_(std::move(id)), links_(std::move(links)), settings_(settings) {}

  [[nodiscard]] Object sibling(hid_t id) const { return {Id(id), links_, settings_}; }
  [[nodiscard]] bool is_attribute() const;
  [[nodiscard]] bool is_stored_elsewhere() const;
  [[nodiscard]] Id type() const;
  [[nodiscard]] Id space() const;
  [[nodiscard]] H5T_class_t type_class() const;
  /// The number of values, once it is known that they fit the budget at this size each.
  [[nodiscard]] Index affordable_count(Index bytes_each) const;
  void read_all(hid_t memory_type, void* values) const;
  void read_slab(const Indices& start, const Indices& count, hid_t memory_type, void* values) const;

  Id id_;
  // The access properties that refuse links to other files.
  Id links_;
  const Context::Settings* settings_;
};

}  // namespace tailcov::detail::hdf5
