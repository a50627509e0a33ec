// The screen for GPUs before Ampere, and the fallback for later ones. cuBLAS writes both int8
// products to device memory, and a kernel reads them back.

#include "cuda/threshold/patch_bounds.cuh"

namespace tailcov::detail::cuda {
namespace {

using Products = BasicBlock<std::int32_t>;

// A thread takes one patch at a time, and neighbouring threads take neighbouring rows.
__global__ void screen_products(Part part, float scale, Products sums, Products squares) {
  if (part.status->is_stalled != 0) return;
  const Index down = sums.rows / Patch::kSide;
  for (const Index patch : grid_stride(down * (sums.cols / Patch::kSide))) {
    const auto row = static_cast<int>(patch % down * Patch::kSide);
    const auto col = static_cast<int>(patch / down * Patch::kSide);
    PatchBounds(part, row, col).list_candidates(part, scale, [&](int b) {
      return PatchColumn{load_eight(&sums(row, col + b)), load_eight(&squares(row, col + b))};
    });
  }
}

}  // namespace

void cublas_screen(Device& device, const Part& part, double level,
                   std::span<std::int32_t> products) {
  const Index rows = round_up(part.rows.count(), kBytePadding);
  const Index cols = round_up(part.cols.count(), kBytePadding);
  const Products sums{products.data(), rows, cols, rows};
  const Products squares{products.data() + sums.size(), rows, cols, rows};
  const Index depth = part.rows.depth;
  device.blas().byte_product(part.rows.values, part.cols.values, depth, rows, cols, sums.data);
  device.blas().byte_product(part.rows.squares, part.cols.squares, depth, rows, cols, squares.data);
  launch(device.stream(), thread_for_each(sums.size() / Patch::kSide / Patch::kSide),
         screen_products, part, bound_scale(level, part), sums, squares);
}

}  // namespace tailcov::detail::cuda
