// The error of tailcov's scatter beside the sample covariance's, both scaled to trace p.
//
//   tailcov-compare       against the truth of the sample that `tailcov simulate` draws by default
//   tailcov-compare DATA  against every fifth row of a file, held out of the fit

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <cmath>
#include <iomanip>
#include <iostream>
#include <tailcov/io.hpp>
#include <tailcov/tailcov.hpp>
#include <vector>

namespace {

using Eigen::MatrixXd;
using tailcov::Index;

MatrixXd to_eigen(const tailcov::MatrixView& view) {
  return MatrixXd::NullaryExpr(view.rows(), view.cols(), view);
}

tailcov::MatrixView view_of(const MatrixXd& matrix) {
  return {matrix.data(), matrix.rows(), matrix.cols(), tailcov::Order::column_major};
}

// Rows Y for which Y'Y is the sample covariance, scaled to trace p.
MatrixXd sample_scatter_root(MatrixXd rows) {
  rows.rowwise() -= rows.colwise().mean().eval();
  return rows * (std::sqrt(static_cast<double>(rows.cols())) / rows.norm());
}

void print(const char* measure, double ours, double sample) {
  std::cout << std::fixed << std::setprecision(3) << measure << "\n  tailcov            " << ours
            << "\n  sample covariance  " << sample << '\n';
}

void compare_with_truth(const tailcov::MatrixView& data, const tailcov::Model& truth) {
  const MatrixXd scatter = to_eigen(truth.dense(tailcov::Quantity::scatter));
  const Eigen::LLT<MatrixXd> factor(scatter);
  const auto error_of = [&](const MatrixXd& estimate) {
    const MatrixXd half = factor.matrixL().solve(estimate - scatter).transpose();
    return factor.matrixL().solve(half).norm() / std::sqrt(static_cast<double>(data.cols()));
  };
  const MatrixXd root = sample_scatter_root(to_eigen(data));
  print("Error against the true scatter S, as |S^-1/2 (estimate - S) S^-1/2|_F / sqrt(p):",
        error_of(to_eigen(tailcov::fit(data).dense(tailcov::Quantity::scatter))),
        error_of(root.transpose() * root));
}

// |Gamma Lambda Gamma' + R|_F^2 = tr((Gamma Lambda)' (2 scatter Gamma - Gamma Lambda)) + |R|_F^2.
double squared_norm_of_scatter(const tailcov::Model& model) {
  const tailcov::ModelParts& parts = model.parts();
  const MatrixXd stretched =
      to_eigen(parts.eigenvectors) * to_eigen(parts.eigenvalues).col(0).asDiagonal();
  const MatrixXd images = to_eigen(model.multiply(parts.eigenvectors)) / parts.scale;
  return stretched.cwiseProduct(2 * images - stretched).sum() +
         to_eigen(parts.residual.values).squaredNorm();
}

// |A - H|^2 = |A|^2 - 2 tr(AH) + |H|^2, so no p x p matrix is needed.
void compare_on_held_out_rows(const tailcov::MatrixView& data) {
  if (data.rows() < 10) throw tailcov::DataError("too few rows to hold any out");
  std::vector<Index> kept;
  std::vector<Index> held;
  for (Index t = 0; t < data.rows(); ++t) (t % 5 == 4 ? held : kept).push_back(t);
  const MatrixXd all = to_eigen(data);
  const MatrixXd training = all(kept, Eigen::all);
  const tailcov::Model model = tailcov::fit(view_of(training));
  const MatrixXd root = sample_scatter_root(training);
  const MatrixXd target = sample_scatter_root(all(held, Eigen::all));

  // tr(A'A B'B), by the smaller products.
  const auto overlap = [](const MatrixXd& a, const MatrixXd& b) {
    if (a.rows() < a.cols()) return (a * b.transpose()).squaredNorm();
    return (a.transpose() * a).cwiseProduct(b.transpose() * b).sum();
  };
  const auto error_of = [&](double squared_norm, double overlap_with_target) {
    return std::sqrt(1 + (squared_norm - 2 * overlap_with_target) / overlap(target, target));
  };
  const MatrixXd images =
      to_eigen(model.multiply(view_of(target).transposed())) / model.parts().scale;
  print(
      "A file has no known truth. Distance from the sample covariance H of every fifth row, held\n"
      "out of the fit, as |estimate - H|_F / |H|_F (H is noisy too, so neither can reach 0):",
      error_of(squared_norm_of_scatter(model), images.cwiseProduct(target.transpose()).sum()),
      error_of(overlap(root, root), overlap(root, target)));
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc == 1) {
    const auto [data, truth] = tailcov::simulate({});
    compare_with_truth(data, truth);
  } else {
    compare_on_held_out_rows(tailcov::read_table(argv[1]).values);
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << "tailcov-compare: " << error.what() << '\n';
  return 1;
}
