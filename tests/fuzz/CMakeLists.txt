foreach(name table model)
  add_executable(tailcov-fuzz-${name} ${name}_fuzzer.cpp)
  target_link_libraries(tailcov-fuzz-${name} PRIVATE tailcov_archive PkgConfig::libzip)
  target_link_options(tailcov-fuzz-${name} PRIVATE -fsanitize=fuzzer)
  target_compile_definitions(tailcov-fuzz-${name} PRIVATE
                             TAILCOV_TESTS_DIR="${CMAKE_CURRENT_SOURCE_DIR}/..")
endforeach()
