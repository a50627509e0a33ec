cmake_minimum_required(VERSION 3.25)
project(tailcov VERSION 0.1.0 LANGUAGES CXX
        DESCRIPTION "Large covariance matrices from heavy-tailed data")

option(TAILCOV_BUILD_COMMAND "Build tailcov::io and the tailcov command" ON)
option(TAILCOV_BUILD_TESTS "Build the tests, examples and benchmark" ${PROJECT_IS_TOP_LEVEL})
option(TAILCOV_WARNINGS_AS_ERRORS "Fail the build on a compiler warning" OFF)
set(TAILCOV_SANITIZERS "" CACHE STRING "The argument of -fsanitize, such as address,undefined")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_ARCHIVE_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)

include(cmake/CompilerOptions.cmake)
include(cmake/Dependencies.cmake)

add_subdirectory(src)
if(TAILCOV_BUILD_TESTS AND TAILCOV_BUILD_COMMAND)
  enable_testing()
  add_subdirectory(examples)
  add_subdirectory(bench)
  add_subdirectory(tests)
endif()
