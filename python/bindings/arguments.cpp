#include "arguments.hpp"

#include <nanobind/stl/optional.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include <array>
#include <bit>
#include <optional>
#include <string>
#include <variant>

#include "threads.hpp"
#include "util/option_values.hpp"

namespace tailcov::python {
namespace {

// The entries of a dictionary, with errors that name them.
class Fields {
 public:
  explicit Fields(nb::dict fields) : fields_(std::move(fields)) {}

  // `value` stays as it is if the entry is absent.
  template <class Value>
  void read(const char* name, const char* expected, Value& value) const {
    if (fields_.contains(name) && !nb::try_cast(fields_[name], value)) reject(name, expected);
  }

  template <class Value>
  void read_unless_none(const char* name, const char* expected, Value& value) const {
    if (!fields_[name].is_none()) read(name, expected, value);
  }

  template <class Enum>
  void read_choice(const char* name, Enum& value) const {
    std::string text(detail::name_of(value));
    read(name, "a string", text);
    value = choice<Enum>(text, name);
  }

  template <class Value>
  void read_option(const char* name, Value& value) const {
    if (!fields_.contains(name)) return;
    detail::OptionValue plain;
    if (!nb::try_cast(fields_[name], plain) || !detail::assign_plain(value, plain))
      reject(name, expected(detail::choices_of(value)).c_str());
  }

 private:
  static std::string expected(const detail::OptionChoices& choices) {
    std::vector<std::string> items;
    if (choices.takes_integer) items.emplace_back("an integer");
    if (choices.takes_real) items.emplace_back("a number");
    for (const std::string& word : choices.words) items.push_back("'" + word + "'");
    if (choices.takes_bool) items.insert(items.end(), {"True", "False"});
    if (choices.takes_nothing) items.emplace_back("None");
    return detail::as_alternatives(items);
  }

  [[noreturn]] void reject(const char* name, const char* expected) const {
    throw ArgumentError(
        fmt::format("{} must be {}, not {}", name, expected, nb::repr(fields_[name]).c_str()));
  }

  nb::dict fields_;
};

// It leaves Python's error set, for the call to raise once it has unwound.
bool may_go_on(const nb::object& callback, const Progress& progress) {
  const nb::gil_scoped_acquire lock;
  if (PyErr_Occurred() != nullptr || PyErr_CheckSignals() != 0 || must_exit()) return false;
  try {
    if (callback.is_none()) return true;
    // None, which a function without a return statement gives, is the one false value that goes on.
    const nb::object answer = callback(progress.step, progress.fraction);
    return answer.is_none() || PyObject_IsTrue(answer.ptr()) > 0;
  } catch (nb::python_error& error) {
    error.restore();
    return false;
  }
}

// The library copies this without holding the GIL, so copying it must not change Python's reference
// counts.
struct Callback {
  bool operator()(const Progress& progress) const { return may_go_on(*function, progress); }

