/* What the time loop has cost. */
#ifndef DP_IO_COSTS_H
#define DP_IO_COSTS_H

#include "sim/sim.h"

typedef struct {
    double phases[DP_PHASE_COUNT];
    int64_t bytes_exchanged, peak_memory_bytes;
} dp_costs;

/* This rank's costs since the simulation was made. */
dp_status dp_costs_sample(dp_sim *sim, dp_costs *costs);

/* Collective. The costs since `start`: seconds of the slowest rank, bytes summed over ranks. */
dp_status dp_costs_total(dp_sim *sim, const dp_costs *start, dp_costs *costs);

#endif
