// Step V's pass against the definition, on columns made to strain its integers.

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>

#include "base/random.hpp"
#include "host/cpu_backend.hpp"
#include "host/quantise.hpp"
#include "support/emulated_vnni.hpp"
#include "support/property.hpp"
#include "support/support.hpp"

namespace tailcov::test {
namespace {

using namespace detail;

std::vector<const Kernels*> all_kernels() {
  std::vector all{&kEmulatedVnniKernels};
  for (const InstructionSet set : instruction_sets()) all.push_back(kernels_for(set));
  return all;
}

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

Matrix unit_columns(Index rows, Index cols, std::uint64_t seed, bool strained) {
  Random random(seed);
  Matrix columns(rows, cols);
  for (Index j = 0; j < cols; ++j) {
    const Index kind = strained ? static_cast<Index>(12 * random.uniform()) : -1;
    double squares = 0;
    for (Index t = 0; t < rows; ++t) {
      columns(t, j) = strained_value(kind, t, j > 0 ? columns(t, j - 1) : 1, random);
      squares += columns(t, j) * columns(t, j);
    }
    for (Index t = 0; t < rows && squares > 0; ++t)
      columns(t, j) *= std::sqrt(real(rows) / squares);
  }
  return columns;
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

using PairMap = std::multimap<std::pair<Index, Index>, Pair>;

class Collector final : public PairSink {
 public:
  explicit Collector(double level) : level_(level) {}
  [[nodiscard]] double level() const override { return level_; }
  void take(std::span<Pair> pairs) override {
    const std::scoped_lock lock(mutex_);
    for (const Pair& pair : pairs) pairs_.insert({{pair.row, pair.col}, pair});
  }
  [[nodiscard]] const PairMap& pairs() const { return pairs_; }

 private:
  double level_;
  std::mutex mutex_;
  PairMap pairs_;
};

// The pairs that the scan lost, made up, repeated or got wrong. A tie may go either way.
Index count_faults(const Matrix& columns, double level) {
  std::vector<PairMap> scans;
  for (const Kernels* kernels : all_kernels()) {
    Runtime runtime{Context()};
    const auto backend = make_cpu_backend(runtime, *kernels);
    Collector collector(level);
    backend->scan_pairs(uploaded(*backend, columns), collector);
    scans.push_back(collector.pairs());
  }
  Index faults = 0;
  for (Index row = 0; row < columns.cols(); ++row) {
    for (Index col = 0; col < row; ++col) {
      const Pair expected = by_definition(columns, row, col);
      const double excess = std::abs(expected.mean) - level * expected.sd;
      for (PairMap& scan : scans) {
        const auto found = scan.extract({row, col});
        const bool sound = found ? excess > -1e-12 &&
                                       std::abs(found.mapped().mean - expected.mean) < 1e-12 &&
                                       std::abs(found.mapped().sd - expected.sd) < 1e-10
                                 : excess < 1e-12;
        faults += sound ? 0 : 1;
      }
    }
  }
  for (const PairMap& left_over : scans) faults += std::ssize(left_over);
  return faults;
}

TEST(Screen, NeverDropsATrueSurvivor) {
  check_property(150, [] {
    const Matrix columns =
        unit_columns(any_between(4, 420), any_between(2, 130), any_between(0, 1 << 30), true);
    RC_ASSERT(count_faults(columns, std::pow(real(any_between(0, 100)) / 70, 3)) == 0);
  });
}

TEST(Screen, KeepsAPairJustAboveItsThreshold) {
  check_property(400, [] {
    const Matrix columns = unit_columns(any_between(4, 700), 2, any_between(0, 1 << 30), true);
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
    Matrix columns = matrix_of(
        rows, 2, [&](Index t, Index j) { return t < 2 ? spike * real(t == j ? 1 : 0) : 0.49; });
    const double unit = std::sqrt((spike * spike + 0.49 * 0.49 * (rows - 2)) / rows);
    columns = matrix_of(rows, 2, [&](Index t, Index j) { return columns(t, j) / unit; });
    const Pair pair = by_definition(columns, 1, 0);
    EXPECT_EQ(count_faults(columns, 0.999 * pair.mean / pair.sd), 0);
  }
}

TEST(Screen, HoldsWhenTheTotalsWouldOverflow32Bits) {
  EXPECT_EQ(count_faults(unit_columns(300'000, 12, 5, true), 0.3), 0);
}

TEST(Screen, ExcludesNearlyAllOfTheOtherPairs) {
  constexpr Index kCols = 960;
  const Matrix columns = unit_columns(250, kCols, 1, false);
  for (const Kernels* kernels : all_kernels()) {
    Runtime runtime{Context()};
    const auto backend = make_cpu_backend(runtime, *kernels);
    const QuantisedColumns quantised(runtime, kernels->format, uploaded(*backend, columns));
    std::vector<Pair> room(kCols * kernels->format.right_width + 1);
    Index passed = 0;
    for (Index col = 0; col < kCols; col += kernels->format.right_width) {
      passed += kernels->screen(quantised.strip(0, kCols, col, 0.206), room.data());
    }
    // About 0.12% survive at this level, which is that of C = 1 at 250 x 20,000.
    EXPECT_LT(real(passed) / (kCols * (kCols - 1.0) / 2), 0.012);
  }
}

}  // namespace
}  // namespace tailcov::test
