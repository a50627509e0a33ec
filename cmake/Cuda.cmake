# Settles TAILCOV_HAS_CUDA, and how nvcc compiles.

set(TAILCOV_HAS_CUDA ${TAILCOV_CUDA})
if(TAILCOV_CUDA STREQUAL AUTO)
  set(TAILCOV_HAS_CUDA ON)
  include(CheckLanguage)
  check_language(CUDA)
  find_package(CUDAToolkit 13 QUIET)
  if(NOT CMAKE_CUDA_COMPILER OR NOT CUDAToolkit_FOUND)
    message(NOTICE "tailcov: no CUDA 13 toolkit was found, so this build has no GPU back end")
    set(TAILCOV_HAS_CUDA OFF)
  endif()
endif()
if(NOT TAILCOV_HAS_CUDA)
  return()
endif()

# Machine code for each generation since Turing, and PTX for those to come.
if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  set(CMAKE_CUDA_ARCHITECTURES 75-real 80-real 90-real 100)
endif()
enable_language(CUDA)
find_package(CUDAToolkit 13 REQUIRED)

# CMake 3.25.1 does not know that nvcc has C++20.
if(NOT "cuda_std_20" IN_LIST CMAKE_CUDA_COMPILE_FEATURES)
  set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20)
  set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)
  list(APPEND CMAKE_CUDA_COMPILE_FEATURES cuda_std_20)
endif()
set(CMAKE_CUDA_STANDARD 20)
set(CMAKE_CUDA_RUNTIME_LIBRARY None)  # It is one of TAILCOV_LINK_ITEMS.

set(nvcc_options --expt-relaxed-constexpr -Xcompiler=-Wall,-Wextra)
if(TAILCOV_WARNINGS_AS_ERRORS)
  list(APPEND nvcc_options -Werror=all-warnings)
endif()
add_compile_options("$<$<COMPILE_LANGUAGE:CUDA>:${nvcc_options}>")
