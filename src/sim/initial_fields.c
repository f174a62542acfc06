#include "sim/initial_fields.h"

#include <stdlib.h>

#include "physics/lorentz.h"

enum { UNIFORM_PROBES = 512, BATCH_CELLS = 1 << 18 };

/* Under a boost the deck gives the lab frame's field, taken as constant in lab time. */
static dp_status evaluate(const dp_deck *deck, double time, const double at[3], double field[6],
                          dp_error *error) {
    const dp_boost boost = dp_boost_make(deck->boost.gamma);
    const double x[3] = {boost.gamma * (at[0] + boost.beta * time), at[1], at[2]};
    DP_TRY(dp_profile_evaluate(deck, &deck->fields.e, x, field, error));
    DP_TRY(dp_profile_evaluate(deck, &deck->fields.b, x, field + 3, error));
    dp_boost_fields(boost, field, field + 3);
    return DP_OK;
}

static bool has_function(const dp_deck *deck) {
    return deck->fields.e.is_function || deck->fields.b.is_function;
}

dp_status dp_initial_fields_find_uniform(const dp_deck *deck, double uniform[6], dp_error *error) {
    /* Irrational strides, so that no wave that fits the box hides between the probes. */
    static const double stride[3] = {0.8191725133961645, 0.6710436067037893, 0.5497004779019703};
    const dp_deck_grid *grid = &deck->grid;
    for (int probe = 0; probe < (has_function(deck) ? UNIFORM_PROBES : 1); probe++) {
        double x[3] = {0, 0, 0}, field[6];
        for (int axis = 0; axis < grid->dims; axis++)
            x[axis] = grid->origin[axis] +
                      fmod(0.5 + probe * stride[axis], 1) * grid->cells[axis] * grid->spacing[axis];
        DP_TRY(evaluate(deck, 0, x, field, error));
        for (int component = 0; component < 6; component++)
            uniform[component] =
                probe == 0 || uniform[component] == field[component] ? field[component] : 0;
    }
    return DP_OK;
}

static dp_status sample(dp_sim *sim, int array, dp_box box, double *values) {
    int cell[3];
    for (cell[2] = box.lo[2]; cell[2] < box.hi[2]; cell[2]++)
        for (cell[1] = box.lo[1]; cell[1] < box.hi[1]; cell[1]++)
            for (cell[0] = box.lo[0]; cell[0] < box.hi[0]; cell[0]++) {
                double x[3], field[6];
                for (int axis = 0; axis < 3; axis++)
                    x[axis] = dp_sim_position(
                        sim, axis, cell[axis] + 0.5 * dp_array_is_staggered(array, axis));
                DP_TRY(evaluate(sim->deck, dp_sim_time(sim), x, field, sim->error));
                *values++ = field[array];
            }
    return DP_OK;
}

static dp_status write_samples(dp_sim *sim, int array, dp_box box, int rows, double *values) {
    for (int k = box.lo[2]; k < box.hi[2]; k++)
        for (int j = box.lo[1]; j < box.hi[1]; j += rows) {
            const dp_box batch =
                dp_box_slab(dp_box_slab(box, 2, k, k + 1), 1, j, dp_min(j + rows, box.hi[1]));
            DP_TRY(sample(sim, array, batch, values));
            DP_TRY(DP_DO(sim->backend, write, array, batch, values, false));
        }
    return DP_OK;
}

static dp_status load_functions(dp_sim *sim, dp_box box) {
    if (!has_function(sim->deck))
        return DP_OK;
    const int width = dp_box_width(box, 0);
    const int rows = dp_min(dp_ceil_div(BATCH_CELLS, width), dp_box_width(box, 1));
    double *values =
        dp_allocate((size_t)width * (size_t)rows, sizeof *values, "initial fields", sim->error);
    dp_status status = values ? DP_OK : DP_FAILED;
    for (int array = DP_E1; array < DP_B1_AHEAD && status == DP_OK; array++)
        status = write_samples(sim, array, box, rows, values);
    free(values);
    return status;
}

/* The absorbing layers start with the uniform part alone: a profile need not be defined there. */
dp_status dp_initial_fields_load(dp_sim *sim) {
    const dp_domain *domain = &sim->setup.domain;
    for (int array = DP_E1; array < DP_B1_AHEAD; array++) {
        const dp_move fill =
            dp_move_fill(array, domain->layout.owned, sim->setup.uniform_field[array]);
        DP_TRY(DP_DO(sim->backend, move, &fill));
    }
    return load_functions(sim, dp_domain_visible(domain));
}
