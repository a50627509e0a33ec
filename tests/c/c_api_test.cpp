#include <array>
#include <cmath>
#include <cstddef>
#include <memory>
#include <string>

#include "support/support.hpp"
#include "tailcov/io.hpp"
#include "tailcov/report.hpp"
#include "tailcov/tailcov.h"

namespace tailcov::test {
namespace {

using Handle = std::unique_ptr<tailcov_model, decltype(&tailcov_model_destroy)>;

tailcov_matrix c_view(const Matrix& matrix) {
  tailcov_matrix view{};
  view.values = matrix.data();
  view.rows = matrix.rows();
  view.cols = matrix.cols();
  return view;
}

class CApi : public WithFolder {
 protected:
  CApi() {
    tailcov_options_init(&options, sizeof options);
    tailcov_settings_init(&settings, sizeof settings);
  }

  // With the members' present values.
  tailcov_status c_fit(const tailcov_labels* labels = nullptr) {
    tailcov_context* context = nullptr;
    tailcov_model* made = nullptr;
    tailcov_status status = tailcov_context_create(&settings, &context, &error);
    if (status == TAILCOV_OK) status = tailcov_fit(&view, &options, context, labels, &made, &error);
    tailcov_context_destroy(context);
    model.reset(made);
    return status;
  }

  // The model as C++ has it, by way of its file.
  Model saved() {
    EXPECT_EQ(tailcov_save_model(path("m.npz").c_str(), model.get(), &error), TAILCOV_OK);
    return load_model(path("m.npz"));
  }

  testing::AssertionResult fails(tailcov_status expected, const std::string& words) {
    const tailcov_status status = c_fit();
    if (status == expected && !model && std::string(error.message).find(words) != std::string::npos)
      return testing::AssertionSuccess();
    return testing::AssertionFailure() << status << ": " << error.message;
  }

