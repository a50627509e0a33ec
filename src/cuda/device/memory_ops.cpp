// `MemoryOps` on a GPU.

#include "cuda/device/transfer.hpp"
#include "cuda/operations.hpp"

namespace tailcov::detail::cuda {
namespace {

class CudaMemoryOps final : public MemoryOps {
 public:
  CudaMemoryOps(Runtime& runtime, Device& device) : runtime_(runtime), device_(device) {}

  [[nodiscard]] MemoryBudget& budget() override { return device_.budget(); }
  Array allocate(Index rows, Index cols) override { return device_.array(rows, cols); }

  void upload(const MatrixView& from, Block to) override {
    cuda::upload(runtime_, device_, from, to);
  }

  void download(ConstBlock from, Block to_host) override {
    cuda::download(runtime_, device_, from, to_host);
  }

  void gather_rows(ConstBlock data, std::span<const Index> rows, Block result) override {
    select(device_, data, rows, all_indices(data.cols), result);
  }

  [[nodiscard]] MatrixView view(ConstBlock block) const override {
    return {block.data,          block.rows,   block.cols,
            Order::column_major, block.stride, MemorySpace::device};
  }

 private:
  Runtime& runtime_;
  Device& device_;
};

}  // namespace

std::unique_ptr<MemoryOps> make_memory_ops(Runtime& runtime, Device& device) {
  return std::make_unique<CudaMemoryOps>(runtime, device);
}

}  // namespace tailcov::detail::cuda
