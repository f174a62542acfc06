/* Visiting tiles, and moving particles between them and the host. */
#include <stdlib.h>

#include "cpu/state.h"

/* The tiles that meet `box`, as a box of tile coordinates. */
static dp_box tiles_meeting(const dp_particle_store *store, dp_box box) {
    box = dp_box_intersect(box, store->home);
    dp_box tiles = {{0, 0, 0}, {0, 0, 0}};
    for (int axis = 0; axis < 3 && dp_box_cells(box) > 0; axis++) {
        tiles.lo[axis] = (box.lo[axis] - store->home.lo[axis]) >> store->tile_shift[axis];
        tiles.hi[axis] = ((box.hi[axis] - 1 - store->home.lo[axis]) >> store->tile_shift[axis]) + 1;
    }
    return tiles;
}

static dp_tile *tile_at(const dp_particle_store *store, int i, int j, int k) {
    return &store->tiles[i + store->tile_counts[0] * (j + store->tile_counts[1] * k)];
}

static bool visit(dp_cpu *cpu, dp_tile *tile, dp_tile_work work, const void *context) {
    int64_t count = 0;
    for (int species = 0; species < cpu->store.species_count; species++) {
        if (!dp_group_settle(&cpu->store, tile, &tile->groups[species], false))
            return false;
        count += tile->groups[species].count;
    }
    return count == 0 || work(cpu, tile, context);
}

typedef struct {
    dp_cpu *cpu;
    dp_tile_work work;
    const void *context;
    char
        *corners; /* never read: tasks that name the same corner run in the order of their making */
    bool enough_memory;
} tour;

static void visit_on_tour(tour *self, int i, int j, int k) {
    const uint64_t denormals = dp_denormals_flush();
    if (!visit(self->cpu, tile_at(&self->cpu->store, i, j, k), self->work, self->context)) {
#pragma omp atomic write
        self->enough_memory = false;
    }
    dp_denormals_restore(denormals);
}

static void visit_as_task(tour *self, int i, int j, int k) {
    const int *counts = self->cpu->store.tile_counts;
    const int row = counts[0] + 1, plane = row * (counts[1] + 1);
    __attribute__((unused)) char *low = self->corners + i + j * row + k * plane,
                                 *high = low + plane;
#pragma omp task depend(inout                                                                      \
                        : low[0], low[1], low[row], low[row + 1])                                  \
    depend(inout                                                                                   \
           : high[0], high[1], high[row], high[row + 1])
    visit_on_tour(self, i, j, k);
}

/* Tiles of one colour, the parity of their coordinates, are never neighbours. */
static void visit_by_colour(tour *self, dp_box tiles, void (*visit_one)(tour *, int, int, int)) {
    for (int colour = 0; colour < 8; colour++)
        for (int k = tiles.lo[2] + (colour >> 2); k < tiles.hi[2]; k += 2)
            for (int j = tiles.lo[1] + (colour >> 1 & 1); j < tiles.hi[1]; j += 2)
                for (int i = tiles.lo[0] + (colour & 1); i < tiles.hi[0]; i += 2)
                    visit_one(self, i, j, k);
}

dp_status dp_cpu_for_tiles(dp_cpu *cpu, dp_box box, dp_tile_work work, const void *context) {
    const dp_box tiles = tiles_meeting(&cpu->store, box);
    const int *counts = cpu->store.tile_counts;
    tour self = {cpu, work, context, NULL, true};
    if (cpu->base.threads > 1 && dp_box_cells(tiles) > 2)
        self.corners = malloc((size_t)(counts[0] + 1) * (counts[1] + 1) * (counts[2] + 1));
    if (self.corners) {
#pragma omp parallel num_threads(cpu->base.threads)
#pragma omp single
        visit_by_colour(&self, tiles, visit_as_task);
    } else
        visit_by_colour(&self, tiles, visit_on_tour);
    free(self.corners);
    return self.enough_memory ? DP_OK : dp_cpu_out_of_memory(cpu);
}

/* Settles a long queue at once and gives its memory back, so that loading needs little extra. */
static bool settle_if_long(const dp_particle_store *store, const dp_tile *tile, dp_group *group) {
    if (group->arrivals.count < 256 + group->count / 32)
        return true;
    if (!dp_group_settle(store, tile, group, true))
        return false;
    free(group->arrivals.items);
    group->arrivals = (dp_movers){0};
    return true;
}

