#include "core/estimators/twins.hpp"

#include <cmath>
#include <vector>

#include "linalg/sparse.hpp"
#include "util/locations.hpp"

namespace tailcov::detail {
namespace {

// The model's 2 x 2 scatter of each pair, as factors and residual. Each rank fills in what it knows
// of its own columns, and a sum over the ranks completes the table.
class PairTable {
 public:
  PairTable(const Communicator& comm, const Sample& sample, std::span<const Pair> pairs,
            const ModelParts& parts)
      : eigenvalues_(&parts.eigenvalues),
        side_(std::ssize(parts.eigenvalues) + 2),
        values_(2 * side_, std::ssize(pairs)) {
    for (Index k = 0; k < std::ssize(pairs); ++k) {
      const Index first = sample.cols[pairs[k].row];
      const Index second = sample.cols[pairs[k].col];
      fill(parts, sample.input, first, second, &values_(0, k));
      fill(parts, sample.input, second, first, &values_(side_, k));
    }
    comm.allreduce_sum({values_.data(), values_.data() + block_of(values_).size()});
  }

  // The correlation of pair k in the model.
  [[nodiscard]] double in_model(Index k) const { return with_residual(k, values_(1, k)); }
  // Its correlation if that of its residuals were the given one.
  [[nodiscard]] double with_residual_correlation(Index k, double correlation) const {
    return with_residual(k, correlation * std::sqrt(values_(0, k)) * std::sqrt(values_(side_, k)));
  }

 private:
  // One side of a pair: the column's residual variance, its residual covariance with the other, and
  // its row of the eigenvectors.
  static void fill(const ModelParts& parts, Shard own, Index col, Index other, double* side) {
    const Index local = col - own.first;
    if (local < 0 || local >= own.count) return;
    side[0] = entry(parts.residual, local, col);
    side[1] = entry(parts.residual, local, other);
    for (Index k = 0; k < parts.eigenvectors.cols(); ++k)
      side[2 + k] = parts.eigenvectors(local, k);
  }

  [[nodiscard]] double with_residual(Index k, double covariance) const {
    double first = values_(0, k);
    double second = values_(side_, k);
    for (Index at = 2; at < side_; ++at) {
      const double value = (*eigenvalues_)[at - 2];
      first += value * values_(at, k) * values_(at, k);
      second += value * values_(side_ + at, k) * values_(side_ + at, k);
      covariance += value * values_(at, k) * values_(side_ + at, k);
    }
    return covariance / std::sqrt(first) / std::sqrt(second);
  }

  const std::vector<double>* eigenvalues_;
  Index side_;
  Matrix values_;
};

}  // namespace

std::string loosened_twins(const Communicator& comm, const Sample& sample,
                           std::span<const Pair> strong_pairs, const ModelParts& parts) {
  if (strong_pairs.empty()) return {};
  const PairTable table(comm, sample, strong_pairs, parts);
  std::vector<std::string> twins;
  for (Index k = 0; k < std::ssize(strong_pairs); ++k) {
    const Pair& pair = strong_pairs[k];
    const double found = table.with_residual_correlation(k, pair.mean);
    if (1 - std::abs(table.in_model(k)) < 2 * (1 - std::abs(found)) + 1e-9 ||
        sample.profiles[pair.row].fingerprint == sample.profiles[pair.col].fingerprint) {
      continue;
    }
    twins.push_back(fmt::format("{} and {} (correlation {:.3f}, and {:.3f} in the model)",
                                describe("column", parts.labels.columns, sample.cols[pair.col]),
                                describe("column", parts.labels.columns, sample.cols[pair.row]),
                                found, table.in_model(k)));
  }
  return listed(std::ssize(twins), [&](Index k) { return twins[k]; });
}

}  // namespace tailcov::detail
