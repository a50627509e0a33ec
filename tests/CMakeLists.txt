find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

set(TAILCOV_SHARED_DIR ${PROJECT_SOURCE_DIR}/../shared CACHE PATH
    "Holds data/genes.csv; the tests that read it are skipped without it")

set(test_sources
  accuracy_test.cpp
  agreement_test.cpp
  fit_test.cpp
  golden_test.cpp
  invariance_test.cpp
  io_test.cpp
  model_test.cpp
  resources_test.cpp
  screen_test.cpp
  statistics_test.cpp)
add_executable(tailcov-tests
  ${test_sources} support/algebra.cpp support/emulated_vnni.cpp support/support.cpp)
# They compile twice as fast, and their time is spent in the library.
set_source_files_properties(${test_sources} PROPERTIES COMPILE_OPTIONS -O1)
# Its 512-bit vectors never cross the file's boundary.
set_source_files_properties(support/emulated_vnni.cpp PROPERTIES COMPILE_OPTIONS -Wno-psabi)
target_include_directories(tailcov-tests PRIVATE .)
target_compile_definitions(tailcov-tests PRIVATE
  TAILCOV_TESTS_DIR="${CMAKE_CURRENT_SOURCE_DIR}" TAILCOV_SHARED_DIR="${TAILCOV_SHARED_DIR}")
target_link_libraries(tailcov-tests PRIVATE
  tailcov::io tailcov_internal PkgConfig::libzip GTest::gtest_main rapidcheck)
gtest_discover_tests(tailcov-tests DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES PROPERTIES TIMEOUT 600)

add_test(NAME Kernels.ShareNoInlineFunction
         COMMAND ${CMAKE_COMMAND} -DNM=${CMAKE_NM} "-DOBJECTS=$<TARGET_OBJECTS:tailcov_kernels>"
                 -P ${CMAKE_CURRENT_SOURCE_DIR}/check_kernel_symbols.cmake)

find_program(TAILCOV_PYTEST NAMES pytest-3 pytest REQUIRED DOC "pytest, with NumPy and SciPy")
add_test(NAME Command
         COMMAND ${TAILCOV_PYTEST} -q -p no:cacheprovider ${CMAKE_CURRENT_SOURCE_DIR}/command_test.py)
set_property(TEST Command PROPERTY ENVIRONMENT TAILCOV_COMMAND=$<TARGET_FILE:tailcov_command>)
if(TAILCOV_SANITIZERS)
  set_property(TEST Command APPEND PROPERTY ENVIRONMENT TAILCOV_SANITIZED=1)
endif()
