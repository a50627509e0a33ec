// Step V's scan against its definition, on columns designed to overflow or mislead its 8-bit
// arithmetic.

#include <algorithm>
#include <cmath>

#include "core/backend/pair.hpp"
#include "core/threshold/tall_pairs.hpp"
#include "linalg/sparse.hpp"
#include "support/property.hpp"
#include "support/subjects.hpp"
#include "support/support.hpp"
#include "util/random.hpp"

namespace tailcov::test {
namespace {

using namespace detail;

double strained_value(Index kind, Index t, double earlier, Random& random) {
  switch (kind) {
    case 0:
      return random.normal() / random.normal();  // Cauchy: one row takes nearly all of the norm.
    case 1:
      return random.sign();  // Each lane is as full as the scale allows.
    case 2:
      return 1 + 0.01 * random.normal();  // And all the products have one sign.
    case 3:
      return random.uniform() < 0.1 ? random.normal() : 0;
    case 4:
      return t < 128 && t % 4 < 2 ? random.sign() : 0.01 * random.normal();  // All in one lane.
    case 5:
      return earlier + 0.05 * random.normal();
    case 6:
      return -earlier;
    case 7:
      return t % 7 == 0 ? 2.6 : 0.1 * random.normal();  // The squares' lanes overflow.
    case 8:
      return 0;
    default:
      return random.normal();
  }
}

Matrix strained_columns(Index rows, Index cols, std::uint64_t seed) {
  Random random(seed);
  Matrix columns(rows, cols);
  for (Index j = 0; j < cols; ++j) {
    const auto kind = static_cast<Index>(12 * random.uniform());
    for (Index t = 0; t < rows; ++t) {
      columns(t, j) = strained_value(kind, t, j > 0 ? columns(t, j - 1) : 1, random);
    }
  }
  return with_unit_columns(std::move(columns));
}

Pair by_definition(const Matrix& columns, Index row, Index col) {
  long double mean = 0;
  long double squares = 0;
  const auto product = [&](Index t) {
    return static_cast<long double>(columns(t, row)) * columns(t, col);
  };
  for (Index t = 0; t < columns.rows(); ++t) mean += product(t) / columns.rows();
  for (Index t = 0; t < columns.rows(); ++t) squares += (product(t) - mean) * (product(t) - mean);
  return {.row = 0,
          .col = 0,
          .mean = static_cast<double>(mean),
          .sd = static_cast<double>(std::sqrt(squares / (columns.rows() - 1)))};
}

// One scan's result under two rules. The hard rule's entries are the pairs' means, and the soft
// rule's differ from them by level x sd. `unexplained` counts the pairs not yet matched to the
// definition.
struct Scanned {
  SparseMatrix hard;
  SparseMatrix soft;
  Index unexplained;
};

// The number of pairs that a scan lost, invented, repeated or got wrong. A pair exactly at its
// threshold may go either way.
Index count_faults(const Matrix& columns, double level, bool by_gram_matrices = false) {
  const ThresholdGrid grid{.constants = {level}, .max_pairs = columns.cols() * columns.cols()};
  const std::vector ones(columns.cols(), 1.0);
  std::vector<Scanned> scans;
  on_each_backend([&](Backend& backend) {
    ThresholdCursor cursor(grid, 1);
    const auto pairs = by_gram_matrices ? tall_pairs(backend, uploaded(backend, columns), cursor)
                                        : backend.threshold().scan_pairs(uploaded(backend, columns),
                                                                         cursor, no_more_panels);
    EXPECT_EQ(cursor.counted(), pairs->size());
    scans.push_back(
        {.hard = pairs->correlations(level, ThresholdRule::hard)->release_rescaled(ones),
         .soft = pairs->correlations(level, ThresholdRule::soft)->release_rescaled(ones),
         .unexplained = pairs->size()});
  });
  Index faults = 0;
  for (Index row = 0; row < columns.cols(); ++row) {
    for (Index col = 0; col < row; ++col) {
      const Pair expected = by_definition(columns, row, col);
      const double excess = std::abs(expected.mean) - level * expected.sd;
      for (Scanned& scan : scans) {
        const double mean = entry(scan.hard, row, col);
        const double threshold = std::abs(mean - entry(scan.soft, row, col));
        const bool holds = mean != 0
                               ? excess > -1e-12 && std::abs(mean - expected.mean) < 1e-12 &&
                                     std::abs(threshold - level * expected.sd) <= 1e-10 * level
                               : excess < 1e-12;
        faults += holds ? 0 : 1;
        scan.unexplained -= mean != 0 ? 1 : 0;
      }
    }
  }
  for (const Scanned& scan : scans) faults += std::abs(scan.unexplained);
  return faults;
}

TEST(Screen, NeverDropsATrueSurvivor) {
  check_property(150, [] {
    const Matrix columns =
        strained_columns(any_between(4, 420), any_between(2, 130), any_between(0, 1 << 30));
    RC_ASSERT(count_faults(columns, std::pow(to_double(any_between(0, 100)) / 70, 3)) == 0);
  });
}

// Columns of signs and their negatives have constant products, whose variance would cancel.
TEST(TallPairs, AreThoseOfTheDefinition) {
  for (const Index rows : {70, 4500}) {
    for (const double level : {0.0, 0.03, 0.4})
      EXPECT_EQ(count_faults(strained_columns(rows, 60, 3), level, true), 0);
  }
}

TEST(Screen, KeepsAPairJustAboveItsThreshold) {
  check_property(400, [] {
    const Matrix columns = strained_columns(any_between(4, 700), 2, any_between(0, 1 << 30));
    const Pair pair = by_definition(columns, 1, 0);
    RC_PRE(pair.sd > 1e-6);
    RC_ASSERT(count_faults(columns, std::abs(pair.mean) / pair.sd * (1 - 1e-7)) == 0);
  });
}

// Each value lies just short of rounding up, so the errors line up with the columns and
// Cauchy-Schwarz has no slack. One spike in each column pins its scale.
TEST(Screen, HoldsWhereEveryRoundingErrorPointsTheSameWay) {
  for (const double spike : {90.0, 127.0}) {
    const Index rows = 4000;
    Matrix columns = matrix_of(rows, 2, [&](Index t, Index j) {
      return t < 2 ? spike * to_double(t == j ? 1 : 0) : 0.49;
    });
    const double unit = std::sqrt((spike * spike + 0.49 * 0.49 * (rows - 2)) / rows);
    columns = matrix_of(rows, 2, [&](Index t, Index j) { return columns(t, j) / unit; });
    const Pair pair = by_definition(columns, 1, 0);
    EXPECT_EQ(count_faults(columns, 0.999 * pair.mean / pair.sd), 0);
  }
}

TEST(Screen, HoldsWhenTheTotalsWouldOverflow32Bits) {
  EXPECT_EQ(count_faults(strained_columns(300'000, 12, 5), 0.3), 0);
}

// Each square is stored as 127, and there are enough for their products to pass 2^31.
TEST(Screen, HoldsWhenTheSquaresWouldOverflow32Bits) {
  const Matrix columns =
      matrix_of(1'200'000, 2, [](Index t, Index /*j*/) { return to_double(t % 8 == 0 ? 1 : 0); });
  EXPECT_EQ(count_faults(with_unit_columns(columns), 0.3), 0);
}

}  // namespace
}  // namespace tailcov::test
