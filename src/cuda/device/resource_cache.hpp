#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "util/non_movable.hpp"

namespace tailcov::detail::cuda {

class Resources;

/// The `Resources` of one `Context` that no call is using. Calls that run at the same time each get
/// their own. It is safe to use from several threads.
class ResourceCache : NonMovable {
 public:
  /// Removes and returns idle resources of this device, or null if there are none.
  std::shared_ptr<Resources> take(int device) {
    const std::scoped_lock lock(mutex_);
    const auto node = idle_.extract(device);
    return node ? std::move(node.mapped()) : nullptr;
  }

  void put(int device, std::shared_ptr<Resources> resources) {
    const std::scoped_lock lock(mutex_);
    idle_.emplace(device, std::move(resources));
  }

 private:
  std::mutex mutex_;
  std::multimap<int, std::shared_ptr<Resources>> idle_;
};

}  // namespace tailcov::detail::cuda
