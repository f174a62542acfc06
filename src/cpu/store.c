#include "cpu/store.h"

#include <limits.h>
#include <stdlib.h>

enum { CACHE_LINE = 64 };

static dp_status create_tile(dp_particle_store *store, int index, dp_error *error) {
    dp_tile *tile = &store->tiles[index];
    for (int axis = 0; axis < 3; axis++) {
        const int width = 1 << store->tile_shift[axis];
        tile->box.lo[axis] = store->home.lo[axis] + index % store->tile_counts[axis] * width;
        tile->box.hi[axis] = dp_min(tile->box.lo[axis] + width, store->home.hi[axis]);
        index /= store->tile_counts[axis];
    }
    tile->bins_per_row = dp_ceil_div(dp_box_width(tile->box, 0), DP_LANES);
    tile->bin_count = tile->bins_per_row * dp_box_width(tile->box, 1) * dp_box_width(tile->box, 2);
    tile->groups = dp_allocate((size_t)store->species_count, sizeof(dp_group), "tiles", error);
    return tile->groups ? DP_OK : DP_FAILED;
}

dp_status dp_store_create(dp_particle_store *store, dp_box home, int dims, int species_count,
                          dp_error *error) {
    /* Tiles two apart must not deposit on one node, which takes a width of 5 or more. */
    static const int shifts[2][3] = {{7, 4, 0}, {6, 3, 3}};
    const int components = dims == 3 ? DP_X3 + 1 : DP_X3;
    *store = (dp_particle_store){.home = home,
                                 .dims = dims,
                                 .species_count = species_count,
                                 .components = components,
                                 .block_size = (components + DP_ID_COMPONENTS) * DP_LANES};
    int tile_count = 1;
    for (int axis = 0; axis < 3; axis++) {
        store->tile_shift[axis] = shifts[dims - 2][axis];
        store->tile_counts[axis] =
            dp_ceil_div(dp_box_width(home, axis), 1 << store->tile_shift[axis]);
        tile_count *= store->tile_counts[axis];
    }
    store->tiles = dp_allocate((size_t)tile_count, sizeof(dp_tile), "tiles", error);
    if (!store->tiles)
        return DP_FAILED;
    for (; store->tile_count < tile_count; store->tile_count++)
        DP_TRY(create_tile(store, store->tile_count, error));
    return DP_OK;
}

static void release_group(dp_group *group) {
    free(group->blocks);
    free(group->bins);
    free(group->arrivals.items);
    *group = (dp_group){0};
}

void dp_store_destroy(dp_particle_store *store) {
    for (int index = 0; index < store->tile_count; index++) {
        dp_tile *tile = &store->tiles[index];
        for (int species = 0; species < store->species_count; species++)
            release_group(&tile->groups[species]);
        free(tile->groups);
        free(tile->departures.items);
    }
    free(store->tiles);
}

bool dp_movers_reserve(dp_movers *movers, int64_t more) {
    const int64_t needed = movers->count + more;
    if (needed <= movers->capacity)
        return true;
    const int64_t capacity = needed + needed / 2 + 16;
    dp_mover *items = realloc(movers->items, (size_t)capacity * sizeof *items);
    if (!items)
        return false;
    movers->items = items;
    movers->capacity = capacity;
    return true;
}

static int bin_of(const dp_tile *tile, const dp_mover *mover) {
    return dp_tile_row(tile, mover->cell[1], mover->cell[2]) +
           (int)((unsigned)(mover->cell[0] - tile->box.lo[0]) / DP_LANES);
}

/* Room for about three standard deviations of a random count, and a share for steady growth. */
static int64_t blocks_for(int64_t count) {
    const int64_t room = (int64_t)(2.75 * sqrt((double)count)) + count / 64;
    return (count + room + DP_LANES - 1) / DP_LANES;
}

/* Gives every bin room for wanted[bin] particles, keeping their order. */
static bool repack(const dp_particle_store *store, const dp_tile *tile, dp_group *group,
                   const int64_t *wanted) {
    const size_t block_bytes = (size_t)store->block_size * sizeof(dp_real);
    int64_t total = 0;
    for (int bin = 0; bin < tile->bin_count; bin++)
        total += blocks_for(wanted[bin]);
    void *memory = NULL;
    if (!group->bins)
        group->bins = calloc((size_t)tile->bin_count + 1, sizeof *group->bins);
    if (!group->bins || total > INT_MAX / DP_LANES ||
        posix_memalign(&memory, CACHE_LINE, (size_t)total * block_bytes) != 0)
        return false;
    int next = 0;
    for (int bin = 0; bin < tile->bin_count; bin++) {
        const size_t used = (size_t)dp_ceil_div(group->bins[bin].count, DP_LANES);
        const size_t room = (size_t)blocks_for(wanted[bin]);
        char *target = (char *)memory + (size_t)next * block_bytes;
        if (used > 0)
            memcpy(target, dp_group_block(store, group, group->bins[bin].first_block),
                   used * block_bytes);
        /* The push works on a block's idle lanes too, so they must hold numbers. */
        memset(target + used * block_bytes, 0, (room - used) * block_bytes);
        group->bins[bin].first_block = next;
        next += (int)room;
    }
    group->bins[tile->bin_count].first_block = next;
    free(group->blocks);
    group->blocks = memory;
    return true;
}

/* Whether the bins are too small for `wanted`, or hold on to far more than it needs. */
static bool needs_repack(const dp_tile *tile, const dp_group *group, const int64_t *wanted) {
    if (!group->bins)
        return true;
    int64_t total = 0;
    for (int bin = 0; bin < tile->bin_count; bin++) {
        if (wanted[bin] >
            (int64_t)(group->bins[bin + 1].first_block - group->bins[bin].first_block) * DP_LANES)
            return true;
        total += wanted[bin] / DP_LANES + 2;
    }
    return group->bins[tile->bin_count].first_block > 2 * total;
}

bool dp_group_settle(const dp_particle_store *store, const dp_tile *tile, dp_group *group) {
    dp_movers *arrivals = &group->arrivals;
    if (arrivals->count == 0) {
        if (group->count == 0 && group->bins)
            release_group(group);
        return true;
    }
    int64_t wanted[DP_MOST_BINS];
    for (int bin = 0; bin < tile->bin_count; bin++)
        wanted[bin] = group->bins ? group->bins[bin].count : 0;
    for (int64_t n = 0; n < arrivals->count; n++)
        wanted[bin_of(tile, &arrivals->items[n])]++;
    if (needs_repack(tile, group, wanted) && !repack(store, tile, group, wanted))
        return false;
    for (int64_t n = 0; n < arrivals->count; n++) {
        const dp_mover *mover = &arrivals->items[n];
        const int bin = bin_of(tile, mover);
        dp_slot_write(dp_bin_slot(store, group, bin, (unsigned)group->bins[bin].count++),
                      store->dims, (int)((unsigned)(mover->cell[0] - tile->box.lo[0]) % DP_LANES),
                      mover);
    }
    group->count += arrivals->count;
    arrivals->count = 0;
    return true;
}
