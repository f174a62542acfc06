add_library(emulator_test_main OBJECT main.cpp)
target_link_libraries(emulator_test_main PUBLIC driftpic_emulator PkgConfig::CHECK)

add_executable(emulator_selftest kernels.cpp runtime.cpp libraries.cpp counters.cpp)
target_link_libraries(emulator_selftest PRIVATE emulator_test_main)
add_test(NAME emulator COMMAND emulator_selftest)

if(TARGET driftpic_emulator_checks)
  add_executable(emulator_accesses accesses.cpp)
  target_link_libraries(emulator_accesses PRIVATE emulator_test_main driftpic_emulator_checks)
  add_test(NAME emulator_accesses COMMAND emulator_accesses)
endif()

add_executable(emulator_ranks ranks.cpp)
target_link_libraries(emulator_ranks PRIVATE driftpic_emulator)

# Open MPI on one small machine, as any user.
set(mpi_environment OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
  OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
  OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_odls_base_sigkill_timeout=0)

# A faulty scenario ends every rank, so each is a test of its own, judged by its message.
function(add_rank_test scenario ranks expected)
  add_test(NAME emulator_nccl_${scenario} COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG}
    ${ranks} ${MPIEXEC_PREFLAGS} $<TARGET_FILE:emulator_ranks> ${scenario})
  set_tests_properties(emulator_nccl_${scenario} PROPERTIES
    PASS_REGULAR_EXPRESSION "${expected}" FAIL_REGULAR_EXPRESSION "check failed" TIMEOUT 120
    ENVIRONMENT "${mpi_environment}")
endfunction()
add_rank_test(correct 3 "all checks passed")
add_rank_test(ungrouped 3 "NCCL deadlock: 3 ranks")
add_rank_test(mismatched 2 "NCCL mismatch")
