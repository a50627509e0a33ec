// Threads, memory, progress and cancelling.

#include <omp.h>

#include <future>
#include <thread>

#include "support/support.hpp"

namespace tailcov::test {
namespace {

std::int64_t bytes_asked_for(const Matrix& data, const Options& options) {
  try {
    static_cast<void>(fit(data, options, Context({.memory_budget = 1})));
  } catch (const MemoryError& error) {
    return error.needed_bytes();
  }
  return 0;
}

TEST(Threads, NeverChangeABit) {
  for (const Matrix& data : {correlated_sample(270, 1300), correlated_sample(900, 130)}) {
    for (const Options& options :
         {Options{}, Options{.threshold = 0.2, .max_pairs = 500},
          Options{.threshold = CrossValidated{}, .half_life = 200, .max_pairs = 20'000}}) {
      const Context alone({.threads = 1});
      const Model expected = fit(data, options, alone);
      const Matrix targets = gaussian(data.cols(), 3, 1);
      for (const int threads : {2, 5, 64}) {
        const Context context({.threads = threads});
        const Model model = fit(data, options, context);
        expect_same_fit(model, expected, 0);
        EXPECT_EQ(relative_error(model.solve(targets, context), expected.solve(targets, alone)), 0);
        EXPECT_EQ(model.log_determinant(context).value, expected.log_determinant(alone).value);
      }
    }
  }
}

// A BLAS without locks spoils a few fits in a thousand, so scripts/test-blas repeats this.
TEST(Threads, MayAllCallBlas) {
  const Matrix data = simulate({.rows = 150, .cols = 1200}).data;
  const std::vector<double> expected = fit(data, {}, Context({.threads = 1})).parts().eigenvalues;
  for (int k = 0; k < 20; ++k)
    EXPECT_EQ(fit(data, {}, Context({.threads = 8})).parts().eigenvalues, expected);
}

TEST(Threads, SeparateContextsWorkSideBySide) {
  const Matrix data = correlated_sample(120, 400);
  const Model expected = fit(data);
  const std::vector ones(400, 1.0);
  std::vector<std::future<std::pair<Model, Matrix>>> jobs(4);
  for (auto& job : jobs) {
    job = std::async(std::launch::async, [&] {
      const Context context({.threads = 2});
      return std::pair(fit(data, {}, context), expected.solve(ones, context));
    });
  }
  for (auto& job : jobs) {
    const auto [model, solution] = job.get();
    expect_same_fit(model, expected, 0);
    EXPECT_EQ(relative_error(solution, model.solve(ones)), 0);
  }
}

TEST(Threads, TheCallersSettingAndDataAreLeftAlone) {
  const int before = omp_get_max_threads();
  omp_set_num_threads(3);
  const Matrix data = correlated_sample(30, 60);
  EXPECT_EQ(fit(data).summary().threads, 3);
  EXPECT_THROW(static_cast<void>(fit(Matrix(9, 9))), DataError);
  EXPECT_EQ(omp_get_max_threads(), 3);
  omp_set_num_threads(before);
  EXPECT_EQ(relative_error(data, correlated_sample(30, 60)), 0);
}

TEST(Memory, TooLittleIsRefusedBeforeAnyWork) {
  bool started = false;
  const Context context(
      {.memory_budget = 20'000'000, .progress = [&](const Progress&) { return started = true; }});
  EXPECT_TRUE(throws<MemoryError>([&] { return fit(Matrix(200, 20'000), {}, context); },
                                  "budget is 20.0 MB"));
  EXPECT_FALSE(started);
}

TEST(Memory, TheSizeAskedForIsEnoughAndNotLavish) {
  for (const auto& [rows, cols] :
       {std::pair{200, 6000}, std::pair{3200, 150}, std::pair{700, 700}}) {
    const Matrix data = simulate({.rows = rows, .cols = cols}).data;
    const std::int64_t needed = bytes_asked_for(data, {});
    const Model model = fit(data, {}, Context({.threads = 2, .memory_budget = needed}));
    EXPECT_LE(model.summary().peak_bytes, needed);
    EXPECT_GT(model.summary().peak_bytes, needed / 2);
    expect_same_fit(model, fit(data), 0);
  }
}

TEST(Memory, MorePairsThanChanceGivesAreARefusalAndNotAnotherAnswer) {
  const Matrix data = simulate({.rows = 100, .cols = 2500}).data;
  const Options options{.factors = 0, .repair = false};
  const Context tight({.threads = 2, .memory_budget = bytes_asked_for(data, options)});
  EXPECT_TRUE(throws<MemoryError>([&] { return fit(data, options, tight); }, "at least"));
}

TEST(Memory, DenseSurvivorsAreNeverAllHeld) {
  const Matrix data = simulate({.rows = 60, .cols = 4000}).data;
  const Model model = fit(data, {.threshold = 0.0, .max_pairs = 20'000},
                          Context({.threads = 2, .memory_budget = 30'000'000}));
  const ThresholdSummary& threshold = model.summary().threshold;
  EXPECT_EQ(threshold.pairs + threshold.pairs_lost, 4000 * 3999 / 2);  // 192 MB of them.
}

TEST(Memory, CoversTheOtherCallsToo) {
  const Context small({.threads = 1, .memory_budget = 10'000'000});
  const Simulation wide = simulate({.rows = 10, .cols = 3000});
  EXPECT_TRUE(
      throws<MemoryError>([&] { return wide.truth.dense(Quantity::covariance, small); }, "76."));
  EXPECT_TRUE(
      throws<MemoryError>([&] { return wide.truth.dense(Quantity::precision, small); }, "76."));
  EXPECT_TRUE(throws<MemoryError>([&] { return spatial_kendall(wide.data, small); }, "budget"));
  EXPECT_TRUE(throws<MemoryError>([] { return simulate({.rows = 1LL << 40, .cols = 1LL << 40}); },
                                  "budget"));
  EXPECT_EQ(spatial_kendall_eigenpairs(wide.data, 2, small).vectors.rows(), 3000);
}

TEST(Progress, ComesOnTheCallingThreadForEachStep) {
  std::vector<std::string> steps;
  const auto caller = std::this_thread::get_id();
  const Context context({.threads = 2, .progress = [&](const Progress& progress) {
                           EXPECT_EQ(std::this_thread::get_id(), caller);
                           EXPECT_TRUE(progress.fraction >= 0 && progress.fraction <= 1);
                           if (steps.empty() || steps.back() != progress.step)
                             steps.emplace_back(progress.step);
                           return true;
                         }});
  const Model model = fit(correlated_sample(60, 900), {}, context);
  const std::vector<std::string> expected{"load",  "means",         "self-normalise", "pilot",
                                          "scale", "held-out rows", "threshold",      "repair"};
  EXPECT_EQ(steps, expected);
  EXPECT_EQ(model.summary().steps.size(), expected.size());
}

// The callback sleeps for longer than the interval between reports, so it is called again at the
// next opportunity, within the same step.
TEST(Progress, CanCancelInTheMiddleOfALongStep) {
  for (const auto& [data, step] :
       {std::pair{correlated_sample(60, 6000), std::string("threshold")},
        std::pair{correlated_sample(3000, 20), std::string("self-normalise")}}) {
    bool cancel = true;
    const Context context(
        {.threads = 2, .progress = [&, &long_step = step](const Progress& progress) {
           if (!cancel || progress.step != long_step) return true;
           std::this_thread::sleep_for(std::chrono::milliseconds(progress.fraction > 0 ? 0 : 101));
           return progress.fraction == 0;
         }});
    EXPECT_TRUE(throws<Cancelled>([&, &values = data] { return fit(values, {}, context); }, step));
    cancel = false;
    expect_same_fit(fit(data, {}, context), fit(data), 0);
  }
}

TEST(Progress, TheCallbacksOwnExceptionReachesTheCaller) {
  const Context context(
      {.progress = [](const Progress&) -> bool { throw std::logic_error("mine"); }});
  EXPECT_TRUE(
      throws<std::logic_error>([&] { return fit(gaussian(9, 9, 1), {}, context); }, "mine"));
}

}  // namespace
}  // namespace tailcov::test
