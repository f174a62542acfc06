#include "sim/laser.h"

dp_status dp_lasers_create(dp_sim *sim) {
    if (sim->deck->laser_count > 0)
        return dp_fail(sim->error, DP_BAD_INPUT, "%s: `laser` is not built yet", sim->deck->path);
    return DP_OK;
}

void dp_lasers_destroy(dp_sim *sim) {
    sim->lasers = NULL;
}

dp_status dp_lasers_launch(dp_sim *sim) {
    (void)sim;
    return DP_OK;
}

dp_status dp_lasers_drive(dp_sim *sim, bool magnetic) {
    (void)sim;
    (void)magnetic;
    return DP_OK;
}
