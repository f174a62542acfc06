#include "sim/open_ends.h"

#include "sim/background.h"
#include "sim/window.h"

/* Particles in the margin gather from this many half nodes beyond the one on the end. */
enum { GATHERED = DP_MARGIN + 2 };

/* The box's nodes are 0 to n - 1, so its charge leaves through the half nodes -1 and n - 1. */
static dp_move layer_move(const dp_domain *domain, int array, int axis, int side, bool held) {
    const dp_box owned = domain->layout.owned;
    const int cells = domain->box.hi[axis];
    if (!held)
        return dp_move_fill(array,
                            side ? dp_box_slab(owned, axis, cells, owned.hi[axis])
                                 : dp_box_slab(owned, axis, owned.lo[axis], 0),
                            0);
    const dp_box beyond = side ? dp_box_slab(owned, axis, cells, owned.hi[axis])
                               : dp_box_slab(owned, axis, owned.lo[axis], -1);
    dp_move hold = dp_move_scaled(array, array, beyond, 1, false);
    hold.start[axis] = side ? cells - 1 : -1;
    hold.step[axis] = 0;
    return hold;
}

dp_status dp_open_ends_continue(dp_sim *sim, int array) {
    const bool front_moves = dp_window_speed(sim) > 0;
    if (front_moves && array == DP_J1)
        DP_TRY(dp_background_collect(sim));
    for (int end = 0; end < 6; end++) {
        const bool held = dp_array_is_staggered(array, end / 2) && !(front_moves && end == 1);
        const dp_move move = layer_move(&sim->setup.domain, array, end / 2, end % 2, held);
        if (dp_box_cells(move.box) > 0)
            DP_TRY(DP_DO(sim->backend, move, &move));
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