  Matrix data = correlated_sample(40, 60);
  tailcov_matrix view = c_view(data);
  tailcov_options options{};
  tailcov_settings settings{};
  tailcov_error error{};
  Handle model{nullptr, tailcov_model_destroy};
};

TEST_F(CApi, HasThePublishedOptionsUnderOneName) {
  tailcov_options_published(&options, sizeof options);
  ASSERT_EQ(c_fit(), TAILCOV_OK);
  EXPECT_EQ(saved().summary().options, Options::published());
}

TEST_F(CApi, WorksWithTheModelAsCppDoes) {
  ASSERT_EQ(c_fit(), TAILCOV_OK);
  const Model own = saved();
  data(3, 4) = NAN;
  Matrix rows(40, 60);
  ASSERT_EQ(tailcov_model_impute(model.get(), &view, nullptr, rows.data(), &error), TAILCOV_OK);
  EXPECT_EQ(relative_error(rows, own.impute(data)), 0);
  ASSERT_EQ(tailcov_model_sample(model.get(), 40, 0, 7, nullptr, rows.data(), &error), TAILCOV_OK);
  EXPECT_EQ(relative_error(rows, own.sample(40, {}, 7)), 0);
  Matrix scores(40, own.factors());
  ASSERT_EQ(tailcov_model_scores(model.get(), &view, nullptr, scores.data(), &error), TAILCOV_OK);
  EXPECT_EQ(relative_error(scores, own.scores(data)), 0);
  tailcov_parts parts{};
  ASSERT_EQ(tailcov_model_parts(model.get(), &parts, sizeof parts, &error), TAILCOV_OK);
  EXPECT_EQ(parts.held_out_distances[39], own.parts().held_out_distances.at(39));
  const ResidualPair strongest = own.pairs().at(0);
  const tailcov_pair pair{strongest.second, strongest.first, 0};
  double q_value = 0;
  ASSERT_EQ(tailcov_model_q_values(model.get(), &pair, 1, &q_value, &error), TAILCOV_OK);
  EXPECT_EQ(q_value, own.q_values({&strongest, 1})[0]);
}

TEST_F(CApi, OptimisesAndMeasuresRiskAsCppDoes) {
  ASSERT_EQ(c_fit(), TAILCOV_OK);
  const std::vector<double> zeros(60);
  const std::vector equal(60, 1.0 / 60);
  const Matrix a = matrix_of(1, 60, [](Index /*i*/, Index j) { return j < 20 ? 1 : 0; });
  const tailcov_matrix constraints = c_view(a);
  const double most = 0.1;
  tailcov_problem problem{};
  tailcov_problem_init(&problem, sizeof problem);
  problem.lower = zeros.data();
  problem.constraints = &constraints;
  problem.constraint_upper = &most;
  std::vector<double> weights(60);
  double objective = 0;
  ASSERT_EQ(
      tailcov_optimize(model.get(), &problem, nullptr, weights.data(), &objective, nullptr, &error),
      TAILCOV_OK);
  const Optimum best =
      optimize(saved(), {.lower = {0}, .constraints = a, .constraint_upper = {most}});
  EXPECT_EQ(weights, best.weights);
  EXPECT_EQ(objective, best.objective);

  std::vector<double> betas(60);
  tailcov_risk found{};
  const auto c_risk = [&] {
    return tailcov_model_risk(model.get(), weights.data(), equal.data(), 0.95, nullptr, &found,
                              &error);
  };
  EXPECT_EQ(c_risk(), TAILCOV_ARGUMENT_ERROR);
  found.size = sizeof found;
  found.betas = betas.data();
  ASSERT_EQ(c_risk(), TAILCOV_OK);
  const Risk expected = risk(saved(), weights, equal, 0.95);
  EXPECT_EQ(found.value_at_risk, expected.value_at_risk);
  EXPECT_EQ(betas, expected.betas);
}

TEST_F(CApi, HasTheDefaultsOfCpp) {
  ASSERT_EQ(c_fit(), TAILCOV_OK);
  EXPECT_EQ(saved().summary().options, Options{});
  expect_same_fit(saved(), fit(data), 0);
  EXPECT_STREQ(tailcov_version(), TAILCOV_VERSION);
}

TEST_F(CApi, PassesEveryOption) {
  options = {.size = sizeof options,
             .method = TAILCOV_METHOD_IPSN,
             .factors = 2,
             .threshold = 0.5,
             .cross_validate_threshold = 0,
             .rule = TAILCOV_RULE_SCAD,
             .huber = 3,
             .cross_validate_huber = 0,
             .half_life = 50,
             .blend = 0.1,
             .repair = 0,
             .max_pairs = 5000,
             .scale_columns = TAILCOV_SCALE_COLUMNS_ON,
             .reweight = -1,
             .short_half_life = 20,
             .kendall_block = 16};
  settings.backend = TAILCOV_BACKEND_CPU;
  settings.instructions = TAILCOV_INSTRUCTIONS_PORTABLE;
  settings.threads = 3;
  ASSERT_EQ(c_fit(), TAILCOV_OK);
  const Summary summary = saved().summary();
  EXPECT_EQ(summary.options, (Options{Method::ipsn, Index{2}, 0.5, ThresholdRule::scad, 3.0, 50,
                                      0.1, false, 5000, true, Index{0}, 20, 16}));
  EXPECT_EQ(summary.instructions, "portable");
  EXPECT_EQ(summary.threads, 3);

  tailcov_options_init(&options, sizeof options);
  options.method = TAILCOV_METHOD_POET;
  options.factors = TAILCOV_FACTORS_GROWTH;
  options.cross_validate_threshold = options.cross_validate_huber = 1;
  ASSERT_EQ(c_fit(), TAILCOV_OK);
  EXPECT_EQ(saved().summary().options, (Options{.method = Method::poet,
                                                .factors = FactorRule::growth,
                                                .threshold = CrossValidated{},
                                                .huber = CrossValidated{}}));
}

TEST_F(CApi, TakesStridedRowsOfFloats) {
  const std::vector<float> values(data.data(), data.data() + data.rows() * data.cols());
  view = {values.data(), 60, 30, TAILCOV_ROW_MAJOR, 40, TAILCOV_FLOAT, TAILCOV_HOST};
  ASSERT_EQ(c_fit(), TAILCOV_OK);
  expect_same_fit(saved(), fit({values.data(), 60, 30, Order::row_major, 40}), 0);
}

TEST_F(CApi, TouchesOnlyTheFieldsThatAnOlderProgramHas) {
  options.rule = 77;
  tailcov_options_init(&options, offsetof(tailcov_options, threshold));
  options.factors = 1;
  EXPECT_EQ(options.rule, 77);
  ASSERT_EQ(c_fit(), TAILCOV_OK);
  EXPECT_EQ(saved().summary().options, Options{.factors = Index{1}});

  tailcov_parts parts{};
  ASSERT_EQ(tailcov_model_parts(model.get(), &parts, offsetof(tailcov_parts, rows), &error), 0);
  EXPECT_EQ(parts.factors, 1);
  EXPECT_EQ(parts.rows, 0);
}

TEST_F(CApi, RefusesOnlyTheNewFieldsThatANewerProgramSets) {
  struct {
    tailcov_options known;
    std::int64_t added = 5;
  } newer{};
  tailcov_options_init(&newer.known, sizeof newer);
  tailcov_model* made = nullptr;
  EXPECT_EQ(tailcov_fit(&view, &newer.known, nullptr, nullptr, &made, nullptr), TAILCOV_OK);
  model.reset(made);
  newer.added = 1;
  EXPECT_EQ(tailcov_fit(&view, &newer.known, nullptr, nullptr, &made, nullptr),
            TAILCOV_ARGUMENT_ERROR);
  EXPECT_EQ(made, model.get());
}

TEST_F(CApi, ShowsThePartsAndNames) {
  const std::vector<const char*> names(data.cols(), "x");
  const tailcov_labels labels{.rows = nullptr, .columns = names.data()};
  ASSERT_EQ(c_fit(&labels), TAILCOV_OK);
  const Model expected = saved();
  const ModelParts& own = expected.parts();
  tailcov_parts parts{};
  ASSERT_EQ(tailcov_model_parts(model.get(), &parts, sizeof parts, &error), TAILCOV_OK);
  const auto list = [](const auto* first, Index count) {
    return std::vector(first, first + count);
  };
  EXPECT_EQ(list(parts.mean, parts.dimension), own.mean);
  EXPECT_EQ(list(parts.eigenvalues, parts.factors), own.eigenvalues);
  EXPECT_EQ(parts.eigenvectors[61], own.eigenvectors(1, 1));
  EXPECT_EQ(list(parts.residual_columns, parts.residual_row_starts[60]), own.residual.columns);
  EXPECT_EQ(list(parts.residual_values, parts.residual_row_starts[60]), own.residual.values);
  EXPECT_EQ(list(parts.xi, parts.rows), own.xi);
  EXPECT_EQ(parts.scale, own.scale);
  EXPECT_EQ(parts.labels.rows, nullptr);
  EXPECT_STREQ(parts.labels.columns[59], "x");
  EXPECT_EQ(std::vector<std::string>(parts.warnings, parts.warnings + parts.warning_count),
            own.summary.warnings);
  EXPECT_EQ(parts.summary_json, summary_json(expected));
}

TEST_F(CApi, GivesVariancesLoadingsPairsAndLikelihoodsAsCppDoes) {
  options.threshold = 0.6;
  ASSERT_EQ(c_fit(), TAILCOV_OK);
  const Model expected = saved();
  std::vector<double> values(60);
  EXPECT_EQ(tailcov_model_variances(model.get(), values.data(), &error), TAILCOV_OK);
  EXPECT_EQ(values, expected.variances());
  values.resize(40);
  EXPECT_EQ(tailcov_model_log_likelihood(model.get(), &view, nullptr, values.data(), &error),
            TAILCOV_OK);
  EXPECT_EQ(values, expected.log_likelihood(data));
  Matrix matrix(60, expected.factors());
  EXPECT_EQ(tailcov_model_loadings(model.get(), matrix.data(), &error), TAILCOV_OK);
  EXPECT_EQ(relative_error(matrix, expected.loadings()), 0);
  matrix = Matrix(60, 60);
  EXPECT_EQ(
      tailcov_model_dense(model.get(), TAILCOV_PARTIAL_CORRELATION, nullptr, matrix.data(), &error),
      TAILCOV_OK);
  EXPECT_EQ(relative_error(matrix, expected.dense(Quantity::partial_correlation)), 0);

  std::array<tailcov_pair, 3> pairs{};
  std::int64_t count = 0;
  EXPECT_EQ(tailcov_model_pairs(model.get(), 3, pairs.data(), &count, &error), TAILCOV_OK);
  EXPECT_EQ(count, 3);
  EXPECT_EQ(pairs[2].second, expected.pairs()[2].second);
  EXPECT_EQ(pairs[2].correlation, expected.pairs()[2].correlation);
  EXPECT_EQ(tailcov_model_pairs(model.get(), -1, pairs.data(), &count, &error),
            TAILCOV_ARGUMENT_ERROR);
}

TEST_F(CApi, OperatesOnALoadedModelAsCppDoes) {
  const Model expected = fit(data);
  save_model(path("m.npz"), expected);
  tailcov_model* own = nullptr;
  ASSERT_EQ(tailcov_load_model(path("m.npz").c_str(), nullptr, &own, &error), TAILCOV_OK);
  model.reset(own);
  std::vector<double> room(3600);
  double* const out = room.data();
  const auto gives = [&](tailcov_status status, const MatrixView& values) {
    return status == TAILCOV_OK &&
           relative_error({out, values.rows(), values.cols(), Order::column_major}, values) == 0;
  };
  const Matrix columns = gaussian(60, 2, 1);
  const tailcov_matrix given = c_view(columns);
  const std::array<Index, 3> some{5, 0, 7};
  EXPECT_TRUE(
      gives(tailcov_model_multiply(own, &given, nullptr, out, &error), expected.multiply(columns)));
  EXPECT_TRUE(
      gives(tailcov_model_solve(own, &given, nullptr, out, &error), expected.solve(columns)));
  EXPECT_TRUE(gives(tailcov_model_squared_mahalanobis(own, &view, nullptr, out, &error),
                    expected.squared_mahalanobis(data)));
  EXPECT_TRUE(gives(tailcov_model_log_determinant(own, nullptr, out, nullptr, &error),
                    std::vector{expected.log_determinant().value}));
  EXPECT_TRUE(gives(tailcov_model_dense(own, TAILCOV_SCATTER, nullptr, out, &error),
                    expected.dense(Quantity::scatter)));
  EXPECT_TRUE(gives(tailcov_model_block(own, TAILCOV_PRECISION, some.data(), 3, some.data(), 2,
                                        nullptr, out, &error),
                    expected.block(Quantity::precision, some, std::span(some).first(2))));
  EXPECT_TRUE(gives(tailcov_minimum_variance_weights(own, nullptr, out, &error),
                    minimum_variance_weights(expected)));
}

TEST_F(CApi, GivesEachErrorItsCodeAndMessage) {
  options.size = 0;
  EXPECT_TRUE(fails(TAILCOV_ARGUMENT_ERROR, "call tailcov_options_init"));
  options.size = sizeof options;
  options.method = 6;
  EXPECT_TRUE(fails(TAILCOV_ARGUMENT_ERROR, "`method` cannot be 6"));
  options.method = 0;
  data(2, 3) = INFINITY;
  EXPECT_TRUE(fails(TAILCOV_DATA_ERROR, "row 3, column 4 is infinite"));
  settings.progress = [](const char* /*step*/, double /*fraction*/, void* calls) {
    return --*static_cast<int*>(calls);
  };
  int calls = 1;
  settings.progress_data = &calls;
  EXPECT_TRUE(fails(TAILCOV_CANCELLED, "during load"));
  settings.progress = [](const char* /*step*/, double /*fraction*/, void* /*data*/) -> int {
    throw std::logic_error("the caller's own");
  };
  EXPECT_TRUE(fails(TAILCOV_OTHER_ERROR, "the caller's own"));
  settings.memory_budget = 1000;
  EXPECT_TRUE(fails(TAILCOV_MEMORY_ERROR, "needs at least"));
  EXPECT_GT(error.needed_bytes, 1000);
  settings.backend = TAILCOV_BACKEND_CUDA;
  EXPECT_TRUE(fails(TAILCOV_UNAVAILABLE_ERROR, "CUDA"));
}

TEST_F(CApi, RefusesNullsAndCutsALongMessageBetweenCharacters) {
  tailcov_model* made = nullptr;
  double result = 0;
  EXPECT_EQ(tailcov_fit(nullptr, nullptr, nullptr, nullptr, &made, &error), TAILCOV_ARGUMENT_ERROR);
  EXPECT_STREQ(error.message, "`data` is NULL");
  EXPECT_EQ(tailcov_model_solve(nullptr, &view, nullptr, &result, nullptr), TAILCOV_ARGUMENT_ERROR);
  std::string name;
  while (name.size() < 2000) name += "\u00e9";
  EXPECT_EQ(tailcov_load_model(name.c_str(), nullptr, &made, &error), TAILCOV_FILE_ERROR);
  EXPECT_EQ(error.message, name.substr(0, 1022));
}

TEST(CDevices, AreAListOrAll) {
  const auto status_with = [](const std::int64_t* devices, std::int64_t count) {
    tailcov_settings settings;
    tailcov_settings_init(&settings, sizeof settings);
    settings.devices = devices;
    settings.device_count = count;
    tailcov_context* context = nullptr;
    tailcov_error error{};
    tailcov_context_create(&settings, &context, &error);
    tailcov_context_destroy(context);
    return std::string(std::data(error.message));
  };
  const std::vector<std::int64_t> devices{1, 0, 1};
  EXPECT_EQ(status_with(devices.data(), 2), "");
  EXPECT_EQ(status_with(nullptr, TAILCOV_ALL_DEVICES), "");
  EXPECT_EQ(status_with(devices.data(), 3), "GPU 1 is listed twice");
  EXPECT_NE(status_with(nullptr, 2), "");
  EXPECT_NE(status_with(devices.data(), -2), "");
}

}  // namespace
}  // namespace tailcov::test
