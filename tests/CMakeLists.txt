find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

set(TAILCOV_SHARED_DIR ${PROJECT_SOURCE_DIR}/../shared CACHE PATH
    "Holds data/ and forms/; the tests that read them are skipped without it")

add_library(tailcov_test_support OBJECT support/algebra.cpp support/markets.cpp support/support.cpp)
target_include_directories(tailcov_test_support PUBLIC .)
target_compile_definitions(tailcov_test_support PUBLIC
  TAILCOV_TESTS_DIR="${CMAKE_CURRENT_SOURCE_DIR}" TAILCOV_SHARED_DIR="${TAILCOV_SHARED_DIR}")
target_link_libraries(tailcov_test_support PUBLIC tailcov_internal GTest::gtest rapidcheck
                      PRIVATE Spectra::Spectra)

# The tests that every back end must pass; see support/subjects.hpp.
add_library(tailcov_common_tests OBJECT
  core/backend/operations_test.cpp
  core/data/awkward_test.cpp
  core/data/gaps_test.cpp
  core/estimators/agreement_test.cpp
  core/estimators/column_scales_test.cpp
  core/estimators/golden_test.cpp
  core/statistics/kendall_block_test.cpp
  core/threshold/local_shrinkage_test.cpp
  core/threshold/screen_test.cpp)
optimise_lightly(tailcov_common_tests)
target_link_libraries(tailcov_common_tests PUBLIC tailcov_test_support)
target_sources(tailcov_common_tests INTERFACE $<TARGET_OBJECTS:tailcov_test_support>)

add_executable(tailcov-tests
  api/fit_test.cpp
  c/c_api_test.cpp
  core/backend/backend_view_test.cpp
  core/estimators/accuracy_test.cpp
  core/estimators/default_estimate_test.cpp
  core/estimators/invariance_test.cpp
  core/estimators/ordinary_data_test.cpp
  core/estimators/rivals_test.cpp
  core/model/entries_test.cpp
  core/model/model_test.cpp
  core/model/sampling_test.cpp
  core/model/scoring_test.cpp
  core/statistics/statistics_test.cpp
  host/screen_kernel_test.cpp
  io/files_test.cpp
  io/layout_test.cpp
  io/reader_test.cpp
  io/zip64_test.cpp
  linalg/eigenvalues_test.cpp
  portfolio/calendars_test.cpp
  portfolio/optimize_test.cpp
  portfolio/portfolio_test.cpp
  runtime/host_program_test.cpp
  runtime/limits_test.cpp
  runtime/resources_test.cpp
  support/cpu_subjects.cpp
  util/text_test.cpp)
optimise_lightly(tailcov-tests)

# The kernels of other processors in portable code. Their 512-bit vectors never cross the file's boundary.
add_library(tailcov_emulated_kernels OBJECT support/emulated_kernels.cpp)
target_compile_options(tailcov_emulated_kernels PRIVATE -Wno-psabi)
target_link_libraries(tailcov_emulated_kernels PRIVATE tailcov_test_support)

target_link_libraries(tailcov-tests PRIVATE
  tailcov_common_tests tailcov_emulated_kernels tailcov_archive PkgConfig::libzip ZLIB::ZLIB
  GTest::gtest_main)
# With a GPU in sight, the default context would take it.
set(no_gpu CUDA_VISIBLE_DEVICES=-1)
gtest_discover_tests(tailcov-tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES
                     PROPERTIES TIMEOUT 600 ENVIRONMENT ${no_gpu})

# What Open MPI needs to run in a container, and with more ranks than cores.
set(any_ranks OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
              OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_rmaps_base_oversubscribe=1
              PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe)

add_test(NAME Kernels.ShareNoInlineFunction
         COMMAND ${CMAKE_COMMAND} -DNM=${CMAKE_NM} "-DOBJECTS=$<TARGET_OBJECTS:tailcov_kernels>"
                 -P ${CMAKE_CURRENT_SOURCE_DIR}/host/check_kernel_symbols.cmake)

find_program(TAILCOV_PYTEST NAMES pytest-3 pytest REQUIRED DOC "pytest, with NumPy and SciPy")
add_test(NAME Scripts
         COMMAND ${TAILCOV_PYTEST} -q -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/scripts)
add_test(NAME Command
         COMMAND ${TAILCOV_PYTEST} -q -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/cli)
set_property(TEST Command PROPERTY
             ENVIRONMENT ${no_gpu} TAILCOV_COMMAND=$<TARGET_FILE:tailcov_command>)
if(TAILCOV_SANITIZERS)
  set_property(TEST Command APPEND PROPERTY ENVIRONMENT TAILCOV_SANITIZED=1)
endif()

if(TAILCOV_HAS_CUDA)
  add_subdirectory(emulator)
  add_subdirectory(cuda)
  target_sources(tailcov-tests PRIVATE cuda/loading_test.cpp)
  target_link_libraries(tailcov-tests PRIVATE tailcov_cuda_headers)
  set_property(TEST Command Scripts APPEND PROPERTY
               ENVIRONMENT TAILCOV_EMULATED=$<TARGET_FILE:tailcov-emulated>)
endif()
if(TAILCOV_HAS_MPI)
  add_subdirectory(mpi)
  set_property(TEST Command APPEND PROPERTY ENVIRONMENT ${any_ranks}
               TAILCOV_MPIEXEC=${MPIEXEC_EXECUTABLE} TAILCOV_MPI_COMMAND=$<TARGET_FILE:tailcov_mpi_command>)
endif()
