/* Sources at open ends. Charge that leaves the box is carried straight through the absorbing
 * layer, so that none piles up at the end and continuity holds everywhere. */
#ifndef DP_SIM_OPEN_ENDS_H
#define DP_SIM_OPEN_ENDS_H

#include "sim/sim.h"

/* For a component of J, or a charge density: in the layers, the current normal to an end is held at
 * its value on that end, and anything else is zeroed. */
dp_status dp_open_ends_continue(dp_sim *sim, int array);

#endif
