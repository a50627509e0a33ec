#include "cuda/cuda_backend.hpp"

#include <nvtx3/nvToolsExt.h>

#include <algorithm>
#include <utility>

#include "cuda/linalg/algebra.hpp"
#include "cuda/model/resident_model.hpp"
#include "cuda/operations.hpp"
#include "cuda/threshold/screen.hpp"
#include "linalg/sparse.hpp"
#include "util/enum_names.hpp"
#include "util/text.hpp"

namespace tailcov::detail::cuda {
namespace {

class CudaBackend final : public GpuBackend {
 public:
  CudaBackend(Runtime& runtime, Gpus gpus)
      : GpuBackend(runtime),
        gpus_(std::move(gpus)),
        current_(gpus_.choices[0].device),
        device_(gpus_.choices[0].device, static_cast<cudaStream_t>(runtime.settings().stream),
                runtime.settings().device_memory_budget, gpus_.cache),
        screen_(gpus_.choices[0].screen),
        operations_{.memory = make_memory_ops(runtime, device_),
                    .dense = make_dense_ops(runtime, device_),
                    .columns = make_column_ops(device_),
                    .huber = make_huber_ops(device_),
                    .kendall = make_kendall_ops(runtime, device_),
                    .threshold = make_threshold_ops(runtime, device_, gpus_, peak_of_others_)} {
    if (const auto blocks = gpus_.choices[0].max_blocks) device_.limit_grids(*blocks);
    runtime.steps().mark_with(
        {.enter = [](const char* name) { nvtxRangePushA(name); }, .leave = [] { nvtxRangePop(); }});
  }

  void describe(Summary& summary) override {
    summary.backend = name_of(BackendKind::cuda);
    summary.device = properties_of(device_.number()).name;
    if (peak_of_others_ > 0)
      summary.device += ", and " + counted(std::ssize(gpus_.choices) - 1, "other GPU");
    summary.screen = screen_name(screen_);
    summary.peak_device_bytes = std::max(device_.budget().peak(), peak_of_others_);
  }

  // In `repair`, the list of pairs may have twice the capacity that it uses, and Thrust's sort
  // needs a second copy of the entries. 1 MiB covers its other temporaries.
  [[nodiscard]] Workspace workspace(Index rows, Shard shard, Index pairs) override {
    const Index cols = shard.count;
    const Index side = std::min(rows, shard.total);
    const Solver& solver = device_.solver();
    const std::int64_t solver_bytes =
        std::max(solver.eigensolver_bytes(side).value_or(0), solver.cholesky_bytes(side));
    return {.spectrum =
                solver_bytes + column_scratch_bytes(rows, cols) + product_scratch_bytes(rows, cols),
            .scan = scan_bytes(rows, cols, pairs, screen_),
            .repair = (Index{1} << 20) + solver.cholesky_bytes(std::min(cols, kSmallMatrix)) +
                      bytes_of<Pair>(2 * pairs) + 2 * sparse_bytes(2 * pairs + 2 * cols)};
  }

  double time_screen() override { return cuda::time_screen(device_, screen_); }

  std::shared_ptr<ResidentModel> load(const ModelParts& parts) override {
    return std::make_shared<ResidentModel>(device_, parts);
  }

  void multiply(const ResidentModel& model, ConstBlock columns, Block result) override {
    model.scatter().multiply(device_, columns, result);
  }

  bool solve(ResidentModel& model, Block columns) override {
    return model.inverse(device_).solve(runtime(), device_, columns);
  }

  void finish() override { device_.stream().wait(); }

 private:
  [[nodiscard]] const Operations& operations() const override { return operations_; }

  Gpus gpus_;
  CurrentDevice current_;
  Device device_;
  ScreenKind screen_;
  std::int64_t peak_of_others_ = 0;
  Operations operations_;
};

}  // namespace

void synchronise(int device, void* stream) {
  const CurrentDevice current(device);
  check(cudaStreamSynchronize(static_cast<cudaStream_t>(stream)), "cudaStreamSynchronize");
}

void with_current_device(int device, const std::function<void()>& work) {
  std::optional<CurrentDevice> current;
  if (device < device_count()) current.emplace(device);
  work();
}

std::shared_ptr<void> allocate_on(int device, std::int64_t bytes) {
  const CurrentDevice current(device);
  return allocate_lasting(bytes);
}

std::vector<ScreenKind> available_screens(int device) {
  const CurrentDevice current(device);
  if (can_run_fused_screen()) return {ScreenKind::fused, ScreenKind::cublas};
  return {ScreenKind::cublas};
}

std::unique_ptr<GpuBackend> make_backend(Runtime& runtime, Gpus gpus) {
  return std::make_unique<CudaBackend>(runtime, std::move(gpus));
}

}  // namespace tailcov::detail::cuda
