/* The deck's `fields`, in the simulation's frame. */
#ifndef DP_SIM_INITIAL_FIELDS_H
#define DP_SIM_INITIAL_FIELDS_H

#include "sim/sim.h"

/* Each component of E and B that is the same all over the box, or 0. */
dp_status dp_initial_fields_find_uniform(const dp_deck *deck, double uniform[6], dp_error *error);

/* Sets the owned cells of E and B. */
dp_status dp_initial_fields_load(dp_sim *sim);

#endif
