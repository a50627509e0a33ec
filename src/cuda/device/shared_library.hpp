#pragma once

#include <library_types.h>

#include <memory>
#include <string>

namespace tailcov::detail::cuda {

/// One of the toolkit's libraries, loaded at run time. Linking cuBLAS and cuSOLVER instead would
/// cost every process a second and 250 MB at its start, with or without a GPU.
class SharedLibrary {
 public:
  /// Loads lib`stem`.so.`major`, or throws `UnavailableError`.
  SharedLibrary(const char* stem, int major);

  template <class Function>
  [[nodiscard]] Function* find(const char* name) const {
    // NOLINTNEXTLINE(*-reinterpret-cast): dlsym returns functions as void*.
    return reinterpret_cast<Function*>(address_of(name));
  }

 private:
  [[nodiscard]] void* address_of(const char* name) const;

  std::string file_;
  std::shared_ptr<void> handle_;
};

/// A library's version, such as "13.1.0", from its function get(part, &value).
template <class Get>
std::string version_from(Get get) {
  std::string text;
  for (const libraryPropertyType part : {MAJOR_VERSION, MINOR_VERSION, PATCH_LEVEL}) {
    int value = 0;
    get(part, &value);
    text += (text.empty() ? "" : ".") + std::to_string(value);
  }
  return text;
}

/// Declares `member` as a pointer to the library's `function`. Use it in a struct, after a member
/// `SharedLibrary library`.
// NOLINTBEGIN(bugprone-macro-parentheses): `member` is a name that is being declared.
#define TAILCOV_IMPORT(member, function) \
  decltype(&(function)) member = library.find<decltype(function)>(#function)
// NOLINTEND(bugprone-macro-parentheses)

}  // namespace tailcov::detail::cuda
