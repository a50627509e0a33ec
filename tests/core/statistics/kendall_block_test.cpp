#include "support/subjects.hpp"
#include "support/support.hpp"

namespace tailcov::test {
namespace {

TEST(KendallBlocks, AgreeWithTheReference) {
  Matrix data = correlated_sample(331, 12);
  // With blocks of 50, rows 7 apart share one. These are equal, and near.
  for (Index j = 0; j < 12; ++j) {
    data(10, j) = data(3, j);
    data(24, j) = data(17, j) * (1 + 1e-6 * static_cast<double>(j));
  }
  for (const Index block : {2, 50, 200})
    expect_agreement(data, {.reweight = 0, .kendall_block = block});
  expect_agreement(data, {.threshold = CrossValidated{}, .kendall_block = 300});
  expect_agreement(data, {.method = Method::flw, .factors = 2, .kendall_block = 50});
}

TEST(KendallBlocks, ChangeOnlyTallDataOfSeveralBlocks) {
  for (const Context& context : contexts_under_test()) {
    const auto change = [&](const Matrix& data, Index block) {
      return relative_error(fit(data, {.reweight = 0, .kendall_block = block}, context).parts().xi,
                            fit(data, {.reweight = 0}, context).parts().xi);
    };
    EXPECT_EQ(change(correlated_sample(40, 60), 8), 0);
    EXPECT_EQ(change(correlated_sample(90, 20), 90), 0);
    EXPECT_GT(change(correlated_sample(90, 20), 45), 1e-6);
  }
  EXPECT_TRUE(throws<ArgumentError>([] { return fit(gaussian(9, 3, 1), {.kendall_block = 1}); },
                                    "2 or more"));
}

}  // namespace
}  // namespace tailcov::test
