// The whole fit on a GPU, from host memory to the model, against one p x p cublasDsyrk of data that
// is already there.
//
//   tailcov-gpu-bench [ROWS COLUMNS ROUNDS]

#include <algorithm>
#include <chrono>
#include <iostream>
#include <limits>
#include <string>
#include <vector>

#include "api/comparison.hpp"
#include "cuda/cuda_backend.hpp"
#include "cuda/device/transfer.hpp"
#include "cuda/linalg/blas.hpp"
#include "tailcov/tailcov.hpp"
#include "util/text.hpp"

namespace {

using namespace tailcov;
using namespace tailcov::detail;

template <class Work>
double seconds_of(Work work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

// The second of two calls, since the first pays for cuBLAS's start.
double time_dsyrk(int number, const Matrix& data) {
  cuda::Device device(number, nullptr, std::numeric_limits<std::int64_t>::max());
  const Array factor = device.array(data.rows(), data.cols());
  const Array result = device.array(data.cols(), data.cols());
  cuda::copy(device, block_of(data), factor, cudaMemcpyHostToDevice);
  const auto call = [&] {
    device.blas().syrk(transposed(factor), result);
    device.stream().wait();
  };
  call();
  const double seconds = seconds_of(call);

  std::vector<double> expected(data.cols());
  for (Index j = 0; j < data.cols(); ++j) {
    for (Index t = 0; t < data.rows(); ++t) expected[j] += data(t, j) * data(t, 0);
  }
  Difference difference;
  difference.add("DSYRK's first column", device.stream().read(std::span(result.data, result.rows)),
                 expected);
  if (!difference.fault().empty()) throw NumericalError(difference.fault());
  return seconds;
}

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

void compare_with_dsyrk(Index rows, Index cols, Index rounds) {
  const int device = cuda::find_device(-1);
  cuda::describe_installation(device, [](const char* heading, const std::string& text) {
    std::cout << heading << ": " << text << '\n';
  });
  const Matrix data = simulate({.rows = rows, .cols = cols}).data;
  const Model expected = fit(data, {}, Context({.backend = BackendKind::cpu}));
  const Context gpu({.backend = BackendKind::cuda});
  Model model = fit(data, {}, gpu);
  std::vector<double> fits;
  std::vector<double> ratios;
  for (Index round = 0; round < std::max<Index>(rounds, 1); ++round) {
    fits.push_back(seconds_of([&] { model = fit(data, {}, gpu); }));
    ratios.push_back(fits.back() / time_dsyrk(device, data));
    const std::string fault = compare(model.parts(), expected.parts()).fault();
    if (!fault.empty()) throw NumericalError("the fit does not match the CPU's: " + fault);
  }
  const auto [least, most] = std::ranges::minmax(ratios);
  std::cout << fmt::format(
      "{} x {}: {:.3f} s, which is {:.2f} ({:.2f} to {:.2f}) of a DSYRK, in {}, with the {} "
      "screen\n",
      rows, grouped(cols), median(fits), median(ratios), least, most,
      byte_size(model.summary().peak_device_bytes), model.summary().screen);
  for (const auto& [step, seconds] : model.summary().steps)
    std::cout << "  " << step << ' ' << fmt::format("{:.4f}", seconds) << " s\n";
}

}  // namespace

int main(int argc, char** argv) {
  try {
    std::vector<std::string> words(argv + 1, argv + argc);
    if (words.empty()) words = {"250", "40000", "5"};  // The DSYRK's result takes 12.8 GB.
    if (words.size() != 3) throw ArgumentError("give ROWS COLUMNS ROUNDS, or nothing");
    if (cuda::is_present()) {
      compare_with_dsyrk(std::stoll(words[0]), std::stoll(words[1]), std::stoll(words[2]));
    } else {
      std::cout << "The GPU benchmark is skipped: this machine has no GPU.\n";
    }
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "tailcov-gpu-bench: " << error.what() << '\n';
    return 1;
  }
}
