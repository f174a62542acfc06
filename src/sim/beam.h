/* The deck's beams. */
#ifndef DP_SIM_BEAM_H
#define DP_SIM_BEAM_H

#include "sim/sim.h"

/* Collective. Adds every beam's particles, and their own fields at t = 0 to the owned cells of E
 * and B. Called after dp_plasma_load. */
dp_status dp_beams_load(dp_sim *sim);

#endif
