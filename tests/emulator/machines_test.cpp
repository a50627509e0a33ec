// The CUDA back end on emulated machines that are unusual, that fail on demand, or that count its
// calls.

#include <optional>
#include <set>
#include <utility>

#include "api/placement.hpp"
#include "cuda/device/device.hpp"
#include "cuda/gpu.hpp"
#include "emulator/machine.hpp"
#include "support/support.hpp"

namespace tailcov::test {
namespace {

using emulator::configure;
using emulator::counts;
using emulator::Fault;
using emulator::Schedule;

class Machine : public testing::Test {
 protected:
  void TearDown() override {
    EXPECT_EQ(emulator::outstanding(), 0);
    configure(emulator::initial_settings());
  }

  // Near rows and a constant column bring in the kernels that plain data does not.
  static Matrix awkward(Index rows, Index cols) {
    Matrix data = correlated_sample(rows, cols);
    for (Index j = 0; j < cols; ++j) {
      for (Index k = 1; k <= 4; ++k) data(rows - k, j) = data(0, j) + 1e-5 * data(k, j);
    }
    for (Index t = 0; t < rows; ++t) data(t, 3) = 1;
    return data;
  }
};

TEST_F(Machine, NoScheduleOrLimitChangesABit) {
  for (const Matrix& data : {awkward(35, 290), awkward(275, 37)}) {
    const Matrix flipped = copy_of(MatrixView(data).transposed());
    const MatrixView by_rows = MatrixView(flipped).transposed();
    const Options options{.factors = 3, .threshold = 0.6, .max_pairs = 900};
    const Model expected = expect_agreement(by_rows, options);
    for (const emulator::Settings& settings : {emulator::Settings{.schedule = Schedule::forward},
                                               {.schedule = Schedule::reversed},
                                               {.has_memory_pools = false,
                                               .largest_grid = 1,
                                               .longest_pitch = 100,
                                               .schedule = Schedule::reversed},
                                               {.largest_grid = 3}}) {
      configure(settings);
      expect_same_fit(fit(by_rows, options, gpu_context()), expected, 0);
    }
  }
}

TEST_F(Machine, StepsAreMarked) {
  configure({.schedule = Schedule::forward});
  static_cast<void>(fit(gaussian(40, 70, 1), {.factors = 0, .threshold = 1.5}, gpu_context()));
  EXPECT_EQ(counts().marks,
            (std::vector<std::string>{"load", "", "means", "", "self-normalise", "", "pilot", "",
                                      "scale", "", "threshold", "", "repair", ""}));
}

// Each fit has a new context, so the calls that create its resources fail too.
TEST_F(Machine, AnyCallThatFailsIsATypedErrorThatLeaksNothing) {
  const Matrix data = awkward(12, 20);
  const Options options{.factors = 1, .threshold = 0.3, .max_pairs = 80};
  const Model expected = fit(data, options, gpu_context());
  std::set<std::string> overlooked;
  for (std::int64_t failing = 0;; ++failing) {
    configure({});
    std::optional context = gpu_context({.device = 1});
    configure({.failing_call = failing});
    try {
      expect_same_fit(fit(data, options, *context), expected, 0);
      if (!counts().failed_call.empty()) overlooked.insert(counts().failed_call);
    } catch (const Error& error) {
      const bool typed = dynamic_cast<const DeviceError*>(&error) != nullptr ||
                         dynamic_cast<const MemoryError*>(&error) != nullptr ||
                         dynamic_cast<const UnavailableError*>(&error) != nullptr;
      EXPECT_TRUE(typed) << counts().failed_call << ": " << error.what();
    }
    const std::string failed = counts().failed_call;
    configure({});
    ASSERT_EQ(cudaSetDevice(0), cudaSuccess);
    if (failing % 10 == 0) expect_same_fit(fit(data, options, *context), expected, 0);
    context.reset();
    ASSERT_EQ(emulator::outstanding(), 0) << failed;
    if (failed.empty()) break;
  }
  // The only failures that may go unreported are in destructors, which run after the results have
  // been read.
  EXPECT_EQ(overlooked, (decltype(overlooked){"cublasSetStream_v2", "cudaStreamSynchronize",
                                              "cusolverDnSetStream"}));
}

TEST_F(Machine, AnEigenproblemOverCusolversLimitIsSolvedOnTheHost) {
  const Matrix data = correlated_sample(30, 40);
  configure({.largest_eigenproblem = 29});
  // Scaling would add a K x K problem, which is under the limit.
  const Options options{.scale_columns = false};
  expect_same_fit(fit(data, options, gpu_context()), fit(data, options, reference_context()));
  EXPECT_EQ(counts().eigenproblems, 0);
}

TEST_F(Machine, CusolversInfoIsRead) {
  const auto run = [] { return fit(correlated_sample(12, 20), {}, gpu_context()); };
  configure({.fault = Fault::no_convergence});
  EXPECT_TRUE(throws<NumericalError>(run, "did not converge"));
  configure({.fault = Fault::bad_argument});
  EXPECT_TRUE(throws<DeviceError>(run, "refused argument 4"));
}

TEST_F(Machine, AFitKeepsWithinWhatIsFree) {
  configure({.memory = 1'000'000});
  EXPECT_TRUE(throws<MemoryError>([] { return fit(gaussian(100, 1000, 1), {}, gpu_context()); },
                                  "the budget is 900.0 kB"));
  EXPECT_EQ(counts().allocations, 0);
}

TEST_F(Machine, TheChosenDeviceIsUsedAndTheCallersRestored) {
  const Matrix data = correlated_sample(12, 20);
  const auto current = [] { return emulator::current_device(); };
  EXPECT_EQ(fit(data, {}, Context({.device = 1})).summary().backend, "cuda");
  EXPECT_EQ(current(), 0);
  const detail::cuda::CurrentDevice second(1);
  const detail::cuda::Stream stream;
  detail::cuda::Device device(1, stream.get(), 1 << 20);
  const auto values = device.buffer<double>(240);
  stream.copy(data.data(), values.data(), 240, cudaMemcpyHostToDevice);
  const MatrixView view(values.data(), 12, 20, Order::column_major, 0, MemorySpace::device);
  expect_same_fit(fit(view, {}, Context({.stream = stream.get()})),
                  fit(data, {}, reference_context()));
  EXPECT_TRUE(
      throws<ArgumentError>([&] { return fit(view, {}, gpu_context({.device = 0})); }, "on GPU 1"));
  EXPECT_TRUE(throws<ArgumentError>(
      [&] { return fit(data, {}, Context({.device = 0, .stream = stream.get()})); },
      "stream does not belong to GPU 0"));
  EXPECT_EQ(current(), 1);
  const detail::cuda::CurrentDevice first(0);
  EXPECT_EQ(fit(view).summary().backend, "cuda");
}

TEST_F(Machine, AutoLeavesASmallJobOnTheCpu) {
  const auto backend_for = [](Index rows, Index cols, const Options& options = {}) {
    return detail::place({}, {}, detail::fit_operations(rows, cols, options)).backend;
  };
  configure({});
  EXPECT_EQ(fit(correlated_sample(20, 60)).summary().backend, "cpu");
  EXPECT_EQ(backend_for(250, 5000), BackendKind::cpu);
  EXPECT_EQ(backend_for(20'000, 200, {.method = Method::ledoit_wolf}), BackendKind::cpu);
  EXPECT_EQ(counts().calls + counts().library_loads, 0);
  EXPECT_EQ(backend_for(250, 50'000), BackendKind::cuda);
  EXPECT_EQ(backend_for(20'000, 200), BackendKind::cpu);
  EXPECT_EQ(backend_for(20'000, 200, Options::published()), BackendKind::cuda);
}

TEST_F(Machine, TheFirstUseTakesTheQuickerOfTheScreensThatAreRight) {
  const Matrix data = correlated_sample(12, 20);
  for (const auto& [settings, screen] : {std::pair{emulator::Settings{}, "fused"},
                                         {{.fault = Fault::slow_mma}, "cublas"},
                                         {{.fault = Fault::wrong_mma}, "cublas"},
                                         {{.fault = Fault::wrong_cublas}, "fused"},
                                         {{.fault = Fault::refused_bytes}, "fused"},
                                         {{.compute_capability = 75}, "cublas"}}) {
    configure(settings);
    const Context context({.backend = BackendKind::cuda});
    static_cast<void>(fit(data, {}, context));
    configure(settings);
    const Model model = fit(data, {}, context);
    EXPECT_EQ(model.summary().screen, screen);
    EXPECT_EQ(has_warning(model, "with the fused screen"), settings.fault == Fault::wrong_mma);
    EXPECT_EQ(has_warning(model, "with the cublas screen"), settings.fault == Fault::wrong_cublas);
    EXPECT_EQ(counts().byte_products > 0, std::string(screen) == "cublas");
    EXPECT_EQ(counts().mma_instructions > 0, std::string(screen) == "fused");
  }
}

TEST_F(Machine, WithNoGpuAutoTakesTheCpuInSilence) {
  for (const auto& [settings, words] :
       {std::pair{emulator::Settings{.driver_version = 0}, "no driver was found"},
        {{.devices = 0}, "shows no GPU"}}) {
    configure(settings);
    const detail::Placement placement = detail::place({}, {}, 1e15);
    EXPECT_EQ(placement.backend, BackendKind::cpu);
    EXPECT_EQ(placement.warning, "");
    EXPECT_TRUE(
        throws<UnavailableError>([] { return Context({.backend = BackendKind::cuda}); }, words));
    EXPECT_EQ(counts().library_loads, 0);
  }
}

TEST_F(Machine, WithAGpuThatIsNoUseAutoWarnsAndCudaFails) {
  const Matrix data = correlated_sample(20, 60);
  for (const auto& [settings, words] :
       {std::pair{emulator::Settings{.driver_version = 11'040}, "driver is for CUDA 11.4"},
        {{.compute_capability = 61}, "compute capability 6.1"},
        {{.has_libraries = false}, "could not be loaded"},
        {{.memory = 10'000}, "of GPU memory"},
        {{.fault = Fault::no_convergence}, "does not match the CPU's"},
        {{.fault = Fault::wrong_bytes}, "a difference in the pairs that survive"}}) {
    configure(settings);
    const Model model = fit(data, {}, Context({.device = 0}));
    EXPECT_EQ(model.summary().backend, "cpu");
    EXPECT_TRUE(has_warning(model, words)) << words;
    EXPECT_TRUE(throws<Error>(
        [&] { return fit(data, {}, Context({.backend = BackendKind::cuda})); }, words));
  }
}

TEST_F(Machine, AContextChecksEachDeviceOnceAndRetriesACheckThatWasCutShort) {
  const Matrix data = correlated_sample(12, 20);
  const Context context({.backend = BackendKind::cuda});
  const auto products_of = [&](const Context& used) {
    configure({});
    static_cast<void>(fit(data, {}, used));
    return counts().byte_products;
  };
  configure({.failing_call = 50});
  EXPECT_THROW(static_cast<void>(fit(data, {}, context)), Error);
  EXPECT_GT(products_of(context), 0);
  EXPECT_EQ(products_of(Context(context)), 0);
  const detail::cuda::CurrentDevice second(1);
  EXPECT_GT(products_of(context), 0);
}

TEST_F(Machine, AModelsOperationsOnHostArraysLeaveTheGpuAlone) {
  const Model model = fit(correlated_sample(12, 20));
  configure({});
  EXPECT_EQ(model.solve(std::vector(20, 1.0)).rows(), 20);
  EXPECT_EQ(counts().calls, 0);
}

}  // namespace
}  // namespace tailcov::test