dp_status dp_cpu_add_particles(dp_backend *self, int species, const dp_particle *particles,
                               int64_t count) {
    const dp_particle_store *store = &dp_cpu_of(self)->store;
    for (int64_t n = 0; n < count; n++) {
        const dp_particle *particle = &particles[n];
        dp_mover mover = {
            .id = particle->id, .species = species, .weight = (dp_real)particle->weight};
        for (int axis = 0; axis < 3; axis++) {
            mover.cell[axis] = particle->cell[axis];
            mover.offset[axis] = (dp_real)particle->offset[axis];
            mover.u[axis] = (dp_real)particle->u[axis];
        }
        if (!dp_box_holds(store->home, mover.cell))
            return dp_fail(self->config.error, DP_FAILED,
                           "a particle in cell (%d, %d, %d) was given to the wrong rank",
                           mover.cell[0], mover.cell[1], mover.cell[2]);
        if (!dp_movers_append(&dp_store_tile_at(store, mover.cell)->groups[species].arrivals,
                              &mover))
            return dp_cpu_out_of_memory(dp_cpu_of(self));
    }
    for (int64_t n = 0; n < count; n++) {
        dp_tile *tile = dp_store_tile_at(store, particles[n].cell);
        if (!settle_if_long(store, tile, &tile->groups[species]))
            return dp_cpu_out_of_memory(dp_cpu_of(self));
    }
    return DP_OK;
}

enum { BATCH = 16384 };

typedef struct {
    const dp_particle_store *store;
    int species;
    dp_box box;
    dp_particle_sink sink;
    void *context;
    dp_particle *batch;
    int count;
} reader;

static dp_status hand_over(reader *self) {
    const int count = self->count;
    self->count = 0;
    return count > 0 ? self->sink(self->context, self->batch, count) : DP_OK;
}

static dp_status read_bin(reader *self, const dp_group *group, int bin, const int corner[3]) {
    for (int n = 0; n < group->bins[bin].count; n++) {
        const dp_mover mover = dp_slot_read(dp_bin_slot(self->store, group, bin, (unsigned)n),
                                            self->store->dims, corner, self->species);
        if (!dp_box_holds(self->box, mover.cell))
            continue;
        dp_particle *particle = &self->batch[self->count++];
        *particle = (dp_particle){.weight = mover.weight, .id = mover.id};
        for (int axis = 0; axis < 3; axis++) {
            particle->cell[axis] = mover.cell[axis];
            particle->offset[axis] = mover.offset[axis];
            particle->u[axis] = mover.u[axis];
        }
        if (self->count == BATCH)
            DP_TRY(hand_over(self));
    }
    return DP_OK;
}

static dp_status read_tile(reader *self, const dp_tile *tile) {
    const dp_group *group = &tile->groups[self->species];
    const dp_box part = dp_box_intersect(tile->box, self->box);
    const int first = (part.lo[0] - tile->box.lo[0]) / DP_LANES;
    const int end = dp_ceil_div(part.hi[0] - tile->box.lo[0], DP_LANES);
    for (int k = part.lo[2]; k < part.hi[2] && group->count > 0; k++)
        for (int j = part.lo[1]; j < part.hi[1]; j++)
            for (int bin = first; bin < end; bin++)
                DP_TRY(read_bin(self, group, dp_tile_row(tile, j, k) + bin,
                                (const int[3]){tile->box.lo[0] + bin * DP_LANES, j, k}));
    return DP_OK;
}

static dp_status read_tiles(dp_cpu *cpu, reader *self) {
    const dp_box tiles = tiles_meeting(self->store, self->box);
    for (int k = tiles.lo[2]; k < tiles.hi[2]; k++)
        for (int j = tiles.lo[1]; j < tiles.hi[1]; j++)
            for (int i = tiles.lo[0]; i < tiles.hi[0]; i++) {
                const dp_tile *tile = tile_at(self->store, i, j, k);
                if (!dp_group_settle(self->store, tile, &tile->groups[self->species], false))
                    return dp_cpu_out_of_memory(cpu);
                DP_TRY(read_tile(self, tile));
            }
    return hand_over(self);
}

dp_status dp_cpu_read_particles(dp_backend *self, int species, dp_box box, dp_particle_sink sink,
                                void *context) {
    dp_cpu *cpu = dp_cpu_of(self);
    reader all = {&cpu->store, species, box, sink, context, malloc(BATCH * sizeof(dp_particle)), 0};
    const dp_status status = all.batch ? read_tiles(cpu, &all) : dp_cpu_out_of_memory(cpu);
    free(all.batch);
    return status;
}
