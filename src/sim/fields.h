/* The field solver's part of a step. All are collective. */
#ifndef DP_SIM_FIELDS_H
#define DP_SIM_FIELDS_H

#include "sim/sim.h"

/* Derives B_ahead from E and B at t = 0, and fills the guards. */
dp_status dp_fields_start(dp_sim *sim);

/* Advances E, B and B_ahead by a step. The guards of B and B_ahead are left to the caller, who can
 * overlap their exchange with other work. */
dp_status dp_fields_advance(dp_sim *sim);

dp_status dp_fields_fill_guards(dp_sim *sim);

/* Smooths E and B if the deck asks for it at this step. */
dp_status dp_fields_smooth_if_due(dp_sim *sim);

#endif
