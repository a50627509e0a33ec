#pragma once

#include <string>

#include "tailcov/error.hpp"

namespace tailcov::detail {

/// Runs `work`. If it throws an error about data or options, rethrows the same type with "`where`:
/// " before the message.
template <class Work>
auto with_error_context(const std::string& where, Work work) {
  try {
    return work();
  } catch (const ArgumentError& error) {
    throw ArgumentError(where + ": " + error.what());
  } catch (const DataError& error) {
    throw DataError(where + ": " + error.what());
  } catch (const NumericalError& error) {
    throw NumericalError(where + ": " + error.what());
  }
}

/// Runs `work`, and adds a GPU's number to the message of an error that arises on it.
template <class Work>
auto with_gpu_named(int device, Work work) {
  const auto named = [&](const Error& error) {
    return "on GPU " + std::to_string(device) + ": " + error.what();
  };
  try {
    return work();
  } catch (const DeviceError& error) {
    throw DeviceError(named(error));
  } catch (const MemoryError& error) {
    if (error.space() == MemorySpace::host) throw;
    throw MemoryError(named(error), error.needed_bytes(), error.space());
  }
}

}  // namespace tailcov::detail
