#include "sim/initial_fields.h"

#include <stdlib.h>

#include "base/scatter.h"
#include "physics/lorentz.h"

enum { PROBES = 512, BATCH_CELLS = 1 << 18 };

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

/* Samples the box, or only its end number `end` (2 * axis + side) if that is not -1. */
static dp_status probe(const dp_deck *deck, int end, double values[6][PROBES], dp_error *error) {
    const dp_deck_grid *grid = &deck->grid;
    for (int n = 0; n < PROBES; n++) {
        double x[3] = {0, 0, 0}, field[6];
        for (int axis = 0; axis < grid->dims; axis++) {
            const double edge = 0.5 / grid->cells[axis];
            const double part = end < 0 || axis != end / 2 ? dp_scatter(0.5, n, axis)
                                : end % 2                  ? 1 - edge
                                                           : edge;
            x[axis] = grid->origin[axis] + part * grid->cells[axis] * grid->spacing[axis];
        }
        DP_TRY(evaluate(deck, 0, x, field, error));
        for (int component = 0; component < 6; component++)
            values[component][n] = field[component];
    }
    return DP_OK;
}

static int ascending(const void *first, const void *second) {
    const double a = *(const double *)first, b = *(const double *)second;
    return (a > b) - (a < b);
}

/* The median, if the middle half of the values lies close to it; else 0. Sorts them. */
static double level_of(double values[PROBES]) {
    qsort(values, PROBES, sizeof *values, ascending);
    const double median = values[PROBES / 2];
    return values[3 * PROBES / 4] - values[PROBES / 4] <= 0.5 * fabs(median) ? median : 0;
}

/* Beyond an open end there is only the uniform part, so any other level there drains away. */
static dp_status warn_of_drain(dp_setup *setup, int end, double largest, dp_error *error) {
    double values[6][PROBES];
    DP_TRY(probe(setup->deck, end, values, error));
    for (int c = 0; c < 6; c++) {
        const double level = level_of(values[c]);
        if (fabs(level - setup->uniform_field[c]) <= 0.1 * largest || level == 0)
            continue;
        dp_numerics_warn(&setup->numerics,
                         "fields: %c%d is %g at the %s end of x%d, but an open end keeps only the "
                         "box's uniform level of %g; the rest will leave as a wave",
                         "EB"[c / 3], c % 3 + 1, level, end % 2 ? "upper" : "lower", end / 2 + 1,
                         setup->uniform_field[c]);
        break;
    }
    return DP_OK;
}

dp_status dp_initial_fields_find_uniform(dp_setup *setup, dp_error *error) {
    const dp_deck *deck = setup->deck;
    double values[6][PROBES], largest = 0;
    DP_TRY(probe(deck, -1, values, error));
    for (int c = 0; c < 6; c++) {
        setup->uniform_field[c] = level_of(values[c]);
        largest = fmax(largest, fmax(-values[c][0], values[c][PROBES - 1]));
    }
    for (int end = 0; end < 2 * deck->grid.dims && has_function(deck); end++)
        if (deck->boundaries.ends[end / 2][end % 2] == DP_OPEN)
            DP_TRY(warn_of_drain(setup, end, largest, error));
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
