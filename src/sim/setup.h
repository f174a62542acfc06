/* Everything about a run that is known before any state is allocated. Needs no MPI. */
#ifndef DP_SIM_SETUP_H
#define DP_SIM_SETUP_H

#include "sim/lead_in.h"
#include "sim/numerics.h"

typedef enum {
    DP_HALO_E,
    DP_HALO_B, /* B and B_ahead */
    DP_HALO_CURRENT_SUM,
    DP_HALO_CURRENT,     /* as far as the filter and smoothing reach */
    DP_HALO_CHARGE_SUM,  /* DP_SCRATCH */
    DP_HALO_DENSITY_SUM, /* DP_SCRATCH, mirrored evenly at walls */
    DP_HALO_CHARGE,      /* DP_RHO, as far as the filter and smoothing reach */
    DP_HALO_SHIFT,       /* DP_SCRATCH, one cell along x1, for the window */
    DP_HALO_COUNT
} dp_halo;

typedef struct {
    const dp_deck *deck;
    dp_survey survey;
    dp_numerics numerics;
    dp_lead_in lead_in;
    dp_domain domain;
    dp_line_transform transform; /* its sizes; the responses are the simulation's */
    bool uses[DP_ARRAY_COUNT];
    double uniform_field[6]; /* the level of E and B that most of the box is near, or 0 */
    double particles;        /* in the whole box at step 0; an estimate for function profiles */
    dp_memory memory;        /* an estimate for this rank */
} dp_setup;

/* `kept` is as for dp_numerics_create. DP_BAD_INPUT lists every mistake found, one to a line.
 * Destroy the setup after a failure too. */
dp_status dp_setup_create(const dp_deck *deck, const dp_tuning *kept, dp_precision precision,
                          int rank_count, int rank, dp_setup *setup, dp_error *error);
void dp_setup_destroy(dp_setup *setup);

/* For setup->memory, once the domain and the arrays are chosen. */
dp_memory dp_setup_memory(const dp_setup *setup, dp_precision precision);

/* Whether either end of the axis is open. */
bool dp_setup_is_open(const dp_setup *setup, int axis);

/* The plan of one of the run's exchanges. A step does the first four once each, but
 * DP_HALO_CURRENT only if dp_setup_current_needs_halo. */
dp_status dp_setup_plan(const dp_setup *setup, dp_halo halo, dp_plan *plan, dp_error *error);
bool dp_setup_current_needs_halo(const dp_setup *setup);

/* The field and current values that this rank sends to others in a plain step. */
dp_status dp_setup_halo_values(const dp_setup *setup, int64_t *values, dp_error *error);

#endif
