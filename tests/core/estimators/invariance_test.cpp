// At a given C the fit is unchanged by shifting, scaling or reordering the data, or by a column's
// unit.

#include <cmath>
#include <numeric>

#include "support/property.hpp"
#include "support/support.hpp"
#include "util/random.hpp"
#include "util/sizes.hpp"

namespace tailcov::test {
namespace {

using detail::all_indices;
using detail::to_double;

struct Case {
  Matrix data =
      correlated_sample(any_between(20, 130), any_between(20, 130), any_between(0, 1 << 30));
  Options options{.threshold = to_double(any_between(3, 15)) / 10,
                  .rule = static_cast<ThresholdRule>(any_between(0, 2)),
                  .repair = any_between(0, 1) == 1};
  Model model = fit(data, options);

  [[nodiscard]] Model refit(const std::function<double(Index, Index)>& entry) const {
    return fit(matrix_of(data.rows(), data.cols(), entry), options);
  }
};

std::vector<Index> any_order(Index count) {
  detail::Random random(any_between(0, 1 << 30));
  std::vector<Index> order = all_indices(count);
  for (Index k = count - 1; k > 0; --k) {
    std::swap(order[k], order[static_cast<Index>(random.uniform() * to_double(k + 1))]);
  }
  return order;
}

TEST(Invariance, ToAShift) {
  check_property(40, [] {
    const Case given;
    const Matrix shifts = gaussian(given.data.cols(), 1, any_between(0, 1 << 30));
    const Model shifted =
        given.refit([&](Index t, Index j) { return given.data(t, j) + 1000 * shifts(j, 0); });
    RC_ASSERT(shifted.parts().residual.columns == given.model.parts().residual.columns);
    RC_ASSERT(relative_error(shifted.dense(Quantity::covariance),
                             given.model.dense(Quantity::covariance)) <= kAgreement);
    for (Index j = 0; j < shifts.rows(); ++j) {
      RC_ASSERT(std::abs(shifted.parts().mean[j] - 1000 * shifts(j, 0) -
                         given.model.parts().mean[j]) <= kAgreement);
    }
  });
}

TEST(Invariance, ToAScale) {
  check_property(40, [] {
    const Case given;
    const double factor =
        (any_between(0, 1) == 0 ? -1.7 : 1.7) * std::pow(10.0, any_between(-100, 100));
    const Model scaled = given.refit([&](Index t, Index j) { return given.data(t, j) * factor; });
    RC_ASSERT(scaled.parts().residual.columns == given.model.parts().residual.columns);
    RC_ASSERT(relative_error(scaled.dense(Quantity::scatter),
                             given.model.dense(Quantity::scatter)) <= kAgreement);
    RC_ASSERT(std::abs(scaled.parts().scale / factor / factor / given.model.parts().scale - 1) <=
              kAgreement);
  });
}

// With gaps and half-lives too. A unit may be negative if nothing is missing.
TEST(Invariance, OfTheCorrelationsToTheColumnsUnitsAndOrder) {
  check_property(60, [] {
    Matrix data =
        correlated_sample(any_between(20, 130), any_between(4, 160), any_between(0, 1 << 30));
    const bool has_gaps = any_between(0, 1) == 1;
    const bool is_skewed = any_between(0, 1) == 1;
    for (Index j = 0; j < data.cols(); ++j) {
      for (Index t = 0; t < data.rows(); ++t) {
        if (is_skewed) data(t, j) = std::abs(data(t, j));
        if (has_gaps && j % 4 == 1 && t < j % 13) data(t, j) = NAN;
      }
    }
    Options options;
    if (any_between(0, 1) == 1) options.half_life = 50;
    const std::vector<Index> cols = any_order(data.cols());
    const Matrix powers = gaussian(data.cols(), 1, any_between(0, 1 << 30));
    const auto sign = [&](Index j) { return !has_gaps && j % 3 == 0 ? -1 : 1; };
    const Matrix changed = matrix_of(data.rows(), data.cols(), [&](Index t, Index j) {
      return data(t, cols[j]) * sign(j) * std::pow(1e4, powers(j, 0));
    });
    const Matrix before = fit(data, options).block(Quantity::correlation, cols, cols);
    const Matrix expected = matrix_of(data.cols(), data.cols(), [&](Index i, Index j) {
      return sign(i) * sign(j) * before(i, j);
    });
    RC_ASSERT(relative_error(fit(changed, options).dense(Quantity::correlation), expected) <=
              kAgreement);
  });
}

// Step VI deals the rows into folds by their order, so this holds only without it.
TEST(Invariance, ToTheOrderOfRowsAndColumns) {
  check_property(40, [] {
    Case given;
    if (any_between(0, 1) == 0) {
      given.options = as_published(given.options);
    } else {
      given.options.factors = FactorRule::ratio;
    }
    given.model = fit(given.data, given.options);
    const std::vector<Index> rows = any_order(given.data.rows());
    const std::vector<Index> cols = any_order(given.data.cols());
    const Model reordered =
        given.refit([&](Index t, Index j) { return given.data(rows[t], cols[j]); });
    RC_ASSERT(reordered.summary().threshold.pairs == given.model.summary().threshold.pairs);
    RC_ASSERT(relative_error(reordered.dense(Quantity::covariance),
                             given.model.block(Quantity::covariance, cols, cols)) <= kAgreement);
    for (Index t = 0; t < given.data.rows(); ++t) {
      RC_ASSERT(std::abs(reordered.parts().xi[t] / given.model.parts().xi[rows[t]] - 1) <=
                kAgreement);
    }
  });
}

}  // namespace
}  // namespace tailcov::test
