set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_CUDA_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

# The vector code: each file is compiled for its own instruction set, and chosen at run time.
add_library(tailcov_kernels OBJECT host/kernels_portable.cpp)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$")
  target_sources(tailcov_kernels PRIVATE host/kernels_avx2.cpp host/kernels_avx512_vnni.cpp)
  set_source_files_properties(host/kernels_avx2.cpp PROPERTIES COMPILE_OPTIONS "-mavx2;-mfma")
  set_source_files_properties(host/kernels_avx512_vnni.cpp PROPERTIES
                              COMPILE_OPTIONS "-mavx512f;-mavx512vnni;-mfma")
  set(kernel_definitions TAILCOV_X86_KERNELS)
endif()

# What the project's own targets need, to see the headers under src/ and to use what they use.
add_library(tailcov_headers INTERFACE)
target_include_directories(tailcov_headers INTERFACE . ${PROJECT_SOURCE_DIR}/include)
target_compile_features(tailcov_headers INTERFACE cxx_std_20)
add_library(tailcov_internal INTERFACE)
target_compile_definitions(tailcov_internal INTERFACE
                           EIGEN_DONT_PARALLELIZE EIGEN_MPL2_ONLY ${kernel_definitions})
target_link_libraries(tailcov_internal INTERFACE tailcov_headers Eigen3::Eigen OpenMP::OpenMP_CXX)
target_link_libraries(tailcov_kernels PRIVATE tailcov_internal)

add_library(tailcov_objects OBJECT
  api/batch.cpp
  api/comparison.cpp
  api/context.cpp
  api/entry_points.cpp
  api/fast_engine.cpp
  api/placement.cpp
  api/reference_engine.cpp
  api/selftest.cpp
  base/blas.cpp
  base/dates.cpp
  base/dense.cpp
  base/failure.cpp
  base/matrix.cpp
  base/memory.cpp
  base/runtime.cpp
  base/team.cpp
  core/across.cpp
  core/cross_validation.cpp
  core/diagnostics.cpp
  core/eigenbasis.cpp
  core/estimate.cpp
  core/factor_count.cpp
  core/factor_methods.cpp
  core/factorisation.cpp
  core/flw.cpp
  core/gaps.cpp
  core/huber.cpp
  core/inverse.cpp
  core/ipsn.cpp
  core/kendall.cpp
  core/krylov.cpp
  core/marginal_kendall.cpp
  core/model.cpp
  core/pilot.cpp
  core/repair.cpp
  core/ring.cpp
  core/sample.cpp
  core/scatter.cpp
  core/shrinkage.cpp
  core/sparse.cpp
  core/sparse_cholesky.cpp
  core/survivors.cpp
  core/validate.cpp
  host/cpu_backend.cpp
  host/eigensolver.cpp
  host/kernels.cpp
  host/laplacian.cpp
  host/pairs.cpp
  host/quantise.cpp
  host/scan.cpp
  portfolio/backtest.cpp
  portfolio/calendar.cpp
  portfolio/portfolio.cpp
  portfolio/risk_test.cpp
  portfolio/universe.cpp
  reference/gaps.cpp
  reference/huber.cpp
  reference/pilot.cpp
  reference/rivals.cpp
  reference/threshold.cpp
  simulation/errors.cpp
  simulation/simulate.cpp
  simulation/study.cpp)
target_link_libraries(tailcov_objects PRIVATE tailcov_internal Spectra::Spectra)
add_subdirectory(cuda)
set(parts tailcov_objects tailcov_kernels tailcov_cuda_host)

