add_executable(tailcov-minimal minimal.cpp)
target_link_libraries(tailcov-minimal PRIVATE tailcov::tailcov)
add_test(NAME Example.Minimal COMMAND tailcov-minimal)

add_executable(tailcov-compare compare.cpp)
target_link_libraries(tailcov-compare PRIVATE tailcov::io Eigen3::Eigen)
add_test(NAME Example.CompareWithTheTruth COMMAND tailcov-compare)
add_test(NAME Example.CompareOnHeldOutRows
         COMMAND tailcov-compare ${PROJECT_SOURCE_DIR}/tests/golden/wide.csv)
