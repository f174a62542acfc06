/* What a deck's plasma and lasers ask of the numerics. Private to numerics*.c. */
#ifndef DP_SIM_NUMERICS_PHYSICS_H
#define DP_SIM_NUMERICS_PHYSICS_H

#include "sim/numerics.h"

/* Fills numerics->streams, strongest first, and gives the frequency of all species together. */
dp_status dp_numerics_find_streams(const dp_deck *deck, dp_numerics *numerics,
                                   double *plasma_frequency, dp_error *error);

/* The top of one laser's spectrum in the simulation's frame, in units of 2 pi / dx1. */
double dp_numerics_laser_k1(const dp_deck *deck, int laser);

/* Warns of the predicted NCI, and of a filter or bump that touches a laser. */
void dp_numerics_advise(const dp_deck *deck, dp_numerics *numerics);

#endif
