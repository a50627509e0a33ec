// What a program that calls the library can rely on: its threads and its floating-point
// environment.

#include <cfenv>
#include <cmath>
#include <iterator>

#include "support/support.hpp"
#include "tailcov/io.hpp"
#include "tailcov/report.hpp"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" [[gnu::weak]] void openblas_set_num_threads(int count);

namespace tailcov::test {
namespace {

Index thread_count() {
  return std::distance(std::filesystem::directory_iterator("/proc/self/task"), {});
}

TEST(Threads, NoneIsStartedIfOneIsAskedFor) {
  const Matrix data = gaussian(700, 650, 1);
  if (openblas_set_num_threads != nullptr) openblas_set_num_threads(4);
  const Index before = thread_count();
  const auto look = [&](const Progress& /*now*/) { return thread_count() <= before; };
  static_cast<void>(fit(data, {.method = Method::qis}, Context({.threads = 1, .progress = look})));
  EXPECT_LE(thread_count(), before);
}

class FloatingPoint : public WithFolder {
 protected:
  void TearDown() override {
    std::fesetenv(FE_DFL_ENV);
    WithFolder::TearDown();
  }
};

TEST_F(FloatingPoint, TheCallersTrapsRoundingAndFlagsAreHeldAndRestored) {
  Matrix returns = simulate({.rows = 130, .cols = 12, .epsilon = 4}).data;
  Matrix prices = matrix_of(130, 12, [&](Index t, Index j) { return 100 + returns(t, j); });
  const Matrix complete = returns;
  returns(3, 3) = prices(3, 3) = NAN;
  for (Index t = 0; t < 130; ++t) returns(t, 7) = 1;
  const double scale = fit(returns).parts().scale;
  const std::vector<double> flat(20);

  constexpr int kTraps = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW;
  std::feclearexcept(FE_ALL_EXCEPT);
  if (feenableexcept(kTraps) < 0) GTEST_SKIP() << "this processor has no traps";
  std::fesetround(FE_UPWARD);
  const Model model = fit(returns);
  save_model(path("model.npz"), model);
  const Model loaded(load_model(path("model.npz")).parts());
  write_report(path("model.html"), loaded, returns);
  write_table(path("data.csv"), returns);
  const Backtest tested = backtest(returns, {.window = 100, .rebalance = 25});
  write_report(path("backtest.html"), tested);
  const Portfolio best = portfolio(MatrixView(returns).block(0, 0, 12, 4));
  const auto use = [](const auto&... /*results*/) {};
  use(summary_text(loaded), summary_json(loaded), summary_text(tested), summary_json(tested),
      summary_text(best, 252), summary_json(best, 252), read_table(path("data.csv")),
      loaded.log_likelihood(returns), loaded.dense(Quantity::partial_correlation), loaded.pairs(),
      loaded.variances(), loaded.loadings(), minimum_variance_weights(loaded),
      simple_returns(prices), compare_risk(flat, flat), huber_means(complete), zl11_xi(complete),
      spatial_kendall(complete), count_factors(complete), fit(complete, {.method = Method::qis}));
  EXPECT_THROW(use(fit(complete, {.threshold = std::nan("")})), ArgumentError);

  EXPECT_EQ(std::fetestexcept(FE_ALL_EXCEPT & ~FE_INEXACT), 0);
  EXPECT_EQ(fegetexcept(), kTraps);
  EXPECT_EQ(std::fegetround(), FE_UPWARD);
  EXPECT_EQ(model.parts().scale, scale);
}

}  // namespace
}  // namespace tailcov::test
