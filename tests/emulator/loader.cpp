// Intercepts what the library looks up at run time: the driver, cuBLAS and cuSOLVER through dlopen,
// and a profiler for NVTX.

#include <dlfcn.h>

#define NVTX_NO_IMPL
#include <nvtx3/nvToolsExt.h>

#include <string_view>

#include "emulator/machine.hpp"

using namespace tailcov::emulator;

namespace {

int push_range(const char* name) {
  const Call call;
  machine().counts.marks.emplace_back(name);
  return 0;
}

int pop_range() { return push_range(""); }

int attach_profiler(NvtxGetExportTableFunc_t export_table) {
  const auto* callbacks =
      static_cast<const NvtxExportTableCallbacks*>(export_table(NVTX_ETID_CALLBACKS));
  NvtxFunctionTable table = nullptr;
  unsigned size = 0;
  if (callbacks->GetModuleFunctionTable(NVTX_CB_MODULE_CORE, &table, &size) == 0) return 0;
  // NOLINTBEGIN(*-reinterpret-cast): the table holds functions of every type.
  *table[NVTX_CBID_CORE_RangePushA] = reinterpret_cast<NvtxFunctionPointer>(&push_range);
  *table[NVTX_CBID_CORE_RangePop] = reinterpret_cast<NvtxFunctionPointer>(&pop_range);
  // NOLINTEND(*-reinterpret-cast)
  return 1;
}

}  // namespace

// NOLINTBEGIN(*-reserved-identifier, *-identifier-naming, misc-use-internal-linkage)
extern "C" {

NvtxInitializeInjectionNvtxFunc_t InitializeInjectionNvtx2_fnptr = attach_profiler;

void* __real_dlopen(const char* file, int flags);

// The linker's --wrap option redirects dlopen here. The emulated cuBLAS and cuSOLVER are symbols of
// this program, or of this Python module.
void* __wrap_dlopen(const char* file, int flags) {
  if (file == nullptr || std::string_view(file).find("libcu") == std::string_view::npos)
    return __real_dlopen(file, flags);
  const Call call;
  if (!std::string_view(file).starts_with("libcuda.")) {
    ++machine().counts.library_loads;
    if (!machine().settings.has_libraries) return nullptr;
  }
  Dl_info own{};
  dladdr(static_cast<const void*>(&InitializeInjectionNvtx2_fnptr), &own);
  void* module = __real_dlopen(own.dli_fname, RTLD_NOW | RTLD_NOLOAD);
  return module != nullptr ? module : __real_dlopen(nullptr, RTLD_NOW);
}
}
// NOLINTEND(*-reserved-identifier, *-identifier-naming, misc-use-internal-linkage)
