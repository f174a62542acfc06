/* Warnings about settings that are each valid, but together give wrong physics. */
#ifndef DP_SIM_ADVICE_H
#define DP_SIM_ADVICE_H

#include "sim/setup.h"

/* Adds them to the numerics' warnings, once the uniform field is known. */
void dp_advice_give(dp_setup *setup);

#endif
