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

if(TAILCOV_BUILD_COMMAND)
  find_package(CLI11 2.1 REQUIRED)
  find_package(FastFloat REQUIRED)
  find_package(nlohmann_json 3.11 REQUIRED)
  find_package(ZLIB REQUIRED)
  # Debian's CMake package for libzip fails unless libzip's commands are installed too.
  find_package(PkgConfig REQUIRED)
  pkg_check_modules(libzip REQUIRED IMPORTED_TARGET libzip)
endif()
