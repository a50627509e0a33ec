#pragma once

#include <gtest/gtest.h>

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "tailcov/tailcov.hpp"

namespace tailcov::test {

/// Every back end agrees with the reference to this, as the largest error over the largest entry.
constexpr double kAgreement = 1e-9;

struct Shape {
  Index rows;
  Index cols;
};

std::string shape_name(const testing::TestParamInfo<Shape>& test);

/// The largest error over the largest entry. Infinite if the shapes differ or a value is NaN.
double relative_error(const MatrixView& actual, const MatrixView& expected);

Matrix copy_of(const MatrixView& view);
Matrix matrix_of(Index rows, Index cols, const std::function<double(Index, Index)>& entry);
Matrix gaussian(Index rows, Index cols, std::uint64_t seed);
std::vector<double> column_of(const Matrix& matrix, Index col);
/// Independent values of Student's t with 4 degrees of freedom.
Matrix heavy_tailed(Index rows, Index cols, std::uint64_t seed);
/// Each column scaled to mean square 1, unless it is zero.
Matrix with_unit_columns(Matrix columns);

/// The paper's design with neighbouring columns mixed, so that the residual has real correlations.
Matrix correlated_sample(Index rows, Index cols, std::uint64_t seed = 1);

/// The instruction sets that this machine can run.
std::vector<InstructionSet> instruction_sets();

Context reference_context();

/// The options, made those of the published method.
inline Options as_published(Options options) {
  options.scale_columns = Options::published().scale_columns;
  options.reweight = Options::published().reweight;
  return options;
}

/// Expects the same choices (K, C and so on) and sparsity pattern, and values within the tolerance.
void expect_same_fit(const Model& actual, const Model& expected, double tolerance = kAgreement);

/// Fits on each context under test and on the reference, compares, and returns the last fast fit.
Model expect_agreement(const MatrixView& data, const Options& options = {},
                       double tolerance = kAgreement);

bool has_warning(const Model& model, const std::string& words);

/// Whether `action` throws this type of error, with these words in its message.
template <class ErrorType, class Action>
testing::AssertionResult throws(Action action, const std::string& words) {
  try {
    action();
  } catch (const ErrorType& error) {
    if (std::string(error.what()).find(words) != std::string::npos)
      return testing::AssertionSuccess();
    return testing::AssertionFailure() << "the message is: " << error.what();
  }
  return testing::AssertionFailure() << "nothing was thrown";
}

/// A test with a folder of its own.
class WithFolder : public testing::Test {
 protected:
  void SetUp() override;
  void TearDown() override;

  [[nodiscard]] std::filesystem::path path(const std::string& name) const { return folder_ / name; }
  std::filesystem::path write(const std::string& name, const std::string& bytes);
  [[nodiscard]] std::string read(const std::string& name) const;
  [[nodiscard]] Index file_count() const;

 private:
  std::filesystem::path folder_;
};

}  // namespace tailcov::test
