#include "sim/beam.h"

dp_status dp_beams_load(dp_sim *sim) {
    for (int s = 0; s < sim->deck->species_count; s++)
        if (sim->deck->species[s].is_beam)
            return dp_fail(sim->error, DP_BAD_INPUT, "%s: `beam` is not built yet",
                           sim->deck->path);
    return DP_OK;
}
