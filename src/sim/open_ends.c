#include "sim/open_ends.h"

/* The box's nodes are 0 to n - 1, so its charge leaves through the half nodes -1 and n - 1. */
static dp_move layer_move(const dp_domain *domain, int array, int axis, int side) {
    const dp_box owned = domain->layout.owned;
    const int cells = domain->box.hi[axis];
    if (!dp_array_is_staggered(array, axis))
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
    for (int end = 0; end < 6; end++) {
        const dp_move move = layer_move(&sim->setup.domain, array, end / 2, end % 2);
        if (dp_box_cells(move.box) > 0)
            DP_TRY(DP_DO(sim->backend, move, &move));
    }
    return DP_OK;
}
