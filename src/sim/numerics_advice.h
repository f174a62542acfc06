/* Warnings about what the solver will do to a deck's plasma and lasers. */
#ifndef DP_SIM_NUMERICS_ADVICE_H
#define DP_SIM_NUMERICS_ADVICE_H

#include "sim/numerics.h"

/* Warns of the predicted NCI, of a drift that the method does not cover, and of a filter or bump
 * that touches a laser. */
void dp_numerics_advise(const dp_deck *deck, const dp_survey *survey, dp_numerics *numerics);

#endif
