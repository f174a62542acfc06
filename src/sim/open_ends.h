/* Sources at open ends. Charge that leaves the box is kept in the layer's part of DP_BACKGROUND and
 * carried outward at the speed of light, so that none piles up and continuity holds everywhere.
 * Carried at once, it would drive the waves that run along the layer, which no layer absorbs, and a
 * fast flow would be unstable. Ahead of a moving window it stands, as that layer becomes the box.
 */
#ifndef DP_SIM_OPEN_ENDS_H
#define DP_SIM_OPEN_ENDS_H

#include "sim/sim.h"

/* For a component of J, once a step, or for DP_RHO: replaces its values in the layers by those of
 * the outgoing charge. */
dp_status dp_open_ends_continue(dp_sim *sim, int array);

/* To go round the push. That current builds a normal E in the layer, to which the plasma there
 * cannot respond; slow plasma that felt it on its way in would be unstable, as in a Pierce diode.
 * So it is hidden from the particles, in DP_SCRATCH, and brought back afterwards. */
dp_status dp_open_ends_hide_field(dp_sim *sim);
dp_status dp_open_ends_restore_field(dp_sim *sim);

#endif
