set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_CUDA_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

# The vector code: each file is compiled for its own instruction set, and chosen at run time.
add_library(tailcov_kernels OBJECT host/kernels_portable.cpp linalg/kernels/portable.cpp)
set_target_properties(tailcov_kernels PROPERTIES UNITY_BUILD OFF)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|AMD64)$")
  target_sources(tailcov_kernels PRIVATE host/kernels_avx2.cpp host/kernels_avx_vnni.cpp
                 host/kernels_avx512.cpp host/kernels_avx512_vnni.cpp
                 linalg/kernels/avx2.cpp linalg/kernels/avx512.cpp)
  set_source_files_properties(host/kernels_avx_vnni.cpp PROPERTIES
                              COMPILE_OPTIONS "-mavx2;-mavxvnni;-mfma")
  set_source_files_properties(host/kernels_avx512.cpp linalg/kernels/avx512.cpp PROPERTIES
                              COMPILE_OPTIONS "-mavx512f;-mavx512bw;-mfma")
  set_source_files_properties(host/kernels_avx2.cpp linalg/kernels/avx2.cpp PROPERTIES
                              COMPILE_OPTIONS "-mavx2;-mfma")
  set_source_files_properties(host/kernels_avx512_vnni.cpp PROPERTIES
                              COMPILE_OPTIONS "-mavx512f;-mavx512vnni;-mfma")
  set(kernel_definitions TAILCOV_X86_KERNELS)
elseif(CMAKE_SYSTEM_PROCESSOR STREQUAL aarch64)
  target_sources(tailcov_kernels PRIVATE host/kernels_neon_dotprod.cpp)
  set_source_files_properties(host/kernels_neon_dotprod.cpp PROPERTIES
                              COMPILE_OPTIONS -march=armv8.2-a+dotprod)
  set(kernel_definitions TAILCOV_ARM_KERNELS)
endif()

# What the project's own targets need, to see the headers under src/ and to use what they use.
add_library(tailcov_headers INTERFACE)
target_include_directories(tailcov_headers INTERFACE . ${PROJECT_SOURCE_DIR}/include)
target_compile_features(tailcov_headers INTERFACE cxx_std_20)
target_link_libraries(tailcov_headers INTERFACE ${fmt_target})
add_library(tailcov_internal INTERFACE)
target_compile_definitions(tailcov_internal INTERFACE
                           EIGEN_DONT_PARALLELIZE EIGEN_MPL2_ONLY ${kernel_definitions})
target_link_libraries(tailcov_internal INTERFACE tailcov_headers Eigen3::Eigen OpenMP::OpenMP_CXX)
target_link_libraries(tailcov_kernels PRIVATE tailcov_internal)

# add_part(NAME SOURCE...) adds the object library tailcov_NAME to the library. In a unity build,
# its sources are compiled as one file.
set(parts tailcov_kernels tailcov_cuda_host)
function(add_part name)
  add_library(tailcov_${name} OBJECT ${ARGN})
  target_link_libraries(tailcov_${name} PRIVATE tailcov_internal)
  set(parts ${parts} tailcov_${name} PARENT_SCOPE)
endfunction()

add_part(linalg
  util/dates.cpp
  util/text.cpp
  runtime/blas_threads.cpp
  runtime/communicator.cpp
  runtime/failure.cpp
  runtime/limits.cpp
  runtime/loops.cpp
  runtime/memory.cpp
  runtime/runtime.cpp
  runtime/steps.cpp
  runtime/workers.cpp
  linalg/blas.cpp
  linalg/dense.cpp
  linalg/eigensolver.cpp
  linalg/inertia.cpp
  linalg/krylov.cpp
  linalg/matrix.cpp
  linalg/sparse.cpp
  linalg/sparse_cholesky.cpp
  linalg/square_root.cpp
  linalg/tridiagonal_eigenpairs.cpp
  linalg/tridiagonal_form.cpp)
target_link_libraries(tailcov_linalg PRIVATE Spectra::Spectra)

