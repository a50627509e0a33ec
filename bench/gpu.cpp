// The whole fit on a GPU, from host memory to the model, against one p x p cublasDsyrk of data that
// is already there. With `genes`, the data is like gene expression, and the fit on all of the GPUs
// is timed against that on one, since the DSYRK's result need not fit any card.
//
//   tailcov-gpu-bench [ROWS COLUMNS ROUNDS [genes]]

#include <algorithm>
#include <chrono>
#include <cmath>
#include <iostream>
#include <limits>
#include <string>
#include <vector>

#include "api/comparison.hpp"
#include "cuda/cuda_backend.hpp"
#include "cuda/device/transfer.hpp"
#include "cuda/linalg/blas.hpp"
#include "tailcov/tailcov.hpp"
#include "util/random.hpp"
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

void print_steps(const Model& model) {
  for (const auto& [step, seconds] : model.summary().steps)
    std::cout << "  " << step << ' ' << fmt::format("{:.4f}", seconds) << " s\n";
}

void require_match(const Model& model, const Model& expected) {
  const std::string fault = compare(model.parts(), expected.parts()).fault();
  if (!fault.empty()) throw NumericalError("the fit does not match the CPU's: " + fault);
}

// Factors whose strengths fall as 1 / k, modules of ten columns that share a weak one, and noise
// with heavy tails of its own in each column.
Matrix like_genes(Index rows, Index cols) {
  constexpr Index kFactors = 40;
  Random random(1);
  Matrix factors(rows, kFactors);
  std::generate_n(factors.data(), rows * kFactors, [&] { return random.normal(); });
  std::vector<double> module(rows);
  Matrix data(rows, cols);
  for (Index j = 0; j < cols; ++j) {
    if (j % 10 == 0) std::ranges::generate(module, [&] { return 0.7 * random.normal(); });
    for (Index t = 0; t < rows; ++t) data(t, j) = module[t] + random.student_4();
    for (Index k = 0; k < kFactors; ++k) {
      const double loading = random.normal() / std::sqrt(to_double(k + 1));
      for (Index t = 0; t < rows; ++t) data(t, j) += loading * factors(t, k);
    }
  }
  return data;
}

void compare_gpus(Index rows, Index cols, Index rounds) {
  const Matrix data = like_genes(rows, cols);
  const Model expected = fit(data, {}, Context({.backend = BackendKind::cpu}));
  std::cout << fmt::format("{} x {}, like genes. The CPU took {:.3f} s.\n", rows, grouped(cols),
                           expected.summary().seconds);
  for (const std::vector<int>& devices : {std::vector{0}, all_devices()}) {
    const Context gpus({.backend = BackendKind::cuda, .devices = devices});
    std::vector<double> fits;
    // The first fit also checks each GPU.
    for (Index round = -1; round < std::max<Index>(rounds, 1); ++round) {
      const Model model = fit(data, {}, gpus);
      require_match(model, expected);
      if (round >= 0) fits.push_back(model.summary().seconds);
      if (round + 1 < std::max<Index>(rounds, 1)) continue;
      std::cout << fmt::format("{}: {:.3f} s, in {}\n", counted(std::ssize(devices), "GPU"),
                               median(fits), byte_size(model.summary().peak_device_bytes));
      print_steps(model);
    }
  }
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
    require_match(model, expected);
  }
  const auto [least, most] = std::ranges::minmax(ratios);
  std::cout << fmt::format(
      "{} x {}: {:.3f} s, which is {:.2f} ({:.2f} to {:.2f}) of a DSYRK, in {}, with the {} "
      "screen\n",
      rows, grouped(cols), median(fits), median(ratios), least, most,
      byte_size(model.summary().peak_device_bytes), model.summary().screen);
  print_steps(model);
}

}  // namespace

int main(int argc, char** argv) {
  try {
    std::vector<std::string> words(argv + 1, argv + argc);
    if (words.empty()) words = {"250", "40000", "5"};  // The DSYRK's result takes 12.8 GB.
    const bool is_like_genes = words.size() == 4 && words[3] == "genes";
    if (words.size() != 3 && !is_like_genes)
      throw ArgumentError("give ROWS COLUMNS ROUNDS [genes], or nothing");
    if (cuda::is_present()) {
      (is_like_genes ? compare_gpus : compare_with_dsyrk)(
          std::stoll(words[0]), std::stoll(words[1]), std::stoll(words[2]));
    } else {
      std::cout << "The GPU benchmark is skipped: this machine has no GPU.\n";
    }
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "tailcov-gpu-bench: " << error.what() << '\n';
    return 1;
  }
}
