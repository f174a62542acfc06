/* Fresh plasma at open ends. What enters in a step depends on the step's number alone, so a restart
 * needs no state.
 *
 * Each column of slots across an end is fed in one of two ways. Plasma that is cold beside its
 * speed through the end arrives as the lattice it was loaded on, and so brings no noise. Otherwise
 * the slots near the end are filled with trial particles, and those whose own velocity says that
 * they were outside a step ago are kept: the exact flux of any distribution. */
#include "physics/lorentz.h"
#include "sim/plasma.h"
#include "sim/plasma_lattice.h"

int64_t dp_window_cells(const dp_deck *deck, double dt, int64_t step);

/* Fed as a lattice, the density is wrong by about the square of spread over speed. */
static const double cold_speed_in_spreads = 50;
/* No particle is this many spreads from the drift. */
static const double widest_spreads = 10;

typedef struct {
    dp_lattice lattice;
    int axis, side;
    int64_t shifted_before;   /* the window's cells a step ago */
    dp_plasma_state upstream; /* the drift of the column in hand */
    int64_t moved[3];         /* slots by which that drift took the lattice through the box */
    bool is_cold;
    double depth; /* in slots: how far in a trial particle can have come */
} feed;

static double cells_per_step(const dp_sim *sim, const double u[3], int axis) {
    return u[axis] / dp_lorentz_factor(u) * dp_sim_dt(sim) / sim->deck->grid.spacing[axis];
}

static int64_t edge_slot(const dp_lattice *lattice, int axis, int side) {
    const int cell = side ? lattice->region.hi[axis] : lattice->region.lo[axis];
    return (int64_t)cell * lattice->per_cell[axis];
}

/* The box's own move along an axis during this step, in slots. */
static int64_t window_slots(const feed *in, int axis) {
    return axis ? 0 : (in->lattice.sim->shifted - in->shifted_before) * in->lattice.per_cell[0];
}

/* Along the end, the lattice moves only if it can do so as one piece. */
static void move_lattice(feed *in, int axis) {
    const dp_sim *sim = in->lattice.sim;
    const dp_end *ends = sim->deck->boundaries.ends[axis];
    const bool rigid = !sim->deck->species[in->lattice.species].drift.is_function &&
                       ends[0] != DP_REFLECTING && ends[1] != DP_REFLECTING;
    const double speed = cells_per_step(sim, in->upstream.u, axis);
    const double steps = axis == in->axis || rigid ? (double)sim->step : 0;
    const int per_cell = in->lattice.per_cell[axis];
    const dp_lattice_shift before =
        dp_lattice_shift_by(speed * (steps - 1), axis ? 0 : in->shifted_before, per_cell);
    in->lattice.shift[axis] = dp_lattice_shift_by(speed * steps, axis ? 0 : sim->shifted, per_cell);
    in->moved[axis] = in->lattice.shift[axis].lead - before.lead;
}

static double window_speed(const dp_sim *sim) {
    const double time = dp_sim_time(sim);
    const bool moving = sim->deck->window.enabled && time > sim->deck->window.start &&
                        time - dp_sim_dt(sim) < sim->deck->window.stop;
    return moving ? sim->deck->window.speed : 0;
}

static void choose_way(feed *in) {
    const dp_sim *sim = in->lattice.sim;
    const int axis = in->axis, per_cell = in->lattice.per_cell[axis];
    const double spread =
        dp_plasma_velocity_spread(sim->deck, in->lattice.species, &in->upstream, axis);
    const double velocity = in->upstream.u[axis] / dp_lorentz_factor(in->upstream.u);
    const double overtaking = axis == 0 && in->side == 1 ? window_speed(sim) : 0;
    /* Between two shifts of a fast window, hardly a particle gets from its slot to the end. */
    const bool outrun = overtaking > 0 && overtaking - velocity > 8 * per_cell * spread;
    in->is_cold = outrun || fabs(velocity) >= cold_speed_in_spreads * spread;
    const double fastest = fmin((in->side ? -velocity : velocity) + widest_spreads * spread, 1);
    in->depth = fastest * dp_sim_dt(sim) / sim->deck->grid.spacing[axis] * per_cell +
                (double)(in->side ? window_slots(in, axis) : -window_slots(in, axis));
}

/* A column keeps the drift that the profile gives where it crossed the end at t = 0. */
static dp_status take_drift(feed *in, const int64_t slot[3]) {
    const dp_sim *sim = in->lattice.sim;
    const dp_deck_grid *grid = &sim->deck->grid;
    double x[3] = {0};
    for (int axis = 0; axis < grid->dims; axis++) {
        const int64_t at =
            axis == in->axis ? edge_slot(&in->lattice, axis, in->side) - in->side : slot[axis];
        x[axis] = grid->origin[axis] +
                  ((double)at + 0.5) / in->lattice.per_cell[axis] * grid->spacing[axis];
    }
    DP_TRY(dp_plasma_drift_at(sim->deck, in->lattice.species, x, &in->upstream, sim->error));
    for (int axis = 0; axis < grid->dims; axis++)
        move_lattice(in, axis);
    choose_way(in);
    return DP_OK;
}

