// What only the CUDA back end has: device memory, streams, and a second budget.

#include <cuda_runtime_api.h>

#include <future>

#include "api/comparison.hpp"
#include "api/gpu_state.hpp"
#include "cuda/device/transfer.hpp"
#include "cuda/gpu.hpp"
#include "support/subjects.hpp"
#include "support/support.hpp"

namespace tailcov::test {
namespace {

using namespace detail;

std::int64_t device_bytes_asked_for(const Matrix& data, const Options& options) {
  try {
    static_cast<void>(fit(data, options, gpu_context({.device_memory_budget = 1})));
  } catch (const MemoryError& error) {
    EXPECT_EQ(error.space(), MemorySpace::device);
    return error.needed_bytes();
  }
  return 0;
}

// The values reach the device by the stream, and the test does not wait for them.
template <class Value>
void expect_same_fit_from_the_device(Order order) {
  const Matrix padded = correlated_sample(45, 70);
  const std::vector<Value> values(padded.data(), padded.data() + padded.rows() * padded.cols());
  const auto view = [&](const Value* data, MemorySpace space) {
    const MatrixView columns(data, 41, 70, Order::column_major, 45, space);
    return order == Order::column_major ? columns : columns.transposed();
  };
  const cuda::Stream stream;
  cuda::Device device(0, stream.get(), 1 << 20);
  const auto waiting = device.buffer<Value>(std::ssize(values));
  const auto input = device.buffer<Value>(std::ssize(values));
  stream.copy(values.data(), waiting.data(), waiting.size(), cudaMemcpyHostToDevice);
  stream.zero(input.span());
  stream.copy(waiting.data(), input.data(), input.size(), cudaMemcpyDeviceToDevice);

  const Model model =
      fit(view(input.data(), MemorySpace::device), {}, gpu_context({.stream = stream.get()}));
  expect_same_fit(model, fit(view(values.data(), MemorySpace::host), {}, reference_context()));
  EXPECT_EQ(stream.read(input.span()), values);
}

TEST(DeviceInput, OfAnyTypeAndOrderFollowsTheCallersStream) {
  for (const Order order : {Order::column_major, Order::row_major}) {
    expect_same_fit_from_the_device<double>(order);
    expect_same_fit_from_the_device<float>(order);
  }
}

// The budget leaves room for pieces of a few thousand values, so both staging buffers are reused.
TEST(DeviceInput, ArrivesInPiecesInEitherOrder) {
  Runtime runtime{Context()};
  cuda::Device device(0, nullptr, 1'200'000);
  for (const auto& [rows, cols] : {std::pair{7, 5000}, {5000, 7}, {190, 210}}) {
    const Matrix padded = gaussian(rows + 3, cols, 1);
    const std::vector<float> floats(padded.data(), padded.data() + padded.rows() * cols);
    const MatrixView doubles = MatrixView(padded).block(1, 0, rows, cols);
    const MatrixView singles(floats.data(), rows, cols, Order::column_major, rows + 3);
    for (const MatrixView& view : {doubles, doubles.transposed(), singles, singles.transposed()}) {
      const Array on_device = device.array(view.rows(), view.cols());
      cuda::upload(runtime, device, view, on_device);
      Matrix returned(view.rows(), view.cols());
      cuda::copy(device, on_device, block_of(returned), cudaMemcpyDeviceToHost);
      EXPECT_EQ(relative_error(returned, view), 0);
    }
  }
}

TEST(DeviceOutput, ArrivesInPieces) {
  Runtime runtime{Context()};
  cuda::Device device(0, nullptr, std::int64_t{1} << 30);
  const std::vector<Index> indices = all_indices(5 * cuda::PinnedBuffer::kBytes / 8 + 3);
  const std::vector<std::int32_t> narrow(indices.begin(), indices.end());
  std::vector<Index> found(indices.size());
  cuda::Scratch scratch(device);
  cuda::download(runtime, device, scratch.copy_of<std::int32_t>(narrow), found.data());
  EXPECT_EQ(found, indices);

  const Matrix values = gaussian(400'003, 3, 1);
  const Array padded = device.array(values.rows(), values.cols());
  cuda::copy(device, block_of(values), padded, cudaMemcpyHostToDevice);
  Matrix back(values.rows(), values.cols());
  cuda::download(runtime, device, padded, block_of(back));
  EXPECT_EQ(relative_error(back, values), 0);
}

TEST(DeviceInput, IsRefusedWhereTheViewIsWrongOrTheHostMustReadIt) {
  const Matrix data = gaussian(10, 10, 1);
  cuda::Device device(0, nullptr, 1 << 20);
  const auto on_device = device.buffer<double>(100);
  const auto refused = [](const double* values, MemorySpace space, const Context& context,
                          const char* words) {
    return throws<ArgumentError>(
        [&] {
          return fit({values, 10, 10, Order::row_major, 0, space}, {}, context);
        },
        words);
  };
  EXPECT_TRUE(
      refused(data.data(), MemorySpace::device, gpu_context(), "in device memory, but it is not"));
  EXPECT_TRUE(
      refused(on_device.data(), MemorySpace::host, gpu_context(), "in host memory, but it is not"));
  EXPECT_TRUE(
      refused(on_device.data(), MemorySpace::device, reference_context(), "runs on the host"));
}

TEST(DeviceFit, SetsAsideAndRefusesWhatTheHostDoes) {
  Matrix data = correlated_sample(40, 60);
  for (Index j = 0; j < 60; ++j) data(7, j) = 0;
  for (Index t = 0; t < 40; ++t) data(t, 11) = 3;
  const Model model = expect_agreement(data);
  EXPECT_EQ(model.summary().zero_rows, std::vector<Index>{7});
  EXPECT_EQ(model.summary().constant_columns, std::vector<Index>{11});
  data(33, 58) = HUGE_VAL;
  EXPECT_TRUE(throws<DataError>([&] { return fit(data, {}, gpu_context()); }, "row 34, column 59"));
  EXPECT_TRUE(throws<DataError>([] { return fit(Matrix(20, 20), {}, gpu_context()); }, "constant"));
}

// The first has a block for each Huber solve, near rows in tiles on and off the diagonal, and a
// split Gram product; the second splits its Gram product along p, with a remainder.
TEST(DeviceFit, AgreesWithTheCpuAtSizesThatChangeItsLaunches) {
  Matrix tall = correlated_sample(2100, 6);
  for (Index j = 0; j < tall.cols(); ++j) {
    tall(2090, j) = tall(3, j) + 1e-6 * tall(4, j);
    tall(1500, j) = tall(1400, j);
  }
  for (const Matrix& data : {tall, correlated_sample(12, 2051)}) {
    const Options options{.factors = 2, .threshold = 2.0};
    expect_same_fit(fit(data, options, gpu_context()),
                    fit(data, options, Context({.backend = BackendKind::cpu})));
  }
}

TEST(DeviceFit, SaysWhereItRan) {
  const Summary summary = fit(correlated_sample(20, 30), {}, Context({.device = 0})).summary();
  EXPECT_EQ(summary.backend, "cuda");
  EXPECT_FALSE(summary.device.empty());
  EXPECT_TRUE(summary.screen == "fused" || summary.screen == "cublas");
  EXPECT_GT(summary.peak_device_bytes, 20 * 30 * 8);
}

// Kendall's tau affects a fit only if it has a strong factor, so the GPU's checks must use samples
// that do.
TEST(DeviceFit, IsCheckedOnSamplesThatUseEveryStep) {
  for (const auto& [rows, cols] : {std::pair{70, 150}, std::pair{61, 150}, std::pair{277, 53}}) {
    EXPECT_EQ(fit(synthetic_sample(rows, cols), {}, gpu_context()).summary().strong_factors, 2);
  }
}

TEST(DeviceFit, PassesTheFirstUseCheckWithEachScreen) {
  const Context context({.backend = BackendKind::cuda});
  EXPECT_EQ(GpuState::checked(context, cuda::find_device(-1)).warning, "");
}

TEST(DeviceFit, PassesTheSelfTest) {
  const SelfTest result = selftest(Context({.backend = BackendKind::cuda}));
  EXPECT_TRUE(result.passed) << result.report;
}

TEST(DeviceFit, RunsFromSeveralThreadsOnOneContext) {
  const Matrix data = correlated_sample(20, 140);
  const Context shared({.backend = BackendKind::cuda});
  const Model expected = fit(data, {}, gpu_context());
  std::vector<std::future<Model>> jobs(3);
  for (auto& job : jobs)
    job = std::async(std::launch::async, [&] { return fit(data, {}, shared); });
  for (auto& job : jobs) expect_same_fit(job.get(), expected, 0);
}

TEST(DeviceFit, ServesABacktest) {
  const Matrix returns = simulate({.rows = 60, .cols = 12}).data;
  const BacktestOptions options{.window = 40, .rebalance = 10};
  const std::int64_t before = allocations().made;
  EXPECT_LE(relative_error(backtest(returns, options, gpu_context()).results[0].returns,
                           backtest(returns, options, reference_context()).results[0].returns),
            kAgreement);
  EXPECT_GT(allocations().made, before);
}

TEST(DeviceMemory, TheSizeAskedForIsEnoughAndChangesNoBit) {
  for (const auto& [rows, cols] : {std::pair{40, 700}, std::pair{600, 60}}) {
    const Matrix data = simulate({.rows = rows, .cols = cols}).data;
    const std::int64_t needed = device_bytes_asked_for(data, {});
    const Model model = fit(data, {}, gpu_context({.device_memory_budget = needed}));
    EXPECT_LE(model.summary().peak_device_bytes, needed);
    expect_same_fit(model, fit(data, {}, gpu_context()), 0);
  }
}

// `require_memory` would refuse budgets this small, so the test calls the scan directly, down to
// its smallest tiles.
TEST(DeviceMemory, ATinyBudgetGivesTheSamePairsOrARefusal) {
  const Matrix columns = with_unit_columns(gaussian(21, 150, 1));
  const ThresholdGrid grid{.constants = {1, 1.2, 1.4, 1.6, 1.8}, .max_pairs = 300};
  std::vector<std::vector<double>> results;
  int refusals = 0;
  for (const std::int64_t budget : {0, 2'000'000, 500'000, 250'000, 120'000, 50'000}) {
    const auto scan = [&](Backend& backend) {
      ThresholdCursor cursor(grid, 0.4);
      const auto pairs =
          backend.threshold().scan_pairs(uploaded(backend, columns), cursor, no_more_panels);
      EXPECT_GT(cursor.grid_index(), 0);
      results.push_back(pairs->correlations(cursor.level_to_keep(), ThresholdRule::soft)
                            ->release_rescaled(std::vector(150, 1.0))
                            .values);
    };
    try {
      on_each_backend(scan, Context({.device_memory_budget = budget}));
      EXPECT_EQ(results.back(), results.front()) << budget;
    } catch (const MemoryError&) {
      ++refusals;
    }
  }
  EXPECT_GT(results.front().size(), 150);
  EXPECT_GE(results.size(), 4);
  EXPECT_GE(refusals, 1);
}

TEST(DeviceMemory, TheHostsBudgetServesForBothUnlessEachIsGiven) {
  EXPECT_EQ(Context({.memory_budget = 5}).settings().device_memory_budget, 5);
  EXPECT_EQ(
      Context({.memory_budget = 5, .device_memory_budget = 7}).settings().device_memory_budget, 7);
  const Context small = gpu_context({.threads = 1, .memory_budget = 30'000'000});
  EXPECT_TRUE(
      throws<MemoryError>([&] { return fit(Matrix(400, 10'000), {}, small); }, "of GPU memory"));
}

TEST(DeviceMemory, IsNotAllocatedForEachTile) {
  const auto made_by = [](auto work) {
    const std::int64_t before = allocations().made;
    work();
    return allocations().made - before;
  };
  const auto scan_of = [&](Index cols) {
    return made_by([&] {
      return fit(gaussian(30, cols, 1), {.factors = 0, .threshold = 2.5}, gpu_context());
    });
  };
  const auto kendall_of = [&](Index rows) {
    return made_by([&] { return spatial_kendall(gaussian(rows, 4, 1), gpu_context()); });
  };
  EXPECT_LE(scan_of(900), scan_of(200) + 2);
  EXPECT_LE(kendall_of(2100), kendall_of(1100) + 2);  // 6 tiles, and 3.
}

TEST(DeviceFailure, AtAnyAllocationIsATypedErrorThatLeaksNothing) {
  Matrix wide = correlated_sample(12, 40);
  for (Index j = 0; j < 40; ++j) wide(1, j) = wide(0, j) + 1e-6 * wide(2, j);
  for (Index t = 0; t < 12; ++t) wide(t, 5) = 1;
  const Context context = gpu_context();
  for (const auto& [data, options] :
       {std::pair{wide, Options{.threshold = 0.3, .max_pairs = 200}},
        std::pair{correlated_sample(20, 6), Options{.threshold = CrossValidated{}}}}) {
    allocations() = {};
    const Model expected = fit(data, options, context);
    const std::int64_t count = allocations().made;
    EXPECT_GT(count, 40);
    for (std::int64_t failing = 0; failing < count; ++failing) {
      allocations() = {.failing = failing};
      EXPECT_TRUE(
          throws<MemoryError>([&] { return fit(data, options, context); }, "the GPU refused"))
          << failing;
      EXPECT_EQ(allocations().live, 0) << failing;
    }
    allocations() = {};
    expect_same_fit(fit(data, options, context), expected, 0);
  }
}

TEST(DeviceFailure, CancellingAtAnyReportLeaksNothing) {
  const Matrix data = correlated_sample(20, 300);
  int left = 0;
  const Context context = gpu_context({.progress = [&](const Progress&) { return left-- > 0; }});
  for (int reports = 0; reports < 7; ++reports) {
    left = reports;
    EXPECT_TRUE(throws<Cancelled>([&] { return fit(data, {}, context); }, "cancelled"));
    EXPECT_EQ(allocations().live, 0);
  }
}

}  // namespace
}  // namespace tailcov::test
