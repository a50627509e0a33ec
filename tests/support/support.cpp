#include "support/support.hpp"

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <sstream>

#include "support/subjects.hpp"
#include "util/enum_names.hpp"
#include "util/random.hpp"

namespace tailcov::test {
namespace {

void expect_same_threshold(const ThresholdSummary& actual, const ThresholdSummary& expected) {
  EXPECT_EQ(actual.asked, expected.asked);
  EXPECT_DOUBLE_EQ(actual.used, expected.used);
  EXPECT_EQ(actual.raised_for_pairs, expected.raised_for_pairs);
  EXPECT_EQ(actual.raised_for_definiteness, expected.raised_for_definiteness);
  EXPECT_EQ(actual.safely_definite, expected.safely_definite);
  EXPECT_EQ(actual.pairs, expected.pairs);
  EXPECT_EQ(actual.pairs_lost, expected.pairs_lost);
  EXPECT_EQ(actual.blend, expected.blend);
}

void expect_same_summary(const Summary& actual, const Summary& expected) {
  EXPECT_EQ(actual.strong_factors, expected.strong_factors);
  EXPECT_EQ(actual.scaled_columns, expected.scaled_columns);
  EXPECT_EQ(actual.reweight_steps, expected.reweight_steps);
  EXPECT_NEAR(actual.self_normalisation, expected.self_normalisation, 1e-9);
  EXPECT_EQ(actual.huber_multiple, expected.huber_multiple);
  EXPECT_NEAR(actual.effective_rows, expected.effective_rows, 1e-9);
  EXPECT_EQ(actual.floored_rows, expected.floored_rows);
  EXPECT_EQ(actual.latched_rows, expected.latched_rows);
  EXPECT_EQ(actual.warnings, expected.warnings);
  expect_same_threshold(actual.threshold, expected.threshold);
}

}  // namespace

std::string shape_name(const testing::TestParamInfo<Shape>& test) {
  return std::to_string(test.param.rows) + "x" + std::to_string(test.param.cols);
}

double relative_error(const MatrixView& actual, const MatrixView& expected) {
  if (actual.rows() != expected.rows() || actual.cols() != expected.cols()) return INFINITY;
  double error = 0;
  double size = 0;
  for (Index j = 0; j < actual.cols(); ++j) {
    for (Index i = 0; i < actual.rows(); ++i) {
      const double difference = std::abs(actual(i, j) - expected(i, j));
      if (std::isnan(difference)) return INFINITY;
      error = std::max(error, difference);
      size = std::max(size, std::abs(expected(i, j)));
    }
  }
  return error == 0 ? 0 : error / size;
}

Matrix matrix_of(Index rows, Index cols, const std::function<double(Index, Index)>& entry) {
  Matrix matrix(rows, cols);
  for (Index j = 0; j < cols; ++j) {
    for (Index i = 0; i < rows; ++i) matrix(i, j) = entry(i, j);
  }
  return matrix;
}

Matrix copy_of(const MatrixView& view) { return matrix_of(view.rows(), view.cols(), view); }

Matrix gaussian(Index rows, Index cols, std::uint64_t seed) {
  detail::Random random(seed);
  return matrix_of(rows, cols, [&](Index, Index) { return random.normal(); });
}

std::vector<double> column_of(const Matrix& matrix, Index col) {
  return {matrix.data() + col * matrix.rows(), matrix.data() + (col + 1) * matrix.rows()};
}

Matrix heavy_tailed(Index rows, Index cols, std::uint64_t seed) {
  detail::Random random(seed);
  return matrix_of(rows, cols, [&](Index /*t*/, Index /*j*/) { return random.student_4(); });
}

Matrix with_unit_columns(Matrix columns) {
  for (Index j = 0; j < columns.cols(); ++j) {
    double squares = 0;
    for (Index t = 0; t < columns.rows(); ++t) squares += columns(t, j) * columns(t, j);
    for (Index t = 0; t < columns.rows() && squares > 0; ++t) {
      columns(t, j) *= std::sqrt(static_cast<double>(columns.rows()) / squares);
    }
  }
  return columns;
}

Matrix correlated_sample(Index rows, Index cols, std::uint64_t seed) {
  const Matrix plain =
      simulate({.rows = rows, .cols = cols, .factors = std::min<Index>(cols, 3), .seed = seed})
          .data;
  return matrix_of(rows, cols, [&](Index t, Index j) {
    const double mixed = plain(t, j) + (j % 3 == 0 ? 0 : 0.7 * plain(t, j - 1));
    return mixed * (1 + 0.1 * static_cast<double>(j % 7)) + static_cast<double>(j % 5);
  });
}

std::vector<InstructionSet> instruction_sets() {
  std::vector sets{InstructionSet::portable,    InstructionSet::avx2,
                   InstructionSet::avx_vnni,    InstructionSet::avx512,
                   InstructionSet::avx512_vnni, InstructionSet::neon_dotprod};
  std::erase_if(sets, [](InstructionSet set) { return !is_supported(set); });
  return sets;
}

Context reference_context() { return Context({.backend = BackendKind::reference}); }

void expect_same_fit(const Model& actual, const Model& expected, double tolerance) {
  const ModelParts& ours = actual.parts();
  const ModelParts& theirs = expected.parts();
  expect_same_summary(ours.summary, theirs.summary);
  EXPECT_EQ(ours.residual.row_starts, theirs.residual.row_starts);
  EXPECT_EQ(ours.residual.columns, theirs.residual.columns);
  EXPECT_LE(relative_error(ours.residual.values, theirs.residual.values), tolerance);
  EXPECT_LE(relative_error(ours.mean, theirs.mean), tolerance);
  EXPECT_LE(relative_error(ours.xi, theirs.xi), tolerance);
  EXPECT_LE(relative_error(ours.eigenvalues, theirs.eigenvalues), tolerance);
  EXPECT_LE(relative_error(ours.eigenvectors, theirs.eigenvectors), tolerance);
  EXPECT_LE(std::abs(ours.scale / theirs.scale - 1), tolerance);
  EXPECT_LE(relative_error(ours.held_out_distances, theirs.held_out_distances), tolerance);
  EXPECT_EQ(ours.q_values.has_value(), theirs.q_values.has_value());
  if (!theirs.q_values) return;
  const std::vector<ResidualPair> pairs = expected.pairs();
  EXPECT_LE(relative_error(actual.q_values(pairs), expected.q_values(pairs)), 100 * tolerance);
}

Model expect_agreement(const MatrixView& data, const Options& options, double tolerance) {
  const Model expected = fit(data, options, reference_context());
  Model actual = expected;
  for (const Context& context : contexts_under_test()) {
    const Context::Settings& settings = context.settings();
    actual = fit(data, options, context);
    SCOPED_TRACE(actual.summary().instructions);
    EXPECT_EQ(actual.summary().backend, detail::name_of(settings.backend));
    EXPECT_EQ(actual.summary().instructions,
              settings.backend == BackendKind::cpu ? detail::name_of(settings.instructions) : "");
    expect_same_fit(actual, expected, tolerance);
  }
  return actual;
}

bool has_warning(const Model& model, const std::string& words) {
  return std::ranges::any_of(model.summary().warnings, [&](const std::string& warning) {
    return warning.find(words) != std::string::npos;
  });
}

void WithFolder::SetUp() {
  std::string name = std::filesystem::temp_directory_path() / "tailcov-test-XXXXXX";
  ASSERT_NE(mkdtemp(name.data()), nullptr);
  folder_ = name;
}

void WithFolder::TearDown() { std::filesystem::remove_all(folder_); }

std::filesystem::path WithFolder::write(const std::string& name, const std::string& bytes) {
  std::ofstream(path(name), std::ios::binary) << bytes;
  return path(name);
}

std::string WithFolder::read(const std::string& name) const {
  std::ostringstream bytes;
  bytes << std::ifstream(path(name), std::ios::binary).rdbuf();
  return bytes.str();
}

Index WithFolder::file_count() const {
  return std::distance(std::filesystem::directory_iterator(folder_), {});
}

}  // namespace tailcov::test
