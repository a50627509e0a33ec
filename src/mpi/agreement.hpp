#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "runtime/communicator.hpp"
#include "tailcov/error.hpp"
#include "util/text.hpp"

namespace tailcov::detail {

/// Throws `ArgumentError` unless `own` is the same text on all ranks. It names the first rank that
/// differs from rank 0.
inline void require_same(const Communicator& comm, const char* what, const std::string& own) {
  const std::vector<std::string> all = comm.allgatherv(std::vector{own});
  const auto other = std::ranges::find_if(all, [&](const auto& text) { return text != all[0]; });
  if (other == all.end()) return;
  throw ArgumentError(fmt::format("ranks 0 and {} differ in {}: {} and {}", other - all.begin(),
                                  what, all[0], *other));
}

}  // namespace tailcov::detail
