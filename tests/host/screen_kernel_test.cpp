#include "core/backend/arrays.hpp"
#include "host/cpu_backend.hpp"
#include "host/quantise.hpp"
#include "support/emulated_kernels.hpp"
#include "support/support.hpp"

namespace tailcov::test {
namespace {

using namespace detail;

// The share of the pairs that the screen passes, at the level of C = 1 at 250 x 20,000.
double share_passed(const Kernels& kernels, const Matrix& data) {
  const Index cols = data.cols();
  Runtime runtime{Context()};
  const auto backend = make_cpu_backend(runtime, kernels);
  const Array array = uploaded(*backend, with_unit_columns(data));
  const QuantisedColumns quantised(runtime, kernels.format, array);
  std::vector<Pair> room(cols * cols);
  const Index passed = kernels.screen(
      quantised.block(quantised, {&array, 0, 0, cols}, {0, 0}, {cols, cols}, 0.206), room.data());
  return to_double(passed) / to_double(cols * (cols - 1) / 2);
}

// About 0.12% survive. With one scale for all squares, 3% of the heavy-tailed pairs would pass.
TEST(Screen, ExcludesNearlyAllOfTheOtherPairs) {
  for (const Kernels* kernels : all_kernels()) {
    EXPECT_LT(share_passed(*kernels, gaussian(250, 960, 1)), 0.012);
    EXPECT_LT(share_passed(*kernels, heavy_tailed(250, 960, 1)),
              kernels->format.split_lanes ? 0.03 : 0.022);
  }
}

}  // namespace
}  // namespace tailcov::test
