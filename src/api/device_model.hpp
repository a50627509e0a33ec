#pragma once

// A model's operations on vectors that are in a GPU's memory.

#include <functional>
#include <map>
#include <memory>
#include <mutex>

#include "api/placement.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail {

enum class ModelOperation : std::uint8_t {
  multiply,
  solve,
  impute,
  squared_mahalanobis,
  log_likelihood
};

/// The number of rows of an operation's result.
constexpr Index result_height(ModelOperation operation, Index dimension) {
  return operation <= ModelOperation::impute ? dimension : 1;
}

/// Where an operation writes its result, which is column-major with no gaps.
struct Destination {
  double* values;
  MemorySpace space;
};

/// The copies of one model on the GPUs that have used it. It is safe to use from several threads.
class DeviceModel {
 public:
  /// Applies an operation to columns on the host, and writes its result there.
  using HostOperation = std::function<void(Runtime&, ModelOperation, const MatrixView&, Block)>;

  /// The parts must outlive it. `on_host` takes over likelihoods, imputing, observations with
  /// missing cells, and the columns that the GPU's solver cannot solve. So it also reports a
  /// singular model.
  DeviceModel(const ModelParts& parts, HostOperation on_host)
      : parts_(&parts), on_host_(std::move(on_host)) {}

  /// Whether a call with these columns runs on a GPU.
  static bool takes(const MatrixView& columns, const Context& context);

  /// Applies the operation to each column, which must have the model's dimension.
  void apply(ModelOperation operation, const MatrixView& columns, Destination result,
             const Context& context);

 private:
  class Call;

  cuda::ResidentModel& copy_on(cuda::GpuBackend& gpu, int device);

  const ModelParts* parts_;
  HostOperation on_host_;
  std::mutex mutex_;
  std::map<int, std::shared_ptr<cuda::ResidentModel>> copies_;
};

/// Memory for a result on the GPU that holds a view.
struct DeviceMemory {
  DeviceMemory(const MatrixView& beside, Index count);

  int device;
  std::shared_ptr<void> values;
};

/// Blocks until the work is done on `stream`, which belongs to the GPU that holds the view.
void wait_for_producer(const MatrixView& view, void* stream);

}  // namespace tailcov::detail