add_part(core
  core/backend/distributed.cpp
  core/backend/row_bands.cpp
  core/statistics/eigenbasis.cpp
  core/statistics/factor_count.cpp
  core/statistics/huber.cpp
  core/statistics/kendall.cpp
  core/statistics/kendall_matrix.cpp
  core/statistics/marginal_kendall.cpp
  core/statistics/near_pairs.cpp
  core/data/centred_data.cpp
  core/data/check_arguments.cpp
  core/data/check_values.cpp
  core/data/factor_imputer.cpp
  core/data/sample.cpp
  core/data/set_aside.cpp
  core/model/entries.cpp
  core/model/factorisation.cpp
  core/model/inverse.cpp
  core/model/sampling.cpp
  core/model/scatter.cpp
  core/model/scoring.cpp
  core/model/validate.cpp
  core/threshold/definiteness.cpp
  core/threshold/grid.cpp
  core/threshold/local_shrinkage.cpp
  core/threshold/q_values.cpp
  core/threshold/repair.cpp
  core/threshold/ring.cpp
  core/threshold/tall_pairs.cpp
  core/threshold/threshold_path.cpp
  core/estimators/column_scales.cpp
  core/estimators/cross_validation.cpp
  core/estimators/diagnostics.cpp
  core/estimators/estimate.cpp
  core/estimators/factor_fit.cpp
  core/estimators/factor_methods.cpp
  core/estimators/factors.cpp
  core/estimators/fit_plan.cpp
  core/estimators/flw.cpp
  core/estimators/fold_variances.cpp
  core/estimators/held_out.cpp
  core/estimators/ipsn.cpp
  core/estimators/memory_needs.cpp
  core/estimators/pilot.cpp
  core/estimators/plain_share.cpp
  core/estimators/restore.cpp
  core/estimators/self_normalise.cpp
  core/estimators/shrinkage.cpp
  core/estimators/twins.cpp
  core/estimators/tyler.cpp)

add_part(host
  host/column_ops.cpp
  host/cpu_backend.cpp
  host/dense_ops.cpp
  host/huber_ops.cpp
  host/kendall_ops.cpp
  host/kernels.cpp
  host/memory_ops.cpp
  host/pairs.cpp
  host/quantise.cpp
  host/threshold_ops.cpp)

add_subdirectory(cuda)

add_part(reference
  reference/algebra.cpp
  reference/entry_points.cpp
  reference/gaps.cpp
  reference/held_out.cpp
  reference/huber.cpp
  reference/ipsn.cpp
  reference/model.cpp
  reference/repair.cpp
  reference/rivals.cpp
  reference/self_normalise.cpp
  reference/threshold.cpp)
optimise_lightly(tailcov_reference)

add_part(api
  api/batch.cpp
  api/comparison.cpp
  api/context.cpp
  api/device_model.cpp
  api/fit.cpp
  api/gpu_state.cpp
  api/model.cpp
  api/pilot.cpp
  api/placement.cpp
  api/selftest.cpp
  api/slow_fit.cpp
  api/statistics.cpp
  portfolio/backtest.cpp
  portfolio/calendar.cpp
  portfolio/closures.cpp
  portfolio/compare_risk.cpp
  portfolio/forecast.cpp
  portfolio/optimize.cpp
  portfolio/portfolio.cpp
  portfolio/prices.cpp
  portfolio/problem.cpp
  portfolio/proximal_step.cpp
  portfolio/risk.cpp
  portfolio/universe.cpp
  simulation/errors.cpp
  simulation/simulate.cpp
  simulation/study.cpp)

