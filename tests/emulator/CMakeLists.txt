find_package(Boost 1.74 REQUIRED CONFIG COMPONENTS context)

# What compiling a .cu file as C++ needs: the stand-in headers, ahead of the real ones.
add_library(tailcov_emulator_headers INTERFACE)
target_include_directories(tailcov_emulator_headers INTERFACE include ..)
target_compile_options(tailcov_emulator_headers INTERFACE -Wno-unknown-pragmas)
target_link_libraries(tailcov_emulator_headers INTERFACE tailcov_cuda_headers tailcov_internal)

# compile_as_kernels(SOURCE...) has the host's compiler build these files, for the targets of the
# calling folder. See instrumentation.cpp for -fsanitize=thread, which excludes the other sanitizers.
set(TAILCOV_FINDS_RACES OFF CACHE INTERNAL "")
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND NOT TAILCOV_SANITIZERS)
  set(TAILCOV_FINDS_RACES ON CACHE INTERNAL "")
endif()
function(compile_as_kernels)
  set(options "")
  if(TAILCOV_FINDS_RACES)
    set(options -O2 -fsanitize=thread --param=tsan-instrument-func-entry-exit=0)
  endif()
  set_source_files_properties(${ARGN} PROPERTIES LANGUAGE CXX SKIP_UNITY_BUILD_INCLUSION ON
                              COMPILE_OPTIONS "${options}"
                              INCLUDE_DIRECTORIES ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/include)
endfunction()

get_target_property(kernel_sources tailcov_cuda_kernels SOURCES)
compile_as_kernels(${kernel_sources})
# Thrust's sequential code chooses overloads with a null reference to an empty tag.
set_source_files_properties(${PROJECT_SOURCE_DIR}/src/cuda/algorithms.cu PROPERTIES
                            COMPILE_OPTIONS -fno-sanitize=null)

add_library(tailcov_emulator OBJECT
  allocation_api.cpp
  cublas.cpp
  cusolver.cpp
  driver_api.cpp
  instrumentation.cpp
  loader.cpp
  machine.cpp
  memory.cpp
  ptx.cpp
  races.cpp
  runtime_api.cpp
  simt.cpp
  streams.cpp
  ${kernel_sources})
# CUDA 13 has moved Thrust into a folder of its own.
list(TRANSFORM CUDAToolkit_INCLUDE_DIRS APPEND /cccl OUTPUT_VARIABLE thrust_folders)
target_include_directories(tailcov_emulator SYSTEM PRIVATE ${thrust_folders})
target_compile_definitions(tailcov_emulator PRIVATE THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP
                           $<$<BOOL:${TAILCOV_FINDS_RACES}>:TAILCOV_INSTRUMENTED_KERNELS>)
target_link_libraries(tailcov_emulator PUBLIC tailcov_emulator_headers PRIVATE Boost::context)
target_link_options(tailcov_emulator INTERFACE LINKER:--wrap=dlopen LINKER:--export-dynamic-symbol=cublas*
                    LINKER:--export-dynamic-symbol=cusolver* LINKER:--export-dynamic-symbol=cu[A-Z]*)

# What a program links in place of the library.
add_library(tailcov_emulated_archive STATIC ${TAILCOV_HOST_OBJECTS})
set(link_items ${TAILCOV_LINK_ITEMS})
list(REMOVE_ITEM link_items ${CUDA_cudart_static_LIBRARY})
target_link_libraries(tailcov_emulated_archive PRIVATE ${link_items})
set(emulated_library tailcov_emulator tailcov_emulated_archive)
set(TAILCOV_EMULATED_LIBRARY ${emulated_library} PARENT_SCOPE)

# The emulated Python module needs no more.
if(NOT TAILCOV_BUILD_TESTS)
  return()
endif()

add_executable(tailcov-emulated ${PROJECT_SOURCE_DIR}/src/cli/main.cpp)
target_link_libraries(tailcov-emulated PRIVATE tailcov_command_objects ${emulated_library})

add_executable(tailcov-emulated-example ${PROJECT_SOURCE_DIR}/examples/on_device.cpp)
target_link_libraries(tailcov-emulated-example PRIVATE ${emulated_library})
add_test(NAME Emulated.Example COMMAND tailcov-emulated-example)

# scripts/test installs CuTe there.
find_path(TAILCOV_CUTE_DIR cute/layout.hpp DOC "CUTLASS's headers, for the test of the emulated layouts"
          HINTS ${PROJECT_SOURCE_DIR}/build/cutlass/cutlass_library/source/include)
if(TAILCOV_CUTE_DIR)
  add_executable(tailcov-fragments-test fragments_test.cpp)
  optimise_lightly(tailcov-fragments-test)
  target_include_directories(tailcov-fragments-test PRIVATE ..)
  target_include_directories(tailcov-fragments-test SYSTEM PRIVATE ${TAILCOV_CUTE_DIR} ${thrust_folders})
  target_link_libraries(tailcov-fragments-test PRIVATE tailcov_cuda_headers GTest::gtest_main)
  add_test(NAME Emulated.FragmentLayouts COMMAND tailcov-fragments-test)
else()
  add_test(NAME Emulated.FragmentLayouts COMMAND ${CMAKE_COMMAND} -E echo "Skipped: CuTe was not found")
  set_tests_properties(Emulated.FragmentLayouts PROPERTIES SKIP_REGULAR_EXPRESSION Skipped)
endif()
