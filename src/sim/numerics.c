#include "sim/numerics.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "method/kernels.h"

static dp_stencil make_stencil(const dp_deck_solver *solver, const dp_tuning *tuning) {
    if (solver->kind == DP_HYBRID)
        return dp_stencil_spectral(tuning->has_bump ? tuning->bump : NULL);
    if (solver->kind == DP_YEE)
        return dp_stencil_standard(2);
    if (solver->coefficient_count > 0) {
        dp_stencil stencil = {.pairs = solver->coefficient_count};
        memcpy(stencil.coefficients, solver->coefficients, sizeof stencil.coefficients);
        return stencil;
    }
    return tuning->has_bump ? dp_stencil_customized(solver->order, tuning->bump)
                            : dp_stencil_standard(solver->order);
}

static double step_limit(const dp_deck *deck, const dp_stencil *stencil) {
    double spacing[3], smallest = INFINITY;
    for (int axis = 0; axis < 3; axis++) {
        const bool exists = axis < deck->grid.dims;
        const bool flat =
            deck->grid.cells[axis] == 1 && deck->boundaries.ends[axis][0] == DP_PERIODIC;
        spacing[axis] = exists && !flat ? deck->grid.spacing[axis] : INFINITY;
        if (exists)
            smallest = fmin(smallest, deck->grid.spacing[axis]);
    }
    return fmin(smallest, dp_stencil_courant_limit(stencil, spacing));
}

dp_status dp_numerics_create(const dp_deck *deck, const dp_tuning *kept, dp_numerics *numerics,
                             dp_error *error) {
    const dp_deck_solver *solver = &deck->solver;
    *numerics = (dp_numerics){0};
    dp_tuning *tuning = &numerics->tuning;
    if (kept)
        *tuning = *kept;
    if (solver->bump_choice != DP_AUTO) {
        tuning->has_bump = solver->bump_choice == DP_GIVEN;
        memcpy(tuning->bump, solver->bump, sizeof tuning->bump);
    }
    if (solver->filter_choice != DP_AUTO) {
        tuning->has_filter = solver->filter_choice == DP_GIVEN;
        memcpy(tuning->filter, solver->filter, sizeof tuning->filter);
    }
    const dp_stencil stencil = make_stencil(solver, tuning);
    numerics->dt_limit = step_limit(deck, &stencil);
    if (deck->time.dt_choice != DP_AUTO)
        tuning->dt = deck->time.dt;
    else if (!kept)
        tuning->dt = 0.95 * numerics->dt_limit;
    if (tuning->dt > numerics->dt_limit * (1 + 1e-12))
        return dp_fail(error, DP_BAD_INPUT,
                       "%s: time.dt = %.6g is above this solver's Courant limit of %.6g; use a "
                       "smaller step, or dt = \"auto\"",
                       dp_deck_locate(deck, "time.dt"), tuning->dt, numerics->dt_limit);
    numerics->steps = deck->time.steps >= 0
                          ? deck->time.steps
                          : (int64_t)ceil(deck->time.stop / tuning->dt * (1 - 1e-13));
    numerics->kernels = dp_allocate(1, sizeof *numerics->kernels, "the filter kernels", error);
    if (!numerics->kernels)
        return DP_FAILED;
    DP_TRY(dp_kernels_design(&stencil, tuning->has_filter ? tuning->filter : NULL, solver->reach,
                             numerics->kernels, error));
    numerics->pairs = stencil.pairs;
    memcpy(numerics->coefficients, stencil.coefficients, sizeof numerics->coefficients);
    numerics->corrects = stencil.pairs != 1 || tuning->has_filter;
    numerics->reach = dp_kernels_reach(numerics->kernels);
    for (int axis = 0; axis < 3; axis++)
        numerics->smoothing_reach[axis] =
            dp_binomial_kernel(solver->smoothing.passes[axis], solver->smoothing.compensate,
                               numerics->smoothing[axis]);
    return DP_OK;
}

void dp_numerics_destroy(dp_numerics *numerics) {
    free(numerics->kernels);
    numerics->kernels = NULL;
}

void dp_numerics_response(const dp_numerics *numerics, dp_response response, double k1,
                          double value[2]) {
    value[1] = 0;
    if (response == DP_RESPONSE_H) {
        value[0] = dp_kernels_h(numerics->kernels, k1);
    } else if (response == DP_RESPONSE_G) {
        value[0] = dp_kernels_g(numerics->kernels, k1);
    } else {
        /* i [k1] times the half-cell shift exp(+-i pi k1) */
        const double derivative = dp_numerics_k1(numerics, k1);
        value[0] = (response == DP_RESPONSE_FORWARD ? -1 : 1) * derivative * sin(M_PI * k1);
        value[1] = derivative * sin(M_PI * (0.5 - k1));
    }
}

double dp_numerics_k1(const dp_numerics *numerics, double k1) {
    return dp_stencil_k1(&numerics->kernels->stencil, k1);
}
