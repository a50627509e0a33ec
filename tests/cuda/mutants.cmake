# Mistakes that are put into the CUDA code on purpose, to show that the tests catch them.
#
# add_mutant(NAME FILE RIGHT WRONG TEST MESSAGE) builds the emulated tests with RIGHT replaced by WRONG
# in a copy of src/cuda/FILE. It passes if TEST then fails, and prints MESSAGE. The copy's object is
# linked first, so its functions take the place of the library's, for callers outside their unity file.
function(add_mutant name file right wrong test message)
  set(original ${PROJECT_SOURCE_DIR}/src/cuda/${file})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${original})
  file(READ ${original} source)
  string(REPLACE "${right}" "${wrong}" mutated "${source}")
  if(mutated STREQUAL source)
    message(FATAL_ERROR "The mutant ${name} is out of date: ${file} has no '${right}'")
  endif()
  set(copy ${CMAKE_CURRENT_BINARY_DIR}/mutants/${name}.cpp)
  file(CONFIGURE OUTPUT ${copy} CONTENT "@mutated@" @ONLY)

  add_library(tailcov_mutant_${name} OBJECT ${copy})
  set_target_properties(tailcov_mutant_${name} PROPERTIES UNITY_BUILD OFF)
  optimise_lightly(tailcov_mutant_${name})
  target_link_libraries(tailcov_mutant_${name} PRIVATE tailcov_emulator_headers)
  add_executable(tailcov-mutant-${name} $<TARGET_OBJECTS:tailcov_mutant_${name}>)
  target_link_options(tailcov-mutant-${name} PRIVATE LINKER:--allow-multiple-definition)
  target_link_libraries(tailcov-mutant-${name} PRIVATE
                        tailcov_gpu_tests tailcov_common_tests ${TAILCOV_EMULATED_LIBRARY})
  add_test(NAME Mutant.${name} COMMAND sh -c "! \"$0\" --gtest_filter=${test}"
                                       $<TARGET_FILE:tailcov-mutant-${name}>)
  set_tests_properties(Mutant.${name} PROPERTIES PASS_REGULAR_EXPRESSION "${message}")
endfunction()

if(NOT TAILCOV_FINDS_RACES)
  return()
endif()

set(odd_sizes DeviceScan.KeepsTheCpusPairsAtOddSizes)
add_mutant(FragmentIndex threshold/fused_screen.cu "[a % 2 * 2 + b % 2]" "[b % 2 * 2 + a % 2]"
           ${odd_sizes} "FAILED  . ${odd_sizes}")
add_mutant(Barrier threshold/fused_screen.cu "__syncthreads()" "" ${odd_sizes} "a race in shared memory")
add_mutant(AsyncWait threshold/fused_screen.cu "ptx::cp_async_wait<kStages - 2>()" ""
           ${odd_sizes} "no wait for a cp.async")
add_mutant(StreamWait device/transfer.cpp "device_.stream().wait_for(pinned.transferred)" ""
           DeviceInput.ArrivesInPiecesInEitherOrder "no wait between two streams")

# A card has more multiprocessors than these two checks have tiles, and each must still see the fault.
add_mutant(TileStride threshold/fused_screen.cu "static_cast<int>(gridDim.x)" "static_cast<int>(2 * gridDim.x)"
           DeviceFit.PassesTheFirstUseCheckWithEachScreen:DeviceFit.PassesTheSelfTest
           "does not match the CPU's.*cuda  fit, several tiles, 130 x 400 *FAILED")
set_tests_properties(Mutant.TileStride PROPERTIES ENVIRONMENT TAILCOV_EMULATOR=many-multiprocessors)
