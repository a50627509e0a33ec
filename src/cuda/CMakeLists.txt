# The rest of the library compiles to the same objects with CUDA and without.
if(NOT TAILCOV_HAS_CUDA)
  add_library(tailcov_cuda_host OBJECT absent.cpp)
  target_link_libraries(tailcov_cuda_host PRIVATE tailcov_internal)
  return()
endif()

add_library(tailcov_cuda_headers INTERFACE)
target_include_directories(tailcov_cuda_headers SYSTEM INTERFACE ${CUDAToolkit_INCLUDE_DIRS})
target_link_libraries(tailcov_cuda_headers INTERFACE tailcov_headers)

add_library(tailcov_cuda_host OBJECT
  cuda_backend.cpp
  device/current_device.cpp
  device/device.cpp
  device/memory_ops.cpp
  device/resources.cpp
  device/shared_library.cpp
  device/status.cpp
  device/stream.cpp
  device/transfer.cpp
  discovery.cpp
  linalg/blas.cpp
  linalg/dense_ops.cpp
  linalg/solver.cpp
  model/resident_model.cpp
  model/scatter.cpp
  threshold/candidate_solver.cpp
  threshold/pairs.cpp
  threshold/scan.cpp
  threshold/screen.cpp
  threshold/shared_scan.cpp
  threshold/threshold_ops.cpp)
target_link_libraries(tailcov_cuda_host PRIVATE tailcov_internal tailcov_cuda_headers)
list(JOIN CMAKE_CUDA_ARCHITECTURES ", " architectures)
target_compile_definitions(tailcov_cuda_host PRIVATE
  TAILCOV_CUDA_LIBRARY_DIR="${CUDAToolkit_LIBRARY_DIR}"
  TAILCOV_CUDA_ARCHITECTURES="${architectures}")

set(own_kernels
  device/convert.cu
  linalg/algebra.cu
  model/sparse_rows.cu
  statistics/column_ops.cu
  statistics/huber_ops.cu
  statistics/kendall_ops.cu
  threshold/cublas_screen.cu
  threshold/fused_screen.cu
  threshold/quantise.cu
  threshold/recheck.cu
  threshold/sparse_correlation.cu)
list(TRANSFORM own_kernels PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
# CMake has no unity build for CUDA before 3.31, so this writes the one file that includes them all.
if(CMAKE_UNITY_BUILD)
  list(TRANSFORM own_kernels REPLACE ".+" "#include \"\\0\"" OUTPUT_VARIABLE includes)
  list(JOIN includes "\n" includes)
  set(own_kernels ${CMAKE_CURRENT_BINARY_DIR}/own_kernels.cu)
  file(CONFIGURE OUTPUT ${own_kernels} CONTENT "${includes}\n")
endif()

# A register spill in one of our kernels fails the build. algorithms.cu is exempt: it holds only
# Thrust's kernels, and NVIDIA's sort and scan spill a few bytes on some architectures.
set_source_files_properties(${own_kernels} PROPERTIES
                            COMPILE_OPTIONS -Xptxas=--warn-on-spills,--warning-as-error)
add_library(tailcov_cuda_kernels OBJECT ${CMAKE_CURRENT_SOURCE_DIR}/algorithms.cu ${own_kernels})
target_link_libraries(tailcov_cuda_kernels PRIVATE tailcov_headers)
