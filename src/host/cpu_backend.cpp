#include "host/cpu_backend.hpp"

#include "host/operations.hpp"
#include "host/pair_store.hpp"
#include "linalg/sparse.hpp"
#include "util/enum_names.hpp"

namespace tailcov::detail {
namespace {

class CpuBackend final : public Backend {
 public:
  CpuBackend(Runtime& runtime, const Kernels& kernels)
      : Backend(runtime),
        kernels_(&kernels),
        operations_{.memory = host::make_memory_ops(runtime),
                    .dense = host::make_dense_ops(runtime),
                    .columns = host::make_column_ops(runtime),
                    .huber = host::make_huber_ops(runtime, kernels),
                    .kendall = host::make_kendall_ops(runtime),
                    .threshold = host::make_threshold_ops(runtime, kernels)} {}

  void describe(Summary& summary) override {
    summary.backend = name_of(BackendKind::cpu);
    summary.instructions = name_of(runtime().settings().instructions);
  }

  [[nodiscard]] Workspace workspace(Index rows, Shard shard, Index pairs) override {
    const Index cols = shard.count;
    return {.spectrum = 0,
            .scan = host::scan_bytes(runtime(), *kernels_, rows, cols) + PairStore::bytes(pairs),
            .repair = bytes_of<Pair>(pairs) + sparse_bytes(2 * pairs + cols) +
                      bytes_of<std::int32_t>(
                          std::min(pairs + cols, cols * runtime().settings().threads))};
  }

 private:
  [[nodiscard]] const Operations& operations() const override { return operations_; }

  const Kernels* kernels_;
  Operations operations_;
};

}  // namespace

std::unique_ptr<Backend> make_cpu_backend(Runtime& runtime, const Kernels& kernels) {
  return std::make_unique<CpuBackend>(runtime, kernels);
}

}  // namespace tailcov::detail
