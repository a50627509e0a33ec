// Emulates device memory. Each allocation has its own pages between two guard pages, and ends as
// close to the second guard as its alignment allows. Addresses are never reused.

#include <sanitizer/asan_interface.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <map>
#include <utility>

#include "emulator/machine.hpp"
#include "emulator/races.hpp"
#include "util/sizes.hpp"

namespace tailcov::emulator {
namespace {

using detail::round_up;

// The smallest alignment that any kernel needs. CUDA's 256 bytes would leave padding in which an
// overrun could go unnoticed.
constexpr Index kAlignment = 16;
constexpr int kFlags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
// The byte that fills new memory. It reads as NaN in a double, and as -1 in an integer.
constexpr std::byte kUnset{0xFF};

struct Allocation {
  std::byte* pages;
  std::size_t page_bytes;
  std::size_t bytes;
  int device;
  bool admitted = false;
  bool retired = false;
};

struct Memory {
  std::map<const std::byte*, Allocation> allocations;
  int accesses = 0;
};

Memory& budget() { return lasting<Memory>(); }

Index page_size() { return sysconf(_SC_PAGESIZE); }

void protect(const Allocation& allocation) {
  const bool open = allocation.admitted && budget().accesses > 0;
  require(mprotect(allocation.pages, allocation.page_bytes,
                   open ? PROT_READ | PROT_WRITE : PROT_NONE) == 0,
          "mprotect failed");
}

Allocation& starting_at(const void* address) {
  const auto found = budget().allocations.find(static_cast<const std::byte*>(address));
  require(found != budget().allocations.end(), "a pointer that was not allocated is freed");
  return found->second;
}

// Null unless one live allocation holds all of these bytes.
const Allocation* holding(const void* address, std::size_t bytes) {
  const auto* first = static_cast<const std::byte*>(address);
  auto found = budget().allocations.upper_bound(first);
  if (found == budget().allocations.begin()) return nullptr;
  const auto& [start, allocation] = *--found;
  const std::size_t offset =
      std::bit_cast<std::uintptr_t>(first) - std::bit_cast<std::uintptr_t>(start);
  return !allocation.retired && offset + bytes <= allocation.bytes ? &allocation : nullptr;
}

}  // namespace

void* reserve(std::size_t bytes) {
  make_context();
  if (std::cmp_greater(bytes, free_memory())) return nullptr;
  const Index padded = round_up(static_cast<Index>(bytes), kAlignment);
  const Index page_bytes = round_up(padded, page_size());
  void* mapped = mmap(nullptr, page_bytes + 2 * page_size(), PROT_NONE, kFlags, -1, 0);
  require(mapped != MAP_FAILED, "mmap failed");
  const Allocation allocation{.pages = static_cast<std::byte*>(mapped) + page_size(),
                              .page_bytes = static_cast<std::size_t>(page_bytes),
                              .bytes = bytes,
                              .device = current_device()};
  std::byte* first = allocation.pages + page_bytes - padded;
  mprotect(allocation.pages, page_bytes, PROT_READ | PROT_WRITE);
  std::fill_n(allocation.pages, page_bytes, kUnset);
  ASAN_POISON_MEMORY_REGION(allocation.pages, page_bytes - padded);
  ASAN_POISON_MEMORY_REGION(first + bytes, padded - bytes);
  protect(allocation);
  forget(allocation.pages, page_bytes);
  budget().allocations.emplace(first, allocation);
  ++machine().counts.allocations;
  return first;
}

void admit(void* address) {
  Allocation& allocation = starting_at(address);
  allocation.admitted = true;
  protect(allocation);
}

void retire(void* address) {
  require(!std::exchange(starting_at(address).retired, true), "memory is freed twice");
}

void unmap(void* address) {
  const Allocation allocation = starting_at(address);
  auto* first = static_cast<std::byte*>(address);
  ASAN_UNPOISON_MEMORY_REGION(allocation.pages, allocation.page_bytes);
  mprotect(allocation.pages, allocation.page_bytes, PROT_READ);
  const auto is_unset = [](std::byte value) { return value == kUnset; };
  require(
      std::all_of(allocation.pages, first, is_unset) &&
          std::all_of(first + allocation.bytes, allocation.pages + allocation.page_bytes, is_unset),
      "something was written just outside an allocation");
  require(mmap(allocation.pages, allocation.page_bytes, PROT_NONE, kFlags | MAP_FIXED, -1, 0) !=
              MAP_FAILED,
          "mmap failed");
  forget(allocation.pages, allocation.page_bytes);
  budget().allocations.erase(first);
}

std::int64_t free_memory() {
  std::int64_t left = machine().settings.memory;
  for (const auto& [first, allocation] : budget().allocations) {
    if (allocation.device == current_device() && !allocation.retired)
      left -= static_cast<std::int64_t>(allocation.bytes);
  }
  return std::max<std::int64_t>(left, 0);
}

std::int64_t live_allocations() { return std::ssize(budget().allocations); }

bool is_device_page(const void* address) {
  const auto* byte = static_cast<const std::byte*>(address);
  // An allocation starts within its first page.
  auto found = budget().allocations.lower_bound(
      byte + (page_size() - std::bit_cast<Index>(address) % page_size()));
  if (found == budget().allocations.begin()) return false;
  const Allocation& allocation = (--found)->second;
  return std::less{}(byte, allocation.pages + allocation.page_bytes);
}

int device_of(const void* address) {
  const Allocation* allocation = holding(address, 0);
  return allocation != nullptr ? allocation->device : -1;
}

void require_on_device(const void* first, std::size_t bytes, const char* what) {
  if (bytes == 0) return;
  const Allocation* allocation = holding(first, bytes);
  if (allocation == nullptr || allocation->device != current_device()) {
    violation(std::string(what) + " is not within an allocation of the current device");
  }
}

void require_on_host(const void* first, const char* what) {
  if (first == nullptr || device_of(first) >= 0)
    violation(std::string(what) + " is not on the host");
}

// Treats a word as a pointer if it is a mapped address. Sizes are smaller than any such address,
// and the bits of ordinary doubles are larger.
void check_argument(const void* argument, std::size_t bytes) {
  for (std::size_t offset = 0; offset + sizeof(void*) <= bytes; offset += sizeof(void*)) {
    std::uintptr_t word = 0;
    std::memcpy(&word, static_cast<const std::byte*>(argument) + offset, sizeof word);
    if (word < std::uintptr_t{1} << 42 || device_of(std::bit_cast<void*>(word)) == current_device())
      continue;
    const bool mapped = msync(std::bit_cast<void*>(word - word % page_size()), 1, MS_ASYNC) == 0;
    require(!mapped, "a kernel is given a pointer that is not to live memory of its device");
  }
}

bool has_device_access() { return budget().accesses > 0; }

DeviceAccess::DeviceAccess() {
  if (budget().accesses++ > 0) return;
  for (const auto& [first, allocation] : budget().allocations) protect(allocation);
}

DeviceAccess::~DeviceAccess() {
  if (--budget().accesses > 0) return;
  for (const auto& [first, allocation] : budget().allocations) protect(allocation);
}

}  // namespace tailcov::emulator
