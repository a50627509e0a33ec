#include "cuda/threshold/candidate_solver.hpp"

#include <cmath>

#include "cuda/device/transfer.hpp"
#include "cuda/linalg/algebra.hpp"
#include "cuda/model/scatter.hpp"
#include "cuda/threshold/sparse_correlation.hpp"

namespace tailcov::detail::cuda {
namespace {

class DeviceCandidateSolver final : public CandidateSolver {
 public:
  DeviceCandidateSolver(Runtime& runtime, Device& device, const CandidateParts& parts)
      : runtime_(runtime), device_(device) {
    shared_.eigenvectors = on_device(block_of(parts.vectors));
    const Block raw = on_device(parts.raw);
    axpby(device, raw, raw, {.alpha = parts.blend});
    const std::span<const double> whole_sds = memory_.copy_of(device, parts.sds);
    scale(device, raw, whole_sds, whole_sds);
    shared_.dense = raw;
    std::vector<double> sds = parts.sds;
    for (double& sd : sds) sd *= std::sqrt(1 - parts.blend);
    sds_ = memory_.copy_of(device, sds);
  }

  std::optional<std::vector<double>> solve_for_ones(const SparseCorrelation& correlations,
                                                    std::span<const double> lambda) override {
    const SparseRows rows = dynamic_cast<const DeviceSparseCorrelation&>(correlations).rows();
    Arena own(Arena::Lifetime::this_call);
    Scatter scatter = shared_;
    scatter.eigenvalues = own.copy_of(device_, std::vector(lambda.begin(), lambda.end()));
    scatter.sparse = rows;
    scatter.sparse_entries = correlations.entries();
    scatter.sparse.values = own.take<double>(device_, correlations.entries()).data();
    rescale(device_, rows, sds_.data(), scatter.sparse.values);

    const std::span solution = own.copy_of(device_, std::vector(rows.size, 1.0));
    const ScatterInverse inverse(device_, scatter, Arena::Lifetime::this_call);
    if (!inverse.solve(runtime_, device_, column_of(solution))) return {};
    return device_.stream().read(solution);
  }

 private:
  Block on_device(ConstBlock on_host) {
    const Block block = memory_.block(device_, on_host.rows, on_host.cols);
    copy(device_, on_host, block, cudaMemcpyHostToDevice);
    return block;
  }

  Runtime& runtime_;
  Device& device_;
  Arena memory_{Arena::Lifetime::this_call};
  // All of a candidate but its eigenvalues and its sparse part.
  Scatter shared_{};
  // The residual's sds, each times sqrt(1 - blend).
  std::span<const double> sds_;
};

}  // namespace

std::unique_ptr<CandidateSolver> make_candidate_solver(Runtime& runtime, Device& device,
                                                       const CandidateParts& parts) {
  return std::make_unique<DeviceCandidateSolver>(runtime, device, parts);
}

}  // namespace tailcov::detail::cuda
