add_executable(tailcov-measure measure.cpp)
target_link_libraries(tailcov-measure PRIVATE tailcov::io tailcov_internal ${CMAKE_DL_LIBS})
