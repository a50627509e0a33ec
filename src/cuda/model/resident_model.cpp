#include "cuda/model/resident_model.hpp"

#include <utility>

#include "cuda/device/transfer.hpp"

namespace tailcov::detail::cuda {

ResidentModel::ResidentModel(Device& device, const ModelParts& parts) {
  const SparseMatrix& residual = parts.residual;
  const Block eigenvectors =
      memory_.block(device, parts.eigenvectors.rows(), parts.eigenvectors.cols());
  copy(device, block_of(parts.eigenvectors), eigenvectors, cudaMemcpyHostToDevice);
  scatter_.eigenvectors = eigenvectors;
  scatter_.eigenvalues = memory_.copy_of(device, parts.eigenvalues);
  scatter_.sparse = {.size = std::ssize(parts.mean),
                     .starts = memory_.copy_of(device, residual.row_starts).data(),
                     .columns = memory_.copy_of(device, residual.columns).data(),
                     .values = memory_.copy_of(device, residual.values).data()};
  scatter_.sparse_entries = std::ssize(residual.values);
}

const ScatterInverse& ResidentModel::inverse(Device& device) {
  const std::scoped_lock lock(mutex_);
  if (inverse_) return *inverse_;
  ScatterInverse built(device, scatter_, Arena::Lifetime::lasting);
  // Later calls may use it from other streams.
  device.stream().wait();
  return inverse_.emplace(std::move(built));
}

}  // namespace tailcov::detail::cuda
