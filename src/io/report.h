/* run.json. */
#ifndef DP_IO_REPORT_H
#define DP_IO_REPORT_H

#include "io/files.h"
#include "sim/sim.h"

/* What the time loop has cost. */
typedef struct {
    double phases[DP_PHASE_COUNT];
    int64_t bytes_exchanged, peak_memory_bytes;
} dp_costs;

/* This rank's costs since the simulation was made. */
dp_status dp_costs_sample(dp_sim *sim, dp_costs *costs);

/* Collective. The costs since `start`: seconds of the slowest rank, bytes summed over ranks. */
dp_status dp_costs_total(dp_sim *sim, const dp_costs *start, dp_costs *costs);

dp_path dp_report_path(const char *directory);

/* For one rank. `state` is "running", "finished", "stopped" or "failed". */
dp_status dp_report_write(const dp_sim *sim, const char *directory, const char *state,
                          const dp_run_result *result, const dp_costs *costs, dp_error *error);

/* Whether the directory's report is that of a run that began and did not finish. */
bool dp_report_says_unfinished(const char *directory);

#endif