if(TAILCOV_IO)
  add_part(io
    io/bytes.cpp
    io/column_choice.cpp
    io/files.cpp
    io/frame.cpp
    io/memory_frame.cpp
    io/model_file.cpp
    io/read_options.cpp
    io/read_table.cpp
    io/row_dates.cpp
    io/unicode.cpp
    io/values.cpp
    io/write_table.cpp
    io/layout/annotations.cpp
    io/layout/headings.cpp
    io/layout/layout.cpp
    io/layout/long_table.cpp
    io/layout/quote_table.cpp
    io/layout/quote_values.cpp
    io/layout/row_labels.cpp
    io/layout/series_dates.cpp
    io/layout/summaries.cpp
    io/npy/npy.cpp
    io/npy/npy_table.cpp
    io/npy/npz.cpp
    io/npy/number_types.cpp
    io/sparse/matrix_market.cpp
    io/sparse/scipy_npz.cpp
    io/text/dialect.cpp
    io/text/lines.cpp
    io/text/numbers.cpp
    io/text/row_reader.cpp
    io/text/table_start.cpp
    io/text/text_table.cpp)
  target_link_libraries(tailcov_io PRIVATE
    FastFloat::fast_float nlohmann_json::nlohmann_json PkgConfig::libzip ZLIB::ZLIB)
  if(TAILCOV_HAS_HDF5)
    target_sources(tailcov_io PRIVATE
      io/hdf5/axis_names.cpp io/hdf5/hdf5_table.cpp io/hdf5/matrices.cpp io/hdf5/object.cpp)
    target_include_directories(tailcov_io SYSTEM PRIVATE ${HDF5_INCLUDE_DIR})
  else()
    target_sources(tailcov_io PRIVATE io/hdf5/without_hdf5.cpp)
  endif()

  add_part(report
    io/summary_json.cpp
    io/report/backtest_report.cpp
    io/report/chart.cpp
    io/report/document.cpp
    io/report/json.cpp
    io/report/model_facts.cpp
    io/report/model_report.cpp
    io/report/portfolio_report.cpp
    io/report/risk_report.cpp
    io/report/study_report.cpp)
  target_link_libraries(tailcov_report PRIVATE nlohmann_json::nlohmann_json)

  # mpi/sharded.cpp makes no MPI call. It is here because it needs the library's hidden symbols.
  add_part(wrappers
    c/arguments.cpp
    c/functions.cpp
    mpi/sharded.cpp)
  optimise_lightly(tailcov_report tailcov_wrappers)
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

# The sonames never change. See TAILCOV_LAYOUT for what happens when a C++ type changes.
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

# Release 1.1 had the soname libtailcov.so.2. This library has that name, and only loads the real one.
# A link would not do, since ldconfig lists a library by its soname.
if(BUILD_SHARED_LIBS AND TAILCOV_IO)
  file(CONFIGURE OUTPUT empty.cpp CONTENT "")
  add_library(tailcov_so_2 SHARED ${CMAKE_CURRENT_BINARY_DIR}/empty.cpp)
  set_target_properties(tailcov_so_2 PROPERTIES OUTPUT_NAME tailcov SUFFIX .so.2 INSTALL_RPATH $ORIGIN)
  target_link_options(tailcov_so_2 PRIVATE LINKER:--no-as-needed)
  target_link_libraries(tailcov_so_2 PRIVATE tailcov)
endif()

if(TAILCOV_HAS_MPI)
  add_library(tailcov_mpi_objects OBJECT mpi/sharded_model.cpp mpi/transport.cpp)
  target_link_libraries(tailcov_mpi_objects PUBLIC tailcov_headers MPI::MPI_CXX)
  add_library(tailcov_mpi $<TARGET_OBJECTS:tailcov_mpi_objects>)
  publish(tailcov_mpi mpi)
  target_link_libraries(tailcov_mpi PUBLIC tailcov MPI::MPI_CXX PRIVATE ${fmt_library})
endif()

if(NOT TAILCOV_BUILD_COMMAND)
  return()
endif()

add_library(tailcov_command_objects OBJECT
  cli/arguments.cpp
  cli/commands.cpp
  cli/common.cpp
  cli/export_command.cpp
  cli/flags.cpp
  cli/inspect_command.cpp
  cli/matching.cpp
  cli/portfolio_commands.cpp
  cli/values.cpp)
target_link_libraries(tailcov_command_objects PRIVATE tailcov_headers CLI11::CLI11)
optimise_lightly(tailcov_command_objects)

add_executable(tailcov_command cli/main.cpp)
set_target_properties(tailcov_command PROPERTIES OUTPUT_NAME tailcov)
target_link_libraries(tailcov_command PRIVATE tailcov_command_objects tailcov_archive)

if(TAILCOV_HAS_MPI)
  add_executable(tailcov_mpi_command cli/mpi_main.cpp cli/rank_input.cpp)
  set_target_properties(tailcov_mpi_command PROPERTIES OUTPUT_NAME tailcov-mpi)
  target_link_libraries(tailcov_mpi_command PRIVATE
                        tailcov_command_objects tailcov_mpi_objects tailcov_archive tailcov_internal)
endif()
