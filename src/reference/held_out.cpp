#include <algorithm>
#include <cmath>
#include <vector>

#include "reference/ipsn.hpp"

namespace tailcov::detail::reference {
namespace {

// Isotonic regression, by its min-max formula: entry k is the least, over i <= k, of the largest
// weighted mean of the values from i to some j >= k.
VectorXd non_increasing(const VectorXd& values, const VectorXd& weights) {
  VectorXd fitted = VectorXd::Constant(values.size(), INFINITY);
  for (Index i = 0; i < values.size(); ++i) {
    double largest = -HUGE_VAL;
    for (Index k = values.size() - 1; k >= i; --k) {
      const VectorXd own = weights.segment(i, k - i + 1);
      largest = std::max(largest, own.dot(values.segment(i, k - i + 1)) / own.sum());
      fitted(k) = std::min(fitted(k), largest);
    }
  }
  return fitted;
}

// Each row's squared scores on the eigenvectors of the rows outside its fold, for each rank, and
// last in all of the other directions together.
MatrixXd held_out_squares(const MatrixXd& z, const VectorXd& c, Index ranks) {
  MatrixXd squares = MatrixXd::Zero(z.rows(), ranks + 1);
  for (Index fold = 0; fold < 5; ++fold) {
    std::vector<Index> training;
    std::vector<Index> held;
    for (Index t = 0; t < z.rows(); ++t) (t % 5 == fold ? held : training).push_back(t);
    const MatrixXd centred =
        z - times(c, inner(c(training), z(training, Eigen::all))) / c(training).squaredNorm();
    const auto [values, vectors] = spectrum(gram(centred(training, Eigen::all)));
    const MatrixXd scores = times(centred(held, Eigen::all), vectors);
    for (Index k = 0; k < z.cols(); ++k) {
      const bool counts =
          k < ranks && values(k) > std::max(1e-12 * values(0), 1e-4 * to_double(z.rows()));
      squares(held, counts ? k : ranks) += scores.col(k).cwiseAbs2();
    }
  }
  return squares;
}

// The columns with the largest parts in the eigenvectors whose eigenvalues are below the bound.
std::vector<Index> hedged_columns(const Spectrum& whole, double bound) {
  const VectorXd shares =
      whole.vectors.rightCols((whole.values.array() <= bound).count()).rowwise().squaredNorm();
  return places_of(shares.array() > 0 && shares.array() >= shares.maxCoeff() / 2);
}

}  // namespace

void hold_out_rows(const MatrixXd& z, const Gaps& gaps, const VectorXd& w, const VectorXd& c,
                   Pilot& pilot) {
  const double m = effective_rows(w);
  const Eigen::ArrayXd coverage = gaps.sums(w) / w.sum();
  const double typical = coverage.square().sum() / coverage.sum();
  const double p = coverage.sum() / typical;
  const Index ranks = std::clamp<Index>(static_cast<Index>(m * 4 / 5) - 1, 0,
                                        std::min<Index>(128, std::lround(p) - 1));

  VectorXd weights = VectorXd::Ones(ranks + 1);
  weights(ranks) = p - to_double(ranks);
  const MatrixXd squares = held_out_squares(z, c, ranks);
  const VectorXd d =
      non_increasing(squares.colwise().mean().transpose().cwiseQuotient(weights), weights)
          .cwiseMax(std::max(0.05 * (1 - m / to_double(z.cols())), 1e-8));
  const double margin = std::min(3 / std::sqrt(m), 0.2) * std::sqrt(1 + 1 / weights(ranks));
  const VectorXd g = ((d.array() / d(ranks) - 1 - margin) / margin).max(0).min(1);
  const Index kept = (g.array() > 0).count();
  const double rest = d.dot(weights - g);
  const VectorXd variances = g.array() * d.array() + (1 - g.array()) * rest / (p - g.sum());
  pilot.parts.held_out_distances =
      to_vector(times(squares, variances.cwiseInverse()).cwiseQuotient(c.cwiseAbs2()));

  const Spectrum whole = spectrum(gram(z) / w.sum());
  pilot.vectors = whole.vectors.leftCols(kept);
  pilot.values = d.head(kept);
  pilot.held_out = HeldOut{
      .shares = g.head(kept),
      .rest = rest,
      .effective_cols = p,
      .sds = (coverage / typical + (1 - coverage).max(0) / std::min(rest / (p - g.sum()), typical))
                 .sqrt()};
  double ratio = 0;
  for (const Eigen::ArrayXd rows = gaps.own_rows(w); const double own : rows)
    ratio = std::max(ratio, to_double((rows <= own).count()) / own);
  if (m > to_double(z.cols()) && ratio < 1) {
    const double lower_edge = std::pow(1 - std::sqrt(ratio), 2);
    pilot.hedged_columns = hedged_columns(whole, d(ranks) * coverage.minCoeff() * lower_edge / 10);
  }
}

}  // namespace tailcov::detail::reference
