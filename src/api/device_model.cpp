#include "api/device_model.hpp"

#include <algorithm>
#include <cmath>

#include "core/backend/arrays.hpp"
#include "linalg/dense.hpp"
#include "tailcov/error.hpp"
#include "util/text.hpp"

namespace tailcov::detail {
namespace {

// The columns that are worked on together. A solve needs eight arrays of that many, and they are
// limited to 128 MiB each.
Index batch_width(Index dimension) { return std::clamp<Index>((1 << 24) / dimension, 1, 256); }

}  // namespace

// One call's steps, each on a batch of columns in device memory.
class DeviceModel::Call {
 public:
  Call(DeviceModel& owner, cuda::GpuBackend& gpu, int device)
      : owner_(owner), parts_(*owner.parts_), gpu_(gpu), model_(owner.copy_on(gpu, device)) {}

  Array apply(ModelOperation operation, Array columns) {
    if (operation == ModelOperation::multiply) return multiplied(columns);
    if (operation == ModelOperation::solve) return solved(columns);
    if (operation == ModelOperation::log_likelihood || operation == ModelOperation::impute ||
        has_gaps(columns))
      return through_host(operation, columns);
    // columns -= mean 1'.
    gpu_.dense().multiply(uploaded(gpu_, parts_.mean),
                          transposed(uploaded(gpu_, std::vector(columns.cols, 1.0))), columns,
                          {.alpha = -1, .beta = 1});
    const std::vector<double> distances = gpu_.columns().column_dots(columns, solved(columns));
    return uploaded(gpu_, MatrixView(distances).transposed());
  }

 private:
  bool has_gaps(ConstBlock columns) {
    return std::ranges::any_of(gpu_.columns().profile_columns(columns), [&](const auto& profile) {
      return profile.range.observed < columns.rows;
    });
  }

  Array through_host(ModelOperation operation, ConstBlock columns) {
    const Index height = result_height(operation, columns.rows);
    const Reservation reserved(gpu_.runtime().budget(),
                               bytes_of(columns.rows + height, columns.cols));
    Matrix result(height, columns.cols);
    owner_.on_host_(gpu_.runtime(), operation, downloaded(gpu_, columns), block_of(result));
    return uploaded(gpu_, result);
  }

  // The largest magnitude in each column. Throws `DataError` if a value is not finite.
  std::vector<double> checked_sizes(ConstBlock columns) {
    std::vector<double> sizes;
    for (const ColumnProfile& profile : gpu_.columns().profile_columns(columns)) {
      sizes.push_back(std::max(-profile.range.least, profile.range.most));
      if (profile.range.observed < columns.rows || !std::isfinite(sizes.back()))
        throw DataError("the model was given a value that is not finite");
    }
    return sizes;
  }

  Array multiplied(ConstBlock columns) {
    checked_sizes(columns);
    Array result = gpu_.memory().allocate(columns.rows, columns.cols);
    gpu_.multiply(model_, columns, result);
    gpu_.columns().scale(result, {}, std::vector(columns.cols, parts_.scale));
    return result;
  }

  // Each column is solved in units of its largest entry, so that no norm overflows.
  Array solved(ConstBlock columns) {
    std::vector<double> units = checked_sizes(columns);
    Array result = copied(gpu_, columns);
    gpu_.columns().scale(result, {}, dense::reciprocals(units));
    if (!gpu_.solve(model_, result)) return through_host(ModelOperation::solve, columns);
    for (double& unit : units) unit /= parts_.scale;
    gpu_.columns().scale(result, {}, units);
    return result;
  }

  const DeviceModel& owner_;
  const ModelParts& parts_;
  cuda::GpuBackend& gpu_;
  cuda::ResidentModel& model_;
};

// One rank's share of a model has no device form.
bool DeviceModel::takes(const MatrixView& columns, const Context& context) {
  const BackendKind backend = context.settings().backend;
  return columns.space() == MemorySpace::device && Communicator(context).is_single_rank() &&
         (backend == BackendKind::automatic || backend == BackendKind::cuda);
}

cuda::ResidentModel& DeviceModel::copy_on(cuda::GpuBackend& gpu, int device) {
  const std::scoped_lock lock(mutex_);
  std::shared_ptr<cuda::ResidentModel>& copy = copies_[device];
  if (!copy) copy = gpu.load(*parts_);
  return *copy;
}

void DeviceModel::apply(ModelOperation operation, const MatrixView& columns, Destination result,
                        const Context& context) {
  if (columns.cols() == 0) return;
  const Placement placement = place_with(context, columns);
  const Index height = result_height(operation, columns.rows());
  const Block whole{result.values, height, columns.cols(), height};
  if (result.space == MemorySpace::device &&
      cuda::device_holding(dense::view(whole)) != placement.device()) {
    throw ArgumentError(fmt::format("the result must be in the memory of GPU {}, as the input is",
                                    placement.device()));
  }
  with_runtime(context, [&](Runtime& runtime) {
    const auto gpu = cuda::make_backend(runtime, placement.gpus);
    runtime.step(operation == ModelOperation::multiply ? "multiply" : "solve", [&] {
      Call call(*this, *gpu, placement.device());
      const Index batch = batch_width(columns.rows());
      for (Index first = 0; first < columns.cols(); first += batch) {
        const Index count = std::min(batch, columns.cols() - first);
        const Array part =
            call.apply(operation, uploaded(*gpu, columns.block(0, first, columns.rows(), count)));
        if (result.space == MemorySpace::device) {
          copy_block(*gpu, part, whole.column_range(first, count));
        } else {
          gpu->memory().download(part, whole.column_range(first, count));
        }
        runtime.report(to_double(first + count) / to_double(columns.cols()));
      }
      gpu->finish();
    });
  });
}

DeviceMemory::DeviceMemory(const MatrixView& beside, Index count)
    : device(cuda::find_device(cuda::device_holding(beside))),
      values(cuda::allocate_on(device, bytes_of(count))) {}

void wait_for_producer(const MatrixView& view, void* stream) {
  cuda::synchronise(cuda::find_device(cuda::device_holding(view)), stream);
}

}  // namespace tailcov::detail
