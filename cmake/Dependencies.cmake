# Finds the libraries. TAILCOV_LINK_ITEMS gets those that a program needs beside a static tailcov, in
# a form that suits both CMake and pkg-config, and a project in any language.

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(Spectra 1.0 REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS CXX)

# tailcov calls BLAS from its own threads, so BLAS must start none. One built on OpenMP sees that
# for itself. Debian keeps that build of OpenBLAS in a folder of its own, behind the pthreads one.
set(openmp_openblas /usr/lib/${CMAKE_LIBRARY_ARCHITECTURE}/openblas-openmp)
if(NOT DEFINED BLA_VENDOR AND EXISTS ${openmp_openblas}/libopenblas.so)
  set(BLA_VENDOR OpenBLAS)
  list(PREPEND CMAKE_LIBRARY_PATH ${openmp_openblas})
endif()
set(BLA_SIZEOF_INTEGER 4)
find_package(BLAS REQUIRED)
find_package(LAPACK REQUIRED)
set(TAILCOV_LINK_ITEMS ${LAPACK_LIBRARIES} ${BLAS_LIBRARIES})
set(by_name ${OpenMP_CXX_LIB_NAMES})

if(TAILCOV_IO)
  find_package(FastFloat REQUIRED)
  find_package(nlohmann_json 3.11 REQUIRED)
  find_package(ZLIB REQUIRED)
  # Debian's CMake package for libzip fails unless libzip's commands are installed too.
  find_package(PkgConfig REQUIRED)
  pkg_check_modules(libzip REQUIRED IMPORTED_TARGET libzip)
  list(APPEND TAILCOV_LINK_ITEMS ${libzip_LINK_LIBRARIES} ${ZLIB_LIBRARIES})
endif()
if(TAILCOV_BUILD_COMMAND)
  find_package(CLI11 2.1 REQUIRED)
endif()
if(TAILCOV_HAS_CUDA)
  list(APPEND TAILCOV_LINK_ITEMS ${CUDA_cudart_static_LIBRARY})
  list(APPEND by_name ${CMAKE_DL_LIBS} rt)
endif()

set(runtime ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})
list(FILTER runtime INCLUDE REGEX "^(stdc\\+\\+|c\\+\\+|m)$")
list(APPEND by_name ${runtime})
list(TRANSFORM by_name PREPEND -l)
list(APPEND TAILCOV_LINK_ITEMS ${by_name})
list(REMOVE_DUPLICATES TAILCOV_LINK_ITEMS)

set(TAILCOV_HAS_MPI OFF)
if(TAILCOV_MPI AND TAILCOV_IO)
  set(MPI_CXX_SKIP_MPICXX ON)
  if(TAILCOV_MPI STREQUAL AUTO)
    find_package(MPI 3 COMPONENTS CXX)
  else()
    find_package(MPI 3 REQUIRED COMPONENTS CXX)
  endif()
  set(TAILCOV_HAS_MPI ${MPI_CXX_FOUND})
endif()
