#pragma once

// The only CUDA header that the rest of the library includes. In a build without CUDA, absent.cpp
// implements it.

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/backend/backend.hpp"
#include "cuda/device/resource_cache.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail::cuda {

/// Whether this process appears to have a GPU, working or not: there is a driver, and it does not
/// report that it has no device. This loads neither cuBLAS nor cuSOLVER.
bool is_present();

/// The number of GPUs, or 0 if the driver is missing or fails.
int device_count();

/// The number of the device asked for, or of the current one for -1. Throws `UnavailableError`,
/// with the reason, if there is no such device that this build can use.
int find_device(int asked);

/// Whether the application has chosen a GPU for the calling thread, or has used one on it.
bool has_chosen_device();

using Note = std::function<void(const char* heading, const std::string& text)>;

/// Calls `note` with a line for each of the GPU, the driver, cuBLAS and cuSOLVER.
void describe_installation(int device, const Note& note);

/// The GPU whose memory a view points into, or -1 if it is none's.
int device_holding(const MatrixView& view);

/// Blocks the host until the work on another library's stream of this GPU is done.
void synchronise(int device, void* stream);

/// Runs `work` with this GPU as the thread's current device, if there is such a GPU.
void with_current_device(int device, const std::function<void()>& work);

/// Memory on a GPU that belongs to no call or `Context`.
std::shared_ptr<void> allocate_on(int device, std::int64_t bytes);

/// How step V's screen forms its int8 products.
enum class ScreenKind : std::uint8_t {
  /// In one kernel with the bounds. It needs sm_80.
  fused,
  /// In cuBLAS, through device memory.
  cublas
};

constexpr const char* screen_name(ScreenKind kind) {
  return kind == ScreenKind::fused ? "fused" : "cublas";
}

/// The screens that this build can run on the device.
std::vector<ScreenKind> available_screens(int device);

/// A GPU, and how a call runs the kernels on it.
struct GpuChoice {
  int device = 0;
  ScreenKind screen = ScreenKind::cublas;
  /// The most blocks in a grid, if that is less than the card allows.
  std::optional<Index> max_blocks{};
};

/// The GPUs of one call. The first runs it, and the others share step V's scan.
struct Gpus {
  std::vector<GpuChoice> choices;
  /// Where their handles, streams and memory pools are borrowed from. It may be null.
  ResourceCache* cache = nullptr;
};

class ResidentModel;

/// A GPU's back end, with what it can do beyond a fit. Blocks are in device memory.
class GpuBackend : public Backend {
 public:
  using Backend::Backend;

  /// The time for each pair of a short run of this back end's screen.
  virtual double time_screen() = 0;

  /// Copies a model's scatter to the device. The copy can outlive this back end.
  virtual std::shared_ptr<ResidentModel> load(const ModelParts& parts) = 0;
  /// result = scatter x columns.
  virtual void multiply(const ResidentModel& model, ConstBlock columns, Block result) = 0;
  /// `ScatterInverse::solve`.
  [[nodiscard]] virtual bool solve(ResidentModel& model, Block columns) = 0;
  /// Waits for all queued work, and throws if any failed. Call it if a result stays on the device.
  virtual void finish() = 0;
};

std::unique_ptr<GpuBackend> make_backend(Runtime& runtime, Gpus gpus);

}  // namespace tailcov::detail::cuda