if(TAILCOV_IO)
  add_library(tailcov_io_objects OBJECT
    api/sharded.cpp
    c/arguments.cpp
    c/functions.cpp
    io/arrange.cpp
    io/bytes.cpp
    io/dating.cpp
    io/dialect.cpp
    io/files.cpp
    io/frame.cpp
    io/grid.cpp
    io/headings.cpp
    io/layout.cpp
    io/lines.cpp
    io/model_file.cpp
    io/npy.cpp
    io/npy_table.cpp
    io/npz.cpp
    io/numbers.cpp
    io/read_table.cpp
    io/summary_json.cpp
    io/unicode.cpp
    io/values.cpp
    io/write_table.cpp
    report/backtest_report.cpp
    report/chart.cpp
    report/document.cpp
    report/json.cpp
    report/model_facts.cpp
    report/model_report.cpp
    report/portfolio_report.cpp
    report/study_report.cpp)
  target_link_libraries(tailcov_io_objects PRIVATE
    tailcov_internal FastFloat::fast_float nlohmann_json::nlohmann_json PkgConfig::libzip ZLIB::ZLIB)
  list(APPEND parts tailcov_io_objects)
endif()

# All but the GPU's kernels. The tests link these to an emulator too.
list(TRANSFORM parts REPLACE ".+" "$<TARGET_OBJECTS:\\0>" OUTPUT_VARIABLE TAILCOV_HOST_OBJECTS)
set(TAILCOV_HOST_OBJECTS ${TAILCOV_HOST_OBJECTS} PARENT_SCOPE)
set(objects ${TAILCOV_HOST_OBJECTS})
if(TAILCOV_HAS_CUDA)
  list(APPEND objects $<TARGET_OBJECTS:tailcov_cuda_kernels>)
endif()

# The library with its hidden symbols, for the commands, the tests and Python.
add_library(tailcov_archive STATIC EXCLUDE_FROM_ALL ${objects})
target_link_libraries(tailcov_archive PUBLIC tailcov_headers PRIVATE ${TAILCOV_LINK_ITEMS})

# The soname changes when a C++ type changes its layout, or a symbol goes.
function(publish target name)
  add_library(tailcov::${name} ALIAS ${target})
  string(REPLACE _ - file ${target})
  set_target_properties(${target} PROPERTIES EXPORT_NAME ${name} OUTPUT_NAME ${file}
                        VERSION ${PROJECT_VERSION} SOVERSION 1 INSTALL_RPATH $ORIGIN)
  target_link_options(${target} PRIVATE LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map)
endfunction()

add_library(tailcov ${objects})
publish(tailcov tailcov)
target_include_directories(tailcov PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                          $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(tailcov PUBLIC cxx_std_20)
target_link_libraries(tailcov PRIVATE ${TAILCOV_LINK_ITEMS})

if(TAILCOV_HAS_MPI)
  add_library(tailcov_mpi_objects OBJECT mpi/sharded_model.cpp mpi/transport.cpp)
  target_link_libraries(tailcov_mpi_objects PUBLIC tailcov_headers MPI::MPI_CXX)
  add_library(tailcov_mpi $<TARGET_OBJECTS:tailcov_mpi_objects>)
  publish(tailcov_mpi mpi)
  target_link_libraries(tailcov_mpi PUBLIC tailcov MPI::MPI_CXX)
endif()

if(NOT TAILCOV_BUILD_COMMAND)
  return()
endif()

add_library(tailcov_command_objects OBJECT
  cli/arguments.cpp
  cli/commands.cpp
  cli/portfolio_commands.cpp
  cli/running.cpp
  cli/values.cpp)
target_link_libraries(tailcov_command_objects PRIVATE tailcov_headers CLI11::CLI11
                      nlohmann_json::nlohmann_json)
# None of its time is spent here, and it compiles twice as fast.
target_compile_options(tailcov_command_objects PRIVATE $<$<CONFIG:Release>:-O1>)

add_executable(tailcov_command cli/main.cpp)
set_target_properties(tailcov_command PROPERTIES OUTPUT_NAME tailcov)
target_link_libraries(tailcov_command PRIVATE tailcov_command_objects tailcov_archive)

if(TAILCOV_HAS_MPI)
  add_executable(tailcov_mpi_command cli/mpi_main.cpp)
  set_target_properties(tailcov_mpi_command PROPERTIES OUTPUT_NAME tailcov-mpi)
  target_link_libraries(tailcov_mpi_command PRIVATE
                        tailcov_command_objects tailcov_mpi_objects tailcov_archive)
endif()
