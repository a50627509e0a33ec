cmake_minimum_required(VERSION 3.25)
file(STRINGS include/tailcov/version.h version REGEX "define TAILCOV_VERSION")
string(REGEX MATCH "[0-9.]+" version "${version}")
project(tailcov VERSION ${version} LANGUAGES CXX
        DESCRIPTION "Large covariance matrices from heavy-tailed data")

include(CMakeDependentOption)
include(GNUInstallDirs)

if(PROJECT_IS_TOP_LEVEL)
  option(BUILD_SHARED_LIBS "Build shared libraries, not static ones" ON)
  set(TAILCOV_MPI AUTO CACHE STRING "Build tailcov::mpi: ON, OFF, or AUTO if there is an MPI")
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
  endif()
endif()
set(TAILCOV_CUDA AUTO CACHE STRING "Build the CUDA back end: ON, OFF, or AUTO if there is a toolkit")
set(TAILCOV_HDF5 AUTO CACHE STRING "Read HDF5, h5ad and NetCDF-4: ON, OFF, or AUTO if there is a libhdf5")
option(TAILCOV_IO "Build files and reports, and all that needs them: the C API, MPI, the command" ON)
cmake_dependent_option(TAILCOV_BUILD_COMMAND "Build the command" ${PROJECT_IS_TOP_LEVEL} TAILCOV_IO OFF)
cmake_dependent_option(TAILCOV_BUILD_TESTS "Build the tests, examples and benchmark" OFF
                       TAILCOV_BUILD_COMMAND OFF)
option(TAILCOV_INSTALL "Add the rules that install and pack tailcov" ${PROJECT_IS_TOP_LEVEL})
option(TAILCOV_HEADER_ONLY_FMT "Compile fmt in, and link no library of it" OFF)
option(TAILCOV_WARNINGS_AS_ERRORS "Fail the build on a compiler warning" OFF)
set(TAILCOV_SANITIZERS "" CACHE STRING "The argument of -fsanitize, such as address,undefined")

# A unity build compiles each target's sources as one file, so that the standard library and Eigen
# are parsed and instantiated once. Names in anonymous namespaces must differ within a target.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set(CMAKE_UNITY_BUILD ON)
endif()
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
# What is installed keeps to the BLAS that it was linked with.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

include(cmake/CompilerOptions.cmake)
include(cmake/Cuda.cmake)
include(cmake/Dependencies.cmake)

add_subdirectory(src)
if(TAILCOV_INSTALL)
  include(cmake/Install.cmake)
endif()
if(SKBUILD AND PROJECT_IS_TOP_LEVEL)
  add_subdirectory(python)
elseif(TAILCOV_SANITIZERS MATCHES fuzzer)
  add_subdirectory(tests/fuzz)
elseif(TAILCOV_BUILD_TESTS)
  enable_testing()
  add_subdirectory(examples)
  add_subdirectory(bench)
  add_subdirectory(tests)
elseif(TAILCOV_BUILD_COMMAND AND PROJECT_IS_TOP_LEVEL)
  add_subdirectory(bench EXCLUDE_FROM_ALL)  # scripts/demo runs tailcov-compare.
endif()
