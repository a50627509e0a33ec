# One suite, linked twice: to CUDA, and to the emulator.
add_library(tailcov_gpu_tests OBJECT device_test.cpp main.cpp model_test.cpp scan_test.cpp
            several_gpus_test.cpp)
optimise_lightly(tailcov_gpu_tests)
target_link_libraries(tailcov_gpu_tests PUBLIC tailcov_common_tests tailcov_cuda_headers)
foreach(call cudaMalloc cudaMallocFromPoolAsync cudaFree cudaFreeAsync)
  target_link_options(tailcov_gpu_tests INTERFACE LINKER:--wrap=${call})
endforeach()

# The tests use the fused screen where there is one. These run again with the other.
set(screen_tests --gtest_filter=Screen.*:DeviceScan.*:DeviceMemory.*)

add_executable(tailcov-gpu-tests)
target_link_libraries(tailcov-gpu-tests PRIVATE tailcov_gpu_tests tailcov_common_tests tailcov_archive)
add_test(NAME Gpu.OnHardware COMMAND tailcov-gpu-tests)
set_tests_properties(Gpu.OnHardware PROPERTIES SKIP_RETURN_CODE 77)

add_test(NAME Gpu.OnHardware.cublas COMMAND tailcov-gpu-tests ${screen_tests})
set_tests_properties(Gpu.OnHardware.cublas PROPERTIES SKIP_RETURN_CODE 77
                     ENVIRONMENT TAILCOV_TEST_SCREEN=cublas)

add_executable(tailcov-emulated-tests ../emulator/counts_test.cpp ../emulator/emulator_test.cpp
               ../emulator/machines_test.cpp ../emulator/nodes_test.cpp)
compile_as_kernels(../emulator/emulator_test.cpp)
optimise_lightly(tailcov-emulated-tests)
target_link_libraries(tailcov-emulated-tests PRIVATE
  tailcov_gpu_tests tailcov_common_tests ${TAILCOV_EMULATED_LIBRARY})
gtest_discover_tests(tailcov-emulated-tests TEST_PREFIX Emulated.
                     DISCOVERY_MODE PRE_TEST NO_PRETTY_VALUES PROPERTIES TIMEOUT 600)
add_test(NAME Emulated.CublasScreen COMMAND tailcov-emulated-tests ${screen_tests})
set_tests_properties(Emulated.CublasScreen PROPERTIES ENVIRONMENT TAILCOV_TEST_SCREEN=cublas)
foreach(schedule forward reversed)
  add_test(NAME Emulated.Operations.${schedule}
           COMMAND tailcov-emulated-tests --gtest_filter=*/Operation.*:DeviceInput.*)
  set_tests_properties(Emulated.Operations.${schedule} PROPERTIES
                       ENVIRONMENT TAILCOV_EMULATOR=${schedule})
endforeach()

# Only that it runs and checks its answers: an emulator's times mean nothing.
add_executable(tailcov-emulated-bench)
target_link_libraries(tailcov-emulated-bench PRIVATE tailcov_gpu_bench ${TAILCOV_EMULATED_LIBRARY})
add_test(NAME Emulated.Benchmark COMMAND tailcov-emulated-bench 30 200 1)
add_test(NAME Emulated.Benchmark.genes COMMAND tailcov-emulated-bench 30 200 1 genes)

include(mutants.cmake)
