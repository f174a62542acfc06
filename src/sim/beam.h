/* The deck's beams. */
#ifndef DP_SIM_BEAM_H
#define DP_SIM_BEAM_H

#include "sim/sim.h"

/* Refuses, as DP_BAD_INPUT, a beam that misses the box, and warns of particles that do. Needs the
 * setup's numerics and lead-in, and no MPI. */
dp_status dp_beams_check(dp_setup *setup, dp_error *error);

/* Collective. Adds every beam's particles, and their own fields at the start to the owned cells of
 * E and B. Called after dp_plasma_load. */
dp_status dp_beams_load(dp_sim *sim);

#endif
