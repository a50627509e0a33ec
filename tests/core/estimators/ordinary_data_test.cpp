// The quality of the default estimate away from the paper's design.

#include <cmath>
#include <functional>

#include "support/markets.hpp"
#include "support/subjects.hpp"
#include "support/support.hpp"
#include "tailcov/io.hpp"
#include "util/moments.hpp"

namespace tailcov::test {
namespace {

using detail::to_double;

double error_with(const Market& market, const Options& options = {}) {
  return error_of(fit(market.returns, options).dense(Quantity::covariance), market);
}

std::vector<double> units_of(Index cols, const std::function<double(Index)>& unit) {
  std::vector<double> units(cols);
  for (Index j = 0; j < cols; ++j) units[j] = unit(j);
  return units;
}

TEST(UnlikeScales, CostAlmostNothingInAnyMixture) {
  const std::vector<std::function<double(Index)>> mixtures{
      [](Index j) { return j < 20 ? 1 : 0.02; },
      [](Index j) { return j < 20 ? 1 : 2.5; },
      [](Index j) { return j == 3 ? 3 : 1; },
      [](Index j) { return j % 25 == 0 ? 8 : 1; },
      [](Index j) { return j == 3 ? 1e-5 : 1; },
      [](Index j) { return std::exp(0.4 * std::sin(j)); },
      [](Index j) { return std::exp(5 * std::sin(j)); }};
  for (const auto& [rows, cols] : {Shape{600, 30}, Shape{500, 150}, Shape{120, 300}}) {
    Market like = grouped_market(rows, {20, cols - 20});
    for (const Index gap : {Index{0}, rows / 3}) {
      for (Index t = 0; t < gap; ++t) like.returns(t, 2) = like.returns(rows - 1 - t, 25) = NAN;
      const double plain = error_with(like);
      for (const auto& unit : mixtures)
        EXPECT_LE(error_with(in_units(like, units_of(cols, unit))), 1.15 * plain)
            << "p " << cols << ", gap " << gap << ", mixture " << &unit - mixtures.data();
    }
  }
}

TEST(FewColumns, GiveAConsistentEstimate) {
  for (const Index cols : {2, 3, 5, 10, 20}) {
    const Market market = grouped_market(6000, {cols}, cols);
    const Model model = fit(market.returns);
    EXPECT_GT(model.summary().reweight_steps, 0);
    EXPECT_GT(model.summary().self_normalisation, 0.9);
    const Matrix correlation = model.dense(Quantity::correlation);
    const Matrix& truth = market.covariance;
    for (Index j = 1; j < cols; ++j)
      EXPECT_NEAR(correlation(0, j), truth(0, j) / std::sqrt(truth(0, 0) * truth(j, j)), 0.04)
          << cols;
  }
}

TEST(FewColumns, GainFromReweightingWithGapsToo) {
  Market market = grouped_market(2000, {8});
  for (Index t = 0; t < 2000; t += 3) market.returns(t, t % 8) = NAN;
  EXPECT_LE(error_with(market), 0.6 * error_with(market, Options::published()));
}

// The steps end at p + 2 = 6 sqrt(n), which is p = 118 here.
TEST(FewColumns, HaveNoJumpInQualityWhereTheStepsEnd) {
  EXPECT_EQ(fit(grouped_market(400, {60, 57}).returns).summary().reweight_steps, 1);
  EXPECT_EQ(fit(grouped_market(400, {60, 59}).returns).summary().reweight_steps, 0);
  // One sample's ratio has an sd of over 0.01, so this takes the mean of 16.
  std::vector<double> ratios;
  for (std::uint64_t seed = 1; seed <= 16; ++seed) {
    const Market market = grouped_market(400, {60, 57}, seed);
    ratios.push_back(error_with(market) / error_with(market, {.reweight = 0}));
  }
  EXPECT_NEAR(detail::mean_of(ratios), 1, 0.02);
}

TEST(FewColumns, AndScalesAreForIpsnAlone) {
  const Matrix data = correlated_sample(40, 6);
  EXPECT_TRUE(throws<ArgumentError>([&] { return fit(data, {.reweight = -1}); }, "0 or more"));
  EXPECT_TRUE(throws<ArgumentError>(
      [&] { return fit(data, {.method = Method::poet, .scale_columns = true}); }, "ipsn alone"));
  EXPECT_EQ(fit(data, {.method = Method::qis, .scale_columns = false, .reweight = 0}).dimension(),
            6);
}

TEST(LargeTallData, LosesUnderOnePercentToTheDefaultBlocksOfKendallsTau) {
  for (const Index rows : {300, 3000}) {
    const Market market = grouped_market(rows, {120, 80});
    const double ratio = error_with(market) / error_with(market, {.kendall_block = rows});
    EXPECT_NEAR(ratio, 1, 0.01);
    EXPECT_NE(ratio, 1);
    EXPECT_EQ(error_with(market, Options::published()),
              error_with(market, as_published({.kendall_block = rows})));
  }
}

// The mean of ln(y' S^-1 y) + ln det S / p, which the scale of S does not affect.
double angular_loss(const Model& model, const MatrixView& rows) {
  std::vector<double> distances = model.squared_mahalanobis(rows);
  for (double& distance : distances) distance = std::log(distance);
  return detail::mean_of(distances) + model.log_determinant().value / to_double(model.dimension());
}

TEST(LargeGenes, ArePredictedBetterThanByLedoitWolfOnCorrelations) {
  const std::filesystem::path file = TAILCOV_SHARED_DIR "/data/genes.csv";
  if (!std::filesystem::exists(file)) GTEST_SKIP() << file << " is absent";
  const Table table = read_table(file);
  // Every fifth sample is held out, and every eighth gene is used.
  constexpr Index kGenes = 1500;
  const Matrix training =
      matrix_of(144, kGenes, [&](Index t, Index j) { return table.values(t + t / 4, 8 * j); });
  const Matrix held_out =
      matrix_of(36, kGenes, [&](Index t, Index j) { return table.values(5 * t + 4, 8 * j); });
  std::vector<double> sds(kGenes);
  double mean_log_variance = 0;
  for (Index j = 0; j < kGenes; ++j) {
    sds[j] = detail::sd_of(column_of(training, j));
    mean_log_variance += 2 * std::log(sds[j]) / kGenes;
  }
  const auto standardised = [&](const Matrix& rows) {
    return matrix_of(rows.rows(), kGenes, [&](Index t, Index j) { return rows(t, j) / sds[j]; });
  };
  const double peer =
      mean_log_variance + angular_loss(fit(standardised(training), {.method = Method::ledoit_wolf}),
                                       standardised(held_out));
  const double ours = angular_loss(fit(training), held_out);
  std::cout << "angular loss less Ledoit-Wolf's: " << ours - peer << '\n';
  EXPECT_LT(ours, peer);
}

}  // namespace
}  // namespace tailcov::test
