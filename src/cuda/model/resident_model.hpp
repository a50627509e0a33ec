#pragma once

#include <mutex>
#include <optional>

#include "cuda/model/scatter.hpp"
#include "tailcov/model.hpp"

namespace tailcov::detail::cuda {

/// A copy of a model's scatter in one GPU's memory, which lasts from call to call. It is safe to
/// use from several threads.
class ResidentModel {
 public:
  ResidentModel(Device& device, const ModelParts& parts);

  [[nodiscard]] const Scatter& scatter() const { return scatter_; }
  /// The first call builds it.
  const ScatterInverse& inverse(Device& device);

 private:
  Arena memory_{Arena::Lifetime::lasting};
  Scatter scatter_{};
  std::mutex mutex_;
  std::optional<ScatterInverse> inverse_;
};

}  // namespace tailcov::detail::cuda