  std::shared_ptr<nb::object> function;
};

// Null until the context has been constructed.
nb::object* callback_of(PyObject* context) {
  if (!nb::inst_ready(context)) return nullptr;
  const auto* callback = nb::inst_ptr<Context>(context)->settings().progress.target<Callback>();
  return callback != nullptr ? callback->function.get() : nullptr;
}

int traverse_context(PyObject* context, visitproc visit, void* arg) {
  Py_VISIT(Py_TYPE(context));
  if (const nb::object* callback = callback_of(context)) Py_VISIT(callback->ptr());
  return 0;
}

int clear_context(PyObject* context) {
  if (nb::object* callback = callback_of(context)) *callback = nb::none();
  return 0;
}

template <class Value>
Output<Value> column_major(Value* values, const Matrix& matrix, nb::handle owner) {
  return {values,
          {static_cast<std::size_t>(matrix.rows()), static_cast<std::size_t>(matrix.cols())},
          owner,
          {1, matrix.rows()}};
}

template <class Values>
std::pair<Values*, nb::capsule> kept_alive(Values values) {
  auto owned = std::make_unique<Values>(std::move(values));
  nb::capsule owner(owned.get(), [](void* held) noexcept { delete static_cast<Values*>(held); });
  return {owned.release(), std::move(owner)};
}

}  // namespace

MatrixView view_of(const Input& array) {
  const bool is_double = array.dtype() == nb::dtype<double>();
  if (array.ndim() != 2 || (!is_double && array.dtype() != nb::dtype<float>())) {
    throw ArgumentError("the array must have two dimensions, and hold float64 or float32");
  }
  const auto rows = static_cast<Index>(array.shape(0));
  const auto cols = static_cast<Index>(array.shape(1));
  // If a dimension has length 1, its stride is arbitrary.
  const Index down = rows > 1 ? array.stride(0) : 1;
  const Index across = cols > 1 ? array.stride(1) : 1;
  const bool by_column = down == 1 && (cols <= 1 || across >= rows);
  if (!by_column && (across != 1 || (rows > 1 && down < cols))) {
    throw ArgumentError("the array's rows or its columns must be contiguous");
  }
  const bool is_on_gpu = array.device_type() == nb::device::cuda::value ||
                         array.device_type() == nb::device::cuda_managed::value;
  return {is_double ? MatrixView::Pointer(static_cast<const double*>(array.data()))
                    : MatrixView::Pointer(static_cast<const float*>(array.data())),
          rows,
          cols,
          by_column ? Order::column_major : Order::row_major,
          by_column ? std::max(across, rows) : std::max(down, cols),
          is_on_gpu ? MemorySpace::device : MemorySpace::host};
}

Options options_of(const nb::dict& parameters) {
  const Fields fields(parameters);
  Options options;
  detail::for_each_option([&](const auto& field) {
    fields.read_option(std::string(field.name).c_str(), options.*field.member);
  });
  return options;
}

Context context_of(const nb::dict& fields) {
  const Fields given(fields);
  Context::Settings settings;
  std::uintptr_t stream = 0;
  given.read_choice("backend", settings.backend);
  given.read_choice("instructions", settings.instructions);
  given.read_unless_none("threads", "an integer", settings.threads);
  given.read_unless_none("memory_budget", "an integer", settings.memory_budget);
  given.read_unless_none("device", "an integer", settings.device);
  if (nb::isinstance<nb::str>(fields["devices"]) && fields["devices"].equal(nb::str("all"))) {
    settings.devices = all_devices();
  } else {
    given.read_unless_none("devices", "a list of integers, or 'all'", settings.devices);
  }
  given.read_unless_none("stream", "an integer", stream);
  given.read_unless_none("device_memory_budget", "an integer", settings.device_memory_budget);
  settings.stream = std::bit_cast<void*>(stream);
  settings.progress = Callback{std::make_shared<nb::object>(fields["progress"])};
  return Context(std::move(settings));
}

const PyType_Slot* context_slots() {
  // NOLINTBEGIN(*-reinterpret-cast): a slot holds a function of any type.
  static const std::array slots{
      PyType_Slot{Py_tp_traverse, reinterpret_cast<void*>(traverse_context)},
      PyType_Slot{Py_tp_clear, reinterpret_cast<void*>(clear_context)}, PyType_Slot{}};
  // NOLINTEND(*-reinterpret-cast)
  return slots.data();
}

Output<const double> window_on(const Matrix& matrix) {
  return column_major(matrix.data(), matrix, {});
}

Output<double> array_of(Matrix matrix) {
  const auto [held, owner] = kept_alive(std::move(matrix));
  return column_major(held->data(), *held, owner);
}

Output<double> array_of(std::vector<double> values) {
  const auto [held, owner] = kept_alive(std::move(values));
  return {held->data(), {held->size()}, owner};
}

}  // namespace tailcov::python
