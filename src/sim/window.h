/* The moving window. */
#ifndef DP_SIM_WINDOW_H
#define DP_SIM_WINDOW_H

#include "sim/sim.h"

/* The whole cells that the window has moved by `step`. It rises by at most 1 a step. */
int64_t dp_window_cells(const dp_deck *deck, double dt, int64_t step);

/* The window's speed at the current step: 0 before it starts and once it has stopped. */
double dp_window_speed(const dp_sim *sim);

/* Collective. Moves every lasting array one cell toward -x1, on the device. */
dp_status dp_window_shift_fields(dp_sim *sim);

#endif
