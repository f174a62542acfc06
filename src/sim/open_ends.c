#include "sim/open_ends.h"

#include "sim/window.h"

/* Particles in the margin gather from this many half nodes beyond the one on the end. */
enum { GATHERED = DP_MARGIN + 2 };

/* The part of `cells` that lies in one end's layer, by node index; empty on other ranks. */
static dp_box in_layer(const dp_domain *domain, dp_box cells, int axis, int side) {
    const dp_box owned = domain->layout.owned;
    return side ? dp_box_slab(cells, axis, domain->box.hi[axis], owned.hi[axis])
                : dp_box_slab(cells, axis, owned.lo[axis], 0);
}

static dp_status apply(dp_sim *sim, dp_move move) {
    return dp_box_cells(move.box) > 0 ? DP_DO(sim->backend, move, &move) : DP_OK;
}

/* One upwind step of the charge in a layer. The box's nodes are 0 to n - 1, so the particles' own
 * current feeds it through the half node -1 or n - 1. */
static dp_status carry_outward(dp_sim *sim, int axis, int side) {
    const dp_domain *domain = &sim->setup.domain;
    const dp_box nodes = in_layer(domain, dp_domain_visible(domain), axis, side);
    const bool stands = axis == 0 && side == 1 && dp_window_speed(sim) > 0;
    const double rate = dp_sim_dt(sim) / sim->deck->grid.spacing[axis];
    if (dp_box_cells(nodes) == 0)
        return DP_OK;
    dp_move flow =
        dp_move_scaled(DP_J1 + axis, DP_BACKGROUND, nodes, stands ? 0 : 2 * side - 1, false);
    dp_line_sum change = {.target = DP_BACKGROUND,
                          .source = DP_J1 + axis,
                          .axis = axis,
                          .box = nodes,
                          .first = -1,
                          .count = 2,
                          .weights = {rate, -rate},
                          .add = true};
    if (side == 0) {
        flow.box.hi[axis]--;
        flow.start[axis]++;
        change.box.lo[axis]++;
    }
    DP_TRY(apply(sim, flow));
    return DP_DO(sim->backend, line_sum, &change);
}

dp_status dp_open_ends_continue(dp_sim *sim, int array) {
    const dp_domain *domain = &sim->setup.domain;
    for (int end = 0; end < 6; end++) {
        const int axis = end / 2, side = end % 2;
        const dp_box layer = in_layer(domain, domain->layout.owned, axis, side);
        DP_TRY(dp_array_is_staggered(array, axis) ? carry_outward(sim, axis, side)
                                                  : apply(sim, dp_move_fill(array, layer, 0)));
    }
    for (int end = 0; end < 6 && array == DP_RHO; end++) {
        const dp_box nodes = in_layer(domain, dp_domain_visible(domain), end / 2, end % 2);
        DP_TRY(apply(sim, dp_move_scaled(DP_RHO, DP_BACKGROUND, nodes, 1, false)));
    }
    return DP_OK;
}

/* The stored cells whose normal E is hidden. A corner goes with its lowest axis, so that no two
 * ends' cells overlap. */
static dp_box hidden_cells(const dp_domain *domain, int axis, int side) {
    const dp_geometry *geometry = &domain->geometry;
    const dp_box stored = domain->layout.stored;
    if (axis >= geometry->dims || geometry->ends[axis][side] != DP_OPEN)
        return (dp_box){0};
    const int first = side ? geometry->cells[axis] : -1 - GATHERED;
    dp_box cells = dp_box_slab(stored, axis, first, first + GATHERED);
    for (int lower = 0; lower < axis; lower++) {
        if (geometry->ends[lower][0] == DP_OPEN)
            cells.lo[lower] = -1;
        if (geometry->ends[lower][1] == DP_OPEN)
            cells.hi[lower] = geometry->cells[lower];
    }
    return dp_box_intersect(stored, cells);
}

static dp_status hide_or_restore(dp_sim *sim, bool hide) {
    for (int end = 0; end < 6 && sim->deck->species_count > 0; end++) {
        const int axis = end / 2, field = DP_E1 + axis;
        const dp_box cells = hidden_cells(&sim->setup.domain, axis, end % 2);
        if (dp_box_cells(cells) == 0)
            continue;
        const dp_move copy = hide ? dp_move_scaled(DP_SCRATCH, field, cells, 1, false)
                                  : dp_move_scaled(field, DP_SCRATCH, cells, 1, false);
        const dp_move blank = dp_move_fill(field, cells, sim->setup.uniform_field[axis]);
        DP_TRY(DP_DO(sim->backend, move, &copy));
        if (hide)
            DP_TRY(DP_DO(sim->backend, move, &blank));
    }
    return DP_OK;
}

dp_status dp_open_ends_hide_field(dp_sim *sim) {
    return hide_or_restore(sim, true);
}

dp_status dp_open_ends_restore_field(dp_sim *sim) {
    return hide_or_restore(sim, false);
}
