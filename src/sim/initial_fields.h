/* The deck's `fields`, in the simulation's frame. */
#ifndef DP_SIM_INITIAL_FIELDS_H
#define DP_SIM_INITIAL_FIELDS_H

#include "sim/sim.h"

/* Sets setup->uniform_field: for each component, the level that most of the box is near, or 0. */
dp_status dp_initial_fields_find_uniform(dp_setup *setup, dp_error *error);

/* Sets the owned cells of E and B. */
dp_status dp_initial_fields_load(dp_sim *sim);

#endif
