add_library(weft_test_main STATIC support/main.cpp)
target_include_directories(weft_test_main PUBLIC ${PROJECT_SOURCE_DIR} ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(weft_test_main PUBLIC weft_with_Catch2)
target_compile_options(weft_test_main PRIVATE -O0 -g0 -fno-sanitize=all)

add_library(weft_harness STATIC support/harness.cpp support/legs.cpp support/network.cpp support/random_model.cpp)
target_include_directories(weft_harness PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(weft_harness PUBLIC weft_kernel)
target_compile_options(weft_harness PRIVATE -O1)

# The reference simulator and its models link nothing, so they cannot include the kernel.
add_library(weft_reference STATIC support/reference/recipe.cpp support/reference/simulator.cpp)
target_include_directories(weft_reference PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_compile_options(weft_reference PRIVATE -O1)
add_library(weft_reference_on_weft STATIC support/reference_on_weft.cpp)
target_link_libraries(weft_reference_on_weft PUBLIC weft_reference weft_harness)
target_compile_options(weft_reference_on_weft PRIVATE -O1)

# One program per folder of tests: test/NAME/**.cpp becomes NAME_tests.
function(weft_add_tests name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${name}/*.cpp)
  if(${name}_left_out)
    list(FILTER sources EXCLUDE REGEX "${${name}_left_out}")
  endif()
  if(sources)
    add_executable(${name}_tests ${sources})
    target_link_libraries(${name}_tests PRIVATE weft_test_main ${ARGN})
    # Assertion macros are slow to optimise, the more so under a sanitizer, and the code under test is in
    # the libraries.
    target_compile_options(${name}_tests PRIVATE -O1)
    if(WEFT_SANITIZE)
      target_compile_options(${name}_tests PRIVATE -Og)
    endif()
    add_test(NAME ${name} COMMAND ${name}_tests ${${name}_filter} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  endif()
endfunction()

weft_add_tests(numa weft_numa)
weft_add_tests(comm weft_harness)
# These take as long as all the kernel's other tests, and so run beside them.
set(longest "random models give the sequential result on *")
set(kernel_filter "~${longest}")
# ThreadSanitizer has nothing to find where one thread does all, and these are the slowest of that kind.
if(WEFT_SANITIZE STREQUAL "thread")
  set(longest "* on real threads")
  set(kernel_filter "~${longest}" "~random models give *" "~reference models give *")
  set(kernel_left_out "/(codec|distributions|layout_and_options|members|numbers|partition|queues|text)_test.cpp$")
endif()
weft_add_tests(kernel weft_harness weft_reference_on_weft)
add_test(NAME kernel_random COMMAND kernel_tests ${longest} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
weft_add_tests(study weft_cli)
weft_add_tests(models weft_models weft_harness)
weft_add_tests(manycore weft_manycore weft_models weft_harness)

# One test per file of end-to-end tests: test/e2e/test_NAME.py becomes e2e_NAME. Debian's pytest
# belongs to /usr/bin/python3, which may not be first on PATH.
find_program(WEFT_PYTHON python3 HINTS /usr/bin REQUIRED)
file(GLOB e2e_files CONFIGURE_DEPENDS e2e/test_*.py)
foreach(file IN LISTS e2e_files)
  cmake_path(GET file STEM stem)
  string(REGEX REPLACE "^test_" "e2e_" name ${stem})
  add_test(NAME ${name} COMMAND ${WEFT_PYTHON} -B -m pytest -q -rs -p no:cacheprovider ${file})
  set_tests_properties(${name} PROPERTIES LABELS e2e RUN_SERIAL ON ENVIRONMENT WEFT=${PROJECT_BINARY_DIR}/weft)
endforeach()
# The others want all the cores, but these only compare answers, and expect nothing of timing or pinning.
set(sharing analyze circuits compile configs configure goal large_input layers models partition report_findings
  statistics transport)
list(TRANSFORM sharing PREPEND e2e_)
set_tests_properties(${sharing} PROPERTIES RUN_SERIAL OFF)
# Without root all their cases skip, and ctest should not call that a pass.
set_tests_properties(e2e_hosts e2e_quota e2e_setup e2e_slurm PROPERTIES SKIP_REGULAR_EXPRESSION "\n[0-9]+ skipped in ")

# programs/NAME.cpp, with the libraries that follow.
function(weft_add_program name optimisation)
  add_executable(${name} programs/${name}.cpp)
  target_link_libraries(${name} PRIVATE ${ARGN})
  target_compile_options(${name} PRIVATE ${optimisation})
endfunction()

# A model binary of the tests' own. The end-to-end tests find it at test/ beside the weft program.
add_executable(hazard_models programs/hazard_models.cpp)
target_include_directories(hazard_models PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(hazard_models PRIVATE weft_cli)
target_compile_options(hazard_models PRIVATE -O1)

# For e2e/test_transport.py, which starts it under mpirun.
add_executable(transport_checks programs/transport_checks.cpp)
target_link_libraries(transport_checks PRIVATE weft_comm weft_numa)

# For e2e/test_ranks.py, which preloads it.
add_library(funneled_mpi MODULE programs/funneled_mpi.cpp)

# For e2e/test_unattended.py, e2e/test_resume.py and e2e/test_parts.py.
weft_add_program(unattended_models -O0 weft_cli)

# For e2e/test_studies.py.
weft_add_program(study_models -O0 weft::weft)

# For e2e/test_statistics.py.
weft_add_program(queue_model -O1 weft::weft)

# For e2e/test_large_input.py.
weft_add_program(input_model -O0 weft::weft)

# For e2e/test_faults.py and e2e/test_time.py.
weft_add_program(faulty_models -O1 weft::weft)

# Every reader as a function over bytes: for a seeded mutation test, and for scripts/fuzz.sh.
add_library(weft_fuzz_targets STATIC fuzz/targets.cpp fuzz/checkpoint_targets.cpp fuzz/goal_target.cpp
  fuzz/libfuzzer.cpp)
target_include_directories(weft_fuzz_targets PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(weft_fuzz_targets PUBLIC weft_kernel)
target_compile_options(weft_fuzz_targets PRIVATE $<$<CONFIG:Release>:-O0>)
add_executable(fuzz_tests fuzz/mutation_test.cpp)
target_link_libraries(fuzz_tests PRIVATE weft_fuzz_targets weft_models weft_cli)
add_test(NAME fuzz COMMAND fuzz_tests WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
# Of weft_cli and weft_models it takes the readers alone: the rest is slow to compile with sanitizers.
option(WEFT_FUZZ "Build the libFuzzer program, which needs Clang" OFF)
if(WEFT_FUZZ)
  file(GLOB readers CONFIGURE_DEPENDS ../kernel/cli/*config.cpp ../kernel/tools/*.cpp ../models/*/scenario.cpp
    ../models/epidemic/network.cpp ../models/logic/netlist.cpp ../models/logic/vectors.cpp)
  foreach(name block_parser labels program reader scanner splitter)
    list(APPEND readers ../models/goal/${name}.cpp)
  endforeach()
  add_executable(weft_fuzz ${readers})
  target_link_libraries(weft_fuzz PRIVATE weft_fuzz_targets weft_with_fmt weft_with_nlohmann_json weft_with_tomlplusplus)
  target_link_options(weft_fuzz PRIVATE -fsanitize=fuzzer)
endif()

# For e2e/test_embed.py. It sees only what a user's program does.
weft_add_program(embedding -O0 weft::weft MPI::MPI_CXX)
