#include "sim/background.h"

#include <float.h>

#include "base/agree.h"
#include "sim/plasma.h"
#include "sim/plasma_profile.h"

/* A net charge within this many rounding errors of one species' own is no net charge. */
static const double rounding_errors = 32;

static int plasma_species_count(const dp_deck *deck) {
    int count = 0;
    while (count < deck->species_count && !deck->species[count].is_beam)
        count++;
    return count;
}

/* Adds minus the species' charge to DP_SCRATCH, for the particles in `cells`. */
static dp_status deposit_opposite(dp_sim *sim, int species, dp_box cells) {
    return DP_DO(sim->backend, deposit, species, cells, -sim->deck->species[species].charge,
                 DP_SCRATCH);
}

static dp_status largest_in_scratch(dp_sim *sim, double *largest) {
    dp_array_measure measure;
    DP_TRY(DP_DO(sim->backend, measure, DP_SCRATCH, 1, dp_domain_visible(&sim->setup.domain),
                 &measure));
    *largest = fmax(*largest, measure.largest);
    return DP_OK;
}

/* Whether the plasma that a window meets can be charged anywhere on the grid: by its profiles, by
 * species on different lattices, or by the noise of a thermal spread. */
static dp_status window_meets_charge(const dp_deck *deck, bool *charged, dp_error *error) {
    dp_plasma_imbalance imbalance;
    DP_TRY(dp_plasma_find_imbalance(deck, &imbalance, error));
    *charged = imbalance.quantity != NULL;
    for (int species = 0; species < plasma_species_count(deck); species++) {
        const dp_deck_species *kind = &deck->species[species];
        *charged = *charged || dp_plasma_is_warm(kind);
        for (int axis = 0; axis < 3; axis++)
            *charged = *charged || kind->per_cell[axis] != deck->species[0].per_cell[axis];
    }
    return DP_OK;
}

dp_status dp_background_load(dp_sim *sim) {
    const dp_domain *domain = &sim->setup.domain;
    const dp_move clear = dp_move_fill(DP_SCRATCH, domain->layout.stored, 0);
    double largest[2] = {0}; /* of any partial sum over species, and of the net charge */
    DP_TRY(DP_DO(sim->backend, move, &clear));
    for (int species = 0; species < plasma_species_count(sim->deck); species++) {
        DP_TRY(deposit_opposite(sim, species, domain->routes.home));
        DP_TRY(largest_in_scratch(sim, &largest[0]));
    }
    DP_TRY(dp_sim_exchange(sim, DP_HALO_CHARGE_SUM));
    DP_TRY(largest_in_scratch(sim, &largest[1]));
    MPI_Allreduce(MPI_IN_PLACE, largest, 2, MPI_DOUBLE, MPI_MAX, sim->comm);
    const double epsilon = sim->precision == DP_DOUBLE_PRECISION ? DBL_EPSILON : FLT_EPSILON;
    sim->has_background = largest[1] > rounding_errors * epsilon * largest[0];
    if (sim->has_background) {
        const dp_move keep =
            dp_move_scaled(DP_BACKGROUND, DP_SCRATCH, dp_domain_visible(domain), 1, true);
        return DP_DO(sim->backend, move, &keep);
    }
    if (!sim->deck->window.enabled)
        return DP_OK;
    return dp_ranks_agree(
        sim->comm, window_meets_charge(sim->deck, &sim->has_background, sim->error), sim->error);
}

/* The fields ahead of the box know nothing of the plasma there, so whatever charge it has on these
 * nodes now is what must be neutralised. */
dp_status dp_background_extend(dp_sim *sim) {
    if (!sim->has_background)
        return DP_OK;
    const dp_domain *domain = &sim->setup.domain;
    const int node = domain->box.hi[0] - 1;
    const dp_box plane = dp_box_slab(domain->layout.stored, 0, node, node + 1);
    const dp_box near = dp_box_slab(domain->routes.home, 0, node - 2, node + 2);
    const dp_move clear =
        dp_move_fill(DP_SCRATCH, dp_box_intersect(domain->layout.stored, plane), 0);
    const dp_move keep = dp_move_scaled(
        DP_BACKGROUND, DP_SCRATCH, dp_box_intersect(dp_domain_visible(domain), plane), 1, false);
    DP_TRY(DP_DO(sim->backend, move, &clear));
    for (int species = 0; species < plasma_species_count(sim->deck); species++)
        DP_TRY(deposit_opposite(sim, species, dp_box_intersect(domain->routes.home, near)));
    DP_TRY(dp_sim_exchange(sim, DP_HALO_CHARGE_SUM));
    return DP_DO(sim->backend, move, &keep);
}
