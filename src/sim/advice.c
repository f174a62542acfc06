#include "sim/advice.h"

#include <string.h>

#include "sim/plasma.h"

static void warn_of_pusher(dp_setup *setup) {
    const bool across =
        setup->uniform_field[DP_B1 + 1] != 0 || setup->uniform_field[DP_B1 + 2] != 0;
    if (setup->deck->particles.pusher == DP_BORIS && setup->numerics.stream_count > 0 && across)
        dp_numerics_warn(&setup->numerics,
                         "the Boris pusher does not balance E and v x B in a fast flow across a "
                         "magnetic field; set particles.pusher = \"vay\" or \"higuera-cary\"");
}

static dp_status warn_of_window_current(dp_setup *setup, dp_error *error) {
    dp_plasma_imbalance found = {0};
    if (setup->deck->window.enabled)
        DP_TRY(dp_plasma_find_imbalance(setup->deck, &found, error));
    if (found.quantity && strcmp(found.quantity, "current") == 0)
        dp_numerics_warn(&setup->numerics,
                         "the plasma carries a net current, which flows freely ahead of the window "
                         "but oscillates inside it, so the densities that enter will be wrong; "
                         "give the species a return current");
    return DP_OK;
}

dp_status dp_advice_give(dp_setup *setup, dp_error *error) {
    warn_of_pusher(setup);
    return warn_of_window_current(setup, error);
}
