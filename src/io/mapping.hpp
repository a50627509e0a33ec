#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <memory>

namespace tailcov::detail {

/// The deleter of a mapped file's storage.
struct Unmap {
  void operator()(void* start) const { munmap(start, bytes); }

  std::size_t bytes;
};

inline bool is_mapped(const std::shared_ptr<const void>& storage) {
  return std::get_deleter<Unmap>(storage) != nullptr;
}

/// If the storage is a mapped file, takes the pages that have been read out of this process's
/// resident memory. They can be read again.
inline void release_pages(const std::shared_ptr<const void>& storage) {
  const auto* mapping = std::get_deleter<Unmap>(storage);
  // NOLINTNEXTLINE(*-const-cast): madvise changes no value of a mapped file.
  if (mapping != nullptr) madvise(const_cast<void*>(storage.get()), mapping->bytes, MADV_DONTNEED);
}

}  // namespace tailcov::detail
