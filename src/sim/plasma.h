/* The deck's `species` as particles: at step 0, and as they flow in or the window meets them. */
#ifndef DP_SIM_PLASMA_H
#define DP_SIM_PLASMA_H

#include "sim/sim.h"

/* One species (not a beam) in the simulation's frame, boosted if the deck says so. */
typedef struct {
    double particles; /* in the box at step 0; an estimate for function profiles */
    /* The densest plasma that moves toward -x1 [0], and toward +x1 or not at all [1], among all
     * that the box will see during the run. A density of 0 means none. */
    struct {
        double density, u[3];
    } peak[2];
} dp_plasma_survey;

/* Samples the profiles at a bounded number of points. Needs no MPI. */
dp_status dp_plasma_survey_species(const dp_deck *deck, int species, dp_plasma_survey *survey,
                                   dp_error *error);

/* A place where the species are not neutral, in the simulation's frame. */
typedef struct {
    const char *quantity; /* "charge" or "current"; NULL if none was found */
    double value, x[3];
} dp_plasma_imbalance;

/* Samples the box and the plasma that will come into it. Needs no MPI. */
dp_status dp_plasma_find_imbalance(const dp_deck *deck, dp_plasma_imbalance *found,
                                   dp_error *error);

/* Refuses, as DP_BAD_INPUT, plasma that cannot be run, such as net charge under a boost. */
dp_status dp_plasma_check(const dp_deck *deck, dp_error *error);

/* Sets sim->plasma, for a new run and a restart alike. */
dp_status dp_plasma_create(dp_sim *sim);
void dp_plasma_destroy(dp_sim *sim);

/* Collective. Adds the particles of step 0, and any background to DP_BACKGROUND. */
dp_status dp_plasma_load(dp_sim *sim);

/* Adds the particles that have entered during the step that has just ended, when sim->step and
 * sim->shifted already have their new values. Makes no MPI call. */
dp_status dp_plasma_inject(dp_sim *sim);

#endif
