# pyproject.toml builds this. The module holds the whole library, and loads CUDA's only when asked.
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_core NB_SUPPRESS_WARNINGS bindings/arguments.cpp bindings/module.cpp)
target_compile_options(nanobind-static PRIVATE -w)
target_link_libraries(_core PRIVATE tailcov_archive)
# Another package's CUDA runtime or C++ library must not meet ours.
target_link_options(_core PRIVATE LINKER:--exclude-libs,ALL)
install(TARGETS _core LIBRARY DESTINATION tailcov)
