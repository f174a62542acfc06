/* The fixed charge that neutralises the species: minus their deposited charge, so that Gauss's law
 * holds for plasma that appears without fields. */
#ifndef DP_SIM_BACKGROUND_H
#define DP_SIM_BACKGROUND_H

#include "sim/sim.h"

/* Collective. Neutralises the plasma of step 0, and sets sim->has_background. */
dp_status dp_background_load(dp_sim *sim);

/* Collective. Neutralises the plane of nodes that a shift of the window has just brought into the
 * box, once the particles have migrated. */
dp_status dp_background_extend(dp_sim *sim);

#endif
