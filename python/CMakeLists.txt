# pyproject.toml builds this. The module holds the whole library, and loads CUDA's only when asked.
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

option(TAILCOV_PYTHON_ON_EMULATOR "Link the module to the GPU emulator, for the tests" OFF)

# The domain keeps nanobind's types and settings apart from those of other extensions.
nanobind_add_module(_core NB_SUPPRESS_WARNINGS NB_DOMAIN tailcov
                    bindings/arguments.cpp bindings/command.cpp bindings/device_arrays.cpp bindings/module.cpp
                    bindings/portfolios.cpp bindings/tables.cpp bindings/threads.cpp)
target_compile_options(nanobind-static PRIVATE -w)
# In nanobind 2.5, a private header has no include guard.
set_target_properties(nanobind-static PROPERTIES UNITY_BUILD OFF)
target_compile_definitions(_core PRIVATE "TAILCOV_CPU_ONLY_NOTICE=\"${TAILCOV_CPU_ONLY_NOTICE}\"")
target_link_libraries(_core PRIVATE tailcov_command_objects)
if(TAILCOV_PYTHON_ON_EMULATOR)
  add_subdirectory(../tests/emulator emulator)
  target_link_libraries(_core PRIVATE ${TAILCOV_EMULATED_LIBRARY})
else()
  target_link_libraries(_core PRIVATE tailcov_archive)
endif()
# Another package's CUDA runtime or C++ library must not meet ours.
target_link_options(_core PRIVATE LINKER:--exclude-libs,ALL)
install(TARGETS _core LIBRARY DESTINATION tailcov)
file(GLOB_RECURSE nanobind_licence ${nanobind_DIR}/../../nanobind-*.dist-info/LICENSE)
install(FILES ${nanobind_licence} DESTINATION ${SKBUILD_METADATA_DIR}/licenses/nanobind)

# pip hides the output of a build that succeeds, so the warning also goes straight to the terminal.
if(TAILCOV_CPU_ONLY_NOTICE)
  execute_process(COMMAND sh -c "printf '\\n%s\\n' \"$0\" >/dev/tty" "${TAILCOV_CPU_ONLY_NOTICE}"
                  ERROR_QUIET)
endif()
