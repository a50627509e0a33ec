// `MemoryOps` on the CPU, whose memory is the host's.

#include "host/operations.hpp"
#include "linalg/dense.hpp"

namespace tailcov::detail::host {
namespace {

class CpuMemoryOps final : public MemoryOps {
 public:
  explicit CpuMemoryOps(Runtime& runtime) : runtime_(runtime) {}

  [[nodiscard]] MemoryBudget& budget() override { return runtime_.budget(); }
  Array allocate(Index rows, Index cols) override { return dense::allocate(runtime_, rows, cols); }
  void upload(const MatrixView& from, Block to) override { dense::copy(runtime_, from, to); }
  void download(ConstBlock from, Block to_host) override { upload(view(from), to_host); }
  [[nodiscard]] MatrixView view(ConstBlock block) const override { return dense::view(block); }

  void gather_rows(ConstBlock data, std::span<const Index> rows, Block result) override {
    runtime_.for_ranges(data.cols, columns_per_task(4 * result.rows), [&](Index begin, Index end) {
      for (Index j = begin; j < end; ++j) {
        for (Index k = 0; k < result.rows; ++k) result(k, j) = data(rows[k], j);
      }
    });
  }

 private:
  Runtime& runtime_;
};

}  // namespace

std::unique_ptr<MemoryOps> make_memory_ops(Runtime& runtime) {
  return std::make_unique<CpuMemoryOps>(runtime);
}

}  // namespace tailcov::detail::host
