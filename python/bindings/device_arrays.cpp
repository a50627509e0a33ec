#include "device_arrays.hpp"

#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <array>
#include <bit>
#include <tuple>

#include "api/device_model.hpp"
#include "threads.hpp"

namespace tailcov::python {
namespace {

// A vector or a column-major matrix of doubles, on the GPU that holds the input.
struct DeviceResult {
  DeviceResult(const MatrixView& input, std::vector<std::size_t> sizes)
      : shape(std::move(sizes)),
        memory(input, static_cast<Index>(shape[0] * (shape.size() == 2 ? shape[1] : 1))) {}

  [[nodiscard]] double* values() const { return static_cast<double*>(memory.values.get()); }

  std::vector<std::size_t> shape;
  detail::DeviceMemory memory;
};

// A matrix of one column over a vector's values.
Input as_column(const Input& vector) {
  return {vector.data(),  {vector.shape(0), 1}, nb::handle(),      {vector.stride(0), 1},
          vector.dtype(), vector.device_type(), vector.device_id()};
}

DeviceResult on_device(const Model& model, const std::string& operation, nb::handle given,
                       const Context& context) {
  const Input array = input_of(given);
  const bool is_distance = operation == "squared_mahalanobis";
  const bool is_vector = array.ndim() == 1 && !is_distance;
  const MatrixView view = view_of(is_vector ? as_column(array) : array);
  std::vector<std::size_t> shape{array.shape(0)};
  if (!is_vector && !is_distance) shape.push_back(array.shape(1));

  const WithoutGil released;
  DeviceResult result(view, std::move(shape));
  if (is_distance) {
    model.squared_mahalanobis_into(view, result.values(), context);
  } else if (operation == "solve") {
    model.solve_into(view, result.values(), context);
  } else {
    model.multiply_into(view, result.values(), context);
  }
  return result;
}

// A DLPack capsule that keeps `self` alive.
nb::object capsule_of(nb::pointer_and_handle<DeviceResult> self) {
  const DeviceResult& result = *self.p;
  const std::array<std::int64_t, 2> strides{1, static_cast<std::int64_t>(result.shape[0])};
  return nb::ndarray<>(result.values(), result.shape.size(), result.shape.data(), self.h,
                       strides.data(), nb::dtype<double>(), nb::device::cuda::value,
                       result.memory.device)
      .cast(nb::rv_policy::reference);
}

}  // namespace

Input input_of(nb::handle given) {
  if (!nb::isinstance<nb::tuple>(given)) {
    Input array;
    if (nb::try_cast(given, array)) return array;
    throw ArgumentError("the array could not be taken through DLPack or the buffer protocol");
  }
  using Interface = std::tuple<std::uintptr_t, std::vector<std::size_t>, std::vector<std::int64_t>,
                               bool, std::uintptr_t>;
  const auto [address, shape, strides, is_double, stream] = nb::cast<Interface>(given);
  if (strides.size() != shape.size())
    throw ArgumentError("the array's strides do not fit its shape");
  if (stream != 0 && address != 0) {
    const WithoutGil released;
    detail::wait_for_producer(
        {std::bit_cast<const double*>(address), 1, 1, Order::column_major, 0, MemorySpace::device},
        std::bit_cast<void*>(stream));
  }
  return {std::bit_cast<const void*>(address),
          shape.size(),
          shape.data(),
          nb::handle(),
          strides.data(),
          is_double ? nb::dtype<double>() : nb::dtype<float>(),
          nb::device::cuda::value};
}

void bind_device_arrays(nb::module_& module, nb::class_<Model>& model) {
  nb::class_<DeviceResult>(module, "DeviceResult")
      .def_ro("shape", &DeviceResult::shape)
      .def_prop_ro("device", [](const DeviceResult& result) { return result.memory.device; })
      .def_prop_ro(
          "address",
          [](const DeviceResult& result) { return std::bit_cast<std::uintptr_t>(result.values()); })
      .def("capsule", capsule_of);
  model.def("on_device", on_device);
  module.def("with_current_device", [](int device, const nb::callable& work) {
    nb::object result;
    detail::cuda::with_current_device(device, [&] { result = work(); });
    return result;
  });
}

}  // namespace tailcov::python
