/* The deck's beams. */
#ifndef DP_SIM_BEAM_H
#define DP_SIM_BEAM_H

#include "sim/sim.h"

/* Lists a beam that misses the box as a mistake, and warns of particles that do. Needs the setup's
 * numerics and lead-in, and no MPI. */
void dp_beams_check(dp_setup *setup, dp_error *mistakes);

/* Collective. Adds every beam's particles, and their own fields at the start to the owned cells of
 * E and B. Called after dp_plasma_load. */
dp_status dp_beams_load(dp_sim *sim);

#endif
