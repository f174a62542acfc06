/* Sources at open ends. Charge that leaves the box is carried straight through the absorbing
 * layer, so that none piles up at the end and continuity holds everywhere. */
#ifndef DP_SIM_OPEN_ENDS_H
#define DP_SIM_OPEN_ENDS_H

#include "sim/sim.h"

/* For a component of J, or a charge density: in the layers, the current normal to an end is held at
 * its value on that end, and anything else is zeroed. Ahead of a moving window all is zeroed,
 * since that layer becomes the box. */
dp_status dp_open_ends_continue(dp_sim *sim, int array);

/* To go round the push. The held current builds a normal E in the layer, to which the plasma there
 * cannot respond; slow plasma that felt it on its way in would be unstable, as in a Pierce diode.
 * So it is hidden from the particles, in DP_SCRATCH, and brought back afterwards. */
dp_status dp_open_ends_hide_field(dp_sim *sim);
dp_status dp_open_ends_restore_field(dp_sim *sim);

#endif
