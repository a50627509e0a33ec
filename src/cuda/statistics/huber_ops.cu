// `HuberOps` on a GPU: one launch solves all columns, with a warp or a block for each.
//
// Every thread of that group runs the solver of core/backend/huber_solver.hpp on the same
// group-wide sums, so the group never diverges inside it.

#include <numeric>

#include "core/backend/huber_solver.hpp"
#include "cuda/device/reduce.cuh"
#include "cuda/operations.hpp"

namespace tailcov::detail::cuda {
namespace {

// A `HuberColumn` whose passes a whole `Warp` or `ThreadBlock` makes together.
template <class Group>
class GroupColumn {
 public:
  __device__ GroupColumn(const double* values, std::span<const double> weights)
      : values_(values),
        weights_(weights),
        range_(range_over<Group>(values, std::ssize(weights))) {}

  [[nodiscard]] __device__ Index observed() const { return range_.observed; }
  [[nodiscard]] __device__ double least() const { return range_.least; }
  [[nodiscard]] __device__ double most() const { return range_.most; }

  [[nodiscard]] __device__ HuberSums sums(double mean, double level) const {
    const double inverse = 1 / level;
    HuberSums own{};
    for (const Index i : Group::share(std::ssize(weights_))) {
      if (std::isnan(values_[i])) continue;
      const double t = (values_[i] - mean) * inverse;
      const double weight = weights_[i];
      if (t < -1) {
        own.below += weight;
      } else if (t > 1) {
        own.above += weight;
      } else {
        own.inner += weight;
        own.sum += weight * t;
        own.squares += weight * t * t;
      }
    }
    return {sum_over<Group>(own.below), sum_over<Group>(own.above), sum_over<Group>(own.inner),
            sum_over<Group>(own.sum), sum_over<Group>(own.squares)};
  }

  // The weighted median: the midpoint of the value at which the cumulative weight reaches half of
  // the total, and the value at which it exceeds half. It bisects on the value, moving each end to
  // the nearest data point, which takes about log n passes and no sort.
  [[nodiscard]] __device__ double median() const {
    const double half = split_at(most()).weight / 2;
    double low = least();
    double high = most();
    while (low < high) {
      const double middle = std::midpoint(low, high);
      const Split split = split_at(middle < high ? middle : low);
      if (split.weight >= half) {
        high = split.last;
      } else {
        low = split.next;
      }
    }
    const Split split = split_at(low);
    return split.weight > half ? low : std::midpoint(low, split.next);
  }

 private:
  // The total weight of the values up to a pivot, the largest of those values, and the smallest
  // value above it.
  struct Split {
    double weight;
    double last;
    double next;
  };

  [[nodiscard]] __device__ Split split_at(double pivot) const {
    Split own{.weight = 0, .last = least(), .next = most()};
    for (const Index i : Group::share(std::ssize(weights_))) {
      if (weights_[i] == 0 || std::isnan(values_[i])) continue;
      if (values_[i] <= pivot) {
        own.weight += weights_[i];
        own.last = fmax(own.last, values_[i]);
      } else {
        own.next = fmin(own.next, values_[i]);
      }
    }
    return {.weight = sum_over<Group>(own.weight),
            .last = max_over<Group>(own.last),
            .next = min_over<Group>(own.next)};
  }

  const double* values_;
  std::span<const double> weights_;
  ValueRange range_;
};

template <class Group>
__global__ void solve_means_and_levels(ConstBlock data, std::span<const double> weights, double z,
                                       double* means, double* levels) {
  for (const Index j : Group::items(data.cols)) {
    const GroupColumn<Group> column(data.column(j), weights);
    const HuberSolution solution =
        huber_mean_and_level(column, z_for(z, column.observed(), data.rows));
    if (!Group::is_first_thread()) continue;
    means[j] = solution.mean;
    levels[j] = solution.level;
  }
}

template <class Group>
__global__ void solve_means(ConstBlock data, std::span<const double> weights, const double* levels,
                            double* means) {
  for (const Index j : Group::items(data.cols)) {
    const double mean = huber_mean_at(GroupColumn<Group>(data.column(j), weights), levels[j]);
    if (Group::is_first_thread()) means[j] = mean;
  }
}

// Calls work(group) with the group that suits the data. A warp for each column fills a GPU only
// when there are thousands of columns, so fewer get a block each, if they are long enough to occupy
// it.
template <class Work>
void with_group_for(ConstBlock data, Work work) {
  constexpr Index kEnoughWarps = 4096;
  if (data.cols < kEnoughWarps && data.rows >= Index{4} * kBlock) {
    work(ThreadBlock{});
  } else {
    work(Warp{});
  }
}

class CudaHuberOps final : public HuberOps {
 public:
  explicit CudaHuberOps(Device& device) : device_(device) {}

  HuberMeans means_and_levels(const Array& data, std::span<const double> weights,
                              double z) override {
    Scratch scratch(device_);
    const std::span means = scratch.take<double>(data.cols);
    const std::span levels = scratch.take<double>(data.cols);
    with_group_for(data, [&]<class Group>(Group /*group*/) {
      launch(device_.stream(), Group::for_each(data.cols), solve_means_and_levels<Group>, data,
             scratch.copy_of(weights), z, means.data(), levels.data());
    });
    return {.means = device_.stream().read(means), .levels = device_.stream().read(levels)};
  }

  std::vector<double> means_at_levels(const Array& data, std::span<const double> weights,
                                      std::span<const double> levels) override {
    Scratch scratch(device_);
    const std::span means = scratch.take<double>(data.cols);
    const double* given = scratch.copy_of(levels).data();
    with_group_for(data, [&]<class Group>(Group /*group*/) {
      launch(device_.stream(), Group::for_each(data.cols), solve_means<Group>, data,
             scratch.copy_of(weights), given, means.data());
    });
    return device_.stream().read(means);
  }

 private:
  Device& device_;
};

}  // namespace

std::unique_ptr<HuberOps> make_huber_ops(Device& device) {
  return std::make_unique<CudaHuberOps>(device);
}

}  // namespace tailcov::detail::cuda