/* Whether a particle that was at `before`, in slots, is this end's to add. One that came round a
 * corner belongs to the end of the lowest axis. */
static bool came_through(const feed *in, const double before[3]) {
    for (int axis = 0; axis <= in->axis; axis++)
        for (int side = 0; side < 2; side++) {
            const bool beyond =
                (before[axis] >= (double)edge_slot(&in->lattice, axis, side)) == side;
            if (beyond && dp_plasma_is_fed(in->lattice.sim->deck, in->lattice.species, axis, side))
                return axis == in->axis && side == in->side;
        }
    return false;
}

/* Without inflow, a window must not meet plasma from behind the box, which was never loaded. */
static bool exists(const feed *in, const int64_t slot[3]) {
    return in->lattice.sim->deck->species[in->lattice.species].inflow ||
           slot[0] >= in->lattice.shift[0].lead;
}

static dp_status try_lattice_point(feed *in, const int64_t slot[3]) {
    double before[3];
    for (int axis = 0; axis < 3; axis++)
        before[axis] = (double)(slot[axis] - in->moved[axis]);
    return came_through(in, before) ? dp_lattice_add_point(&in->lattice, slot) : DP_OK;
}

/* All species draw the same position, so that a plasma which a window meets starts out neutral. */
static dp_status try_thermal_particle(feed *in, const int64_t slot[3], int64_t depth) {
    dp_lattice *lattice = &in->lattice;
    const dp_sim *sim = lattice->sim;
    const uint64_t seed = sim->deck->particles.seed;
    const uint64_t families = lattice->generation * (DP_MAX_SPECIES + 1);
    dp_random place = dp_random_make(seed, families + DP_MAX_SPECIES, slot[0], slot[1], slot[2]);
    double phase[3], u[3], before[3];
    for (int axis = 0; axis < 3; axis++)
        phase[axis] = dp_random_uniform(&place);
    if ((double)depth + (in->side ? 1 - phase[in->axis] : phase[in->axis]) > in->depth)
        return DP_OK;
    DP_TRY(dp_lattice_look(lattice, slot));
    if (lattice->state.density == 0)
        return DP_OK;
    dp_random random =
        dp_random_make(seed, families + (uint64_t)lattice->species, slot[0], slot[1], slot[2]);
    dp_plasma_momentum(sim->deck, lattice->species, &lattice->state, &random, u);
    for (int axis = 0; axis < 3; axis++)
        before[axis] = (double)(slot[axis] + window_slots(in, axis)) + phase[axis] -
                       cells_per_step(sim, u, axis) * lattice->per_cell[axis];
    return came_through(in, before) ? dp_lattice_add(lattice, slot, phase, u) : DP_OK;
}

/* How many slots of the column in hand can hold a newcomer. */
static int64_t column_depth(const feed *in) {
    if (!in->is_cold)
        return (int64_t)ceil(in->depth);
    return in->side ? -in->moved[in->axis] : in->moved[in->axis];
}

static dp_status feed_column(feed *in, int64_t slot[3]) {
    const int64_t edge = edge_slot(&in->lattice, in->axis, in->side);
    for (int64_t depth = 0; depth < column_depth(in); depth++) {
        slot[in->axis] = in->side ? edge - 1 - depth : edge + depth;
        if (exists(in, slot))
            DP_TRY(in->is_cold ? try_lattice_point(in, slot)
                               : try_thermal_particle(in, slot, depth));
    }
    return DP_OK;
}

static dp_status feed_end(dp_sim *sim, int species, int axis, int side) {
    const dp_domain *domain = &sim->setup.domain;
    if (domain->place[axis] != (side ? domain->ranks[axis] - 1 : 0))
        return DP_OK;
    feed in = {.axis = axis,
               .side = side,
               .shifted_before = dp_window_cells(sim->deck, dp_sim_dt(sim), sim->step - 1)};
    dp_lattice *lattice = &in.lattice;
    DP_TRY(dp_lattice_open(sim, species, lattice));
    lattice->generation = (uint64_t)(sim->step * sim->deck->grid.dims + axis);
    const bool varies = sim->deck->species[species].drift.is_function;
    const int inner = axis == 0 ? 1 : 0, outer = axis == 2 ? 1 : 2;
    int64_t slot[3] = {0};
    if (!varies)
        DP_TRY(take_drift(&in, slot));
    if (!varies && column_depth(&in) <= 0)
        return DP_OK;
    for (slot[outer] = lattice->first[outer]; slot[outer] < lattice->end[outer]; slot[outer]++)
        for (slot[inner] = lattice->first[inner]; slot[inner] < lattice->end[inner];
             slot[inner]++) {
            if (varies)
                DP_TRY(take_drift(&in, slot));
            DP_TRY(feed_column(&in, slot));
        }
    return dp_lattice_flush(lattice);
}

dp_status dp_plasma_inject(dp_sim *sim) {
    for (int species = 0; species < sim->deck->species_count; species++)
        for (int end = 0; end < 6; end++)
            if (dp_plasma_is_fed(sim->deck, species, end / 2, end % 2))
                DP_TRY(feed_end(sim, species, end / 2, end % 2));
    return DP_OK;
}
