#include "sim/laser_plan.h"

#include <stdio.h>

#include "method/kernels.h"
#include "sim/plasma_profile.h"

/* A pulse fits the box if its amplitude at the ends is below exp(-depth), 0.1%. */
static const double fitting_depth = 7;
/* A box that cuts off more than this share of the energy earns a warning. */
static const double notable_share = 1e-3;

enum { NARROWEST_MASK = 12, CLEARANCE = 5 }; /* in cells */

static dp_range box_range(const dp_deck *deck, int axis) {
    const dp_deck_grid *grid = &deck->grid;
    return (dp_range){grid->origin[axis],
                      grid->origin[axis] + grid->cells[axis] * grid->spacing[axis]};
}

static bool is_periodic(const dp_deck *deck, int axis) {
    return deck->boundaries.ends[axis][0] == DP_PERIODIC;
}

static double wavelength(const dp_pulse *pulse) {
    return 2 * M_PI * dp_boost_doppler(pulse->boost) / pulse->omega;
}

static double rayleigh_length(const dp_pulse *pulse) {
    return 0.5 * pulse->omega * pulse->waist * pulse->waist;
}

static dp_pulse make_pulse(const dp_setup *setup, const dp_deck_laser *laser) {
    const dp_deck *deck = setup->deck;
    dp_pulse pulse = {.a0 = laser->a0,
                      .omega = laser->omega,
                      .length = laser->duration / sqrt(2 * M_LN2),
                      .center = laser->center,
                      .waist = laser->waist,
                      .focus = laser->focus,
                      .axis = laser->polarization == DP_ALONG_X3 ? 2 : 1,
                      .boost = dp_boost_make(deck->boost.gamma),
                      .stencil = setup->numerics.kernels->stencil,
                      .dt = setup->numerics.tuning.dt};
    for (int axis = 0; axis < 3; axis++) {
        pulse.spacing[axis] = deck->grid.spacing[axis];
        pulse.narrow[axis] = axis > 0 && laser->waist > 0 && deck->grid.cells[axis] > 1;
        if (pulse.narrow[axis] && is_periodic(deck, axis))
            pulse.period[axis] = deck->grid.cells[axis] * deck->grid.spacing[axis];
    }
    return pulse;
}

/* The antenna's least x1 for the pulse's tail to pass it inside the box, or -INFINITY if no more
 * of the pulse enters than is there at `start`. */
static double place_for_tail(const dp_deck *deck, const dp_laser_plan *plan, double tail,
                             double start) {
    const double lo = box_range(deck, 0).lo, beta = plan->pulse.boost.beta;
    const double leaves = deck->window.enabled ? deck->window.start : INFINITY;
    /* Next to nothing catches up with a fast window. */
    const bool outruns = deck->window.enabled && deck->window.speed > 0.5;
    if (tail >= lo || (outruns && leaves <= start))
        return -INFINITY;
    double enters = start + lo + plan->width - tail, travel = 0;
    if (enters > leaves) {
        const double speed = deck->window.speed;
        enters = leaves + (outruns ? 0 : (enters - leaves) / (1 - speed));
        travel = speed * (enters - leaves);
    }
    return lo + travel + 0.5 * plan->width + beta * enters;
}

/* The antenna's least x1 for the pulse to fit between the box's sides there, or -INFINITY if its
 * tail does at `start`. Only a boost makes the tail wider than the deck's pulse. */
static double place_for_width(const dp_deck *deck, const dp_pulse *pulse, double tail,
                              double start) {
    double widest = INFINITY;
    for (int axis = 1; axis < 3; axis++) {
        const dp_range box = box_range(deck, axis);
        if (pulse->narrow[axis] && !is_periodic(deck, axis))
            widest = fmin(widest, 0.5 * (box.hi - box.lo) / sqrt(fitting_depth));
    }
    if (pulse->boost.gamma == 1 || isinf(widest))
        return -INFINITY;
    const double growth = fmax(widest / pulse->waist, 1.05);
    const double fits = pulse->focus - rayleigh_length(pulse) * sqrt(growth * growth - 1);
    const double place = fits / pulse->boost.gamma;
    return tail + pulse->boost.beta * start < place ? place : -INFINITY;
}

/* A mask much narrower than a wavelength holds fields far above the pulse's. But a boosted one is
 * long in the lab, and the pulse should not spread much within it. */
static double mask_width(const dp_pulse *pulse) {
    const double dx = pulse->spacing[0];
    double width = wavelength(pulse);
    if (pulse->waist > 0)
        width = fmax(fmin(width, 0.25 * rayleigh_length(pulse) / pulse->boost.gamma), 0.4 * width);
    return fmin(fmax(width, NARROWEST_MASK * dx), DP_WIDEST_MASK * dx);
}

dp_laser_plan dp_laser_plan_make(const dp_setup *setup, int laser) {
    const dp_deck *deck = setup->deck;
    dp_laser_plan plan = {.pulse = make_pulse(setup, &deck->lasers[laser])};
    const dp_pulse *pulse = &plan.pulse;
    const dp_range box = box_range(deck, 0);
    const double dx = deck->grid.spacing[0];
    plan.width = fmin(mask_width(pulse), 0.25 * (box.hi - box.lo));
    if (is_periodic(deck, 0))
        return plan;
    const double start = (double)setup->lead_in.first_step * pulse->dt;
    const double drift = pulse->boost.beta * start;
    const dp_pulse_outline outline = dp_pulse_trace(pulse, fitting_depth);
    const dp_range extent = dp_pulse_extent(&outline, start);
    /* For the width's sake it goes no further than the pulse's front, nor so far as to hide the
     * focus from lab snapshots. */
    const double before_focus =
        (pulse->focus - 3 * pulse->length) / pulse->boost.gamma - 0.5 * plan.width - dx;
    const double for_width = fmin(place_for_width(deck, pulse, extent.lo, start),
                                  fmin(extent.hi + drift + 0.5 * plan.width, before_focus));
    const double wanted = fmax(place_for_tail(deck, &plan, extent.lo, start), for_width);
    const double behind_plasma =
        setup->lead_in.plasma_edge / pulse->boost.gamma - 0.5 * plan.width - CLEARANCE * dx;
    plan.has_antenna = isfinite(wanted);
    plan.antenna = fmin(fmin(wanted, behind_plasma), box.hi + drift - 1.5 * plan.width);
    plan.antenna = fmax(plan.antenna, box.lo + drift + 0.5 * plan.width);
    return plan;
}

#define WARN(setup, laser, format, ...)                                                            \
    dp_numerics_warn(&(setup)->numerics, "laser %d: " format, (laser) + 1, __VA_ARGS__)

/* The share of the energy beyond `distance` from the peak of an amplitude exp(-x^2 / size^2). */
static double share_beyond(double distance, double size) {
    return 0.5 * erfc(M_SQRT2 * distance / size);
}

static dp_status check_resolution(dp_setup *setup, int laser, const dp_pulse *pulse,
                                  dp_error *error) {
    const char *where = dp_deck_locate(setup->deck, "laser");
    const double cells = wavelength(pulse) / pulse->spacing[0];
    if (cells < 4)
        return dp_fail(error, DP_BAD_INPUT,
                       "%s: laser %d has %.3g cells per wavelength and needs at least 4; make the "
                       "x1 spacing %.3g or less",
                       where, laser + 1, cells, wavelength(pulse) / 16);
    if (pulse->omega * setup->deck->lasers[laser].duration < M_PI)
        return dp_fail(error, DP_BAD_INPUT,
                       "%s: laser %d is shorter than half a cycle; make `duration` at least %.3g",
                       where, laser + 1, M_PI / pulse->omega);
    for (int axis = 1; axis < 3; axis++) {
        const double least = fmax(4 / pulse->omega, 2 * pulse->spacing[axis]);
        if (pulse->narrow[axis] && pulse->waist < least)
            return dp_fail(error, DP_BAD_INPUT,
                           "%s: laser %d: a waist under two cells or 0.64 wavelengths cannot be "
                           "made; make `waist` at least %.3g, or the x%d spacing smaller",
                           where, laser + 1, least, axis + 1);
    }
    if (pulse->waist > 0 && !pulse->narrow[1] && !pulse->narrow[2])
        WARN(setup, laser,
             "the box is one cell wide, so `waist` = %g is not used: the pulse is a plane wave",
             pulse->waist);
    return DP_OK;
}

static void check_sides(dp_setup *setup, int laser, const dp_laser_plan *plan) {
    const dp_pulse *pulse = &plan->pulse;
    /* The lab x1 at which the peak first exists. */
    const double start = (double)setup->lead_in.first_step * pulse->dt;
    const double laid =
        dp_boost_doppler(pulse->boost) * (pulse->boost.gamma * pulse->center + start);
    const double x1 = plan->has_antenna ? fmax(laid, pulse->boost.gamma * plan->antenna) : laid;
    for (int axis = 1; axis < 3; axis++) {
        if (!pulse->narrow[axis])
            continue;
        /* Periodic sides wrap a pulse that is still converging, and it unwraps by itself. */
        const double distance = (pulse->period[axis] > 0 ? pulse->center : x1) - pulse->focus;
        const double radius = pulse->waist * hypot(1, distance / rayleigh_length(pulse));
        const dp_range box = box_range(setup->deck, axis);
        const double outside = share_beyond(box.hi, radius) + share_beyond(-box.lo, radius);
        if (outside > notable_share)
            WARN(setup, laser,
                 "%.2g%% of the energy is beyond the box along x%d and %s; the axis is x%d = 0, so "
                 "let grid.origin and grid.cells cover %.4g to %.4g",
                 100 * outside, axis + 1, pulse->period[axis] > 0 ? "wraps round" : "is cut off",
                 axis + 1, -3 * radius, 3 * radius);
    }
}

/* The least x1 - t that gets into the box. */
static double last_to_enter(const dp_setup *setup, const dp_laser_plan *plan) {
    const dp_deck *deck = setup->deck;
    const double lo = box_range(deck, 0).lo, beta = plan->pulse.boost.beta;
    if (!plan->has_antenna)
        return lo - (double)setup->lead_in.first_step * plan->pulse.dt;
    /* The antenna emits until it meets the box's lower end. */
    double meets = beta > 0 ? (plan->antenna - lo) / beta : INFINITY;
    if (deck->window.enabled && meets > deck->window.start) {
        const double speed = deck->window.speed;
        meets = (plan->antenna - lo + speed * deck->window.start) / (beta + speed);
    }
    return isinf(meets) ? -INFINITY : plan->antenna - (1 + beta) * meets;
}

static dp_status check_ends(dp_setup *setup, int laser, const dp_laser_plan *plan,
                            dp_error *error) {
    const dp_pulse *pulse = &plan->pulse;
    const double peak = dp_boost_doppler(pulse->boost) * pulse->center,
                 size = dp_boost_doppler(pulse->boost) * pulse->length;
    const dp_range box = box_range(setup->deck, 0);
    if (is_periodic(setup->deck, 0)) {
        if (2 * share_beyond(0.5 * (box.hi - box.lo), size) > notable_share)
            WARN(setup, laser,
                 "the pulse overlaps itself in the periodic box; make the box %.4g long, or its x1 "
                 "ends open",
                 5 * size);
        return DP_OK;
    }
    const double lost =
        share_beyond(box.hi - peak, size) + share_beyond(peak - last_to_enter(setup, plan), size);
    char advice[DP_WARNING_SIZE];
    snprintf(advice, sizeof advice,
             "%.3g%% of the energy never gets into the box. At t = 0 the pulse spans x1 = %.5g to "
             "%.5g in the simulation's frame, and the box %.5g to %.5g; change `center` or the "
             "grid%s",
             100 * lost, peak - 2.5 * size, peak + 2.5 * size, box.lo, box.hi,
             setup->deck->window.enabled ? ", or start the window later" : "");
    if (lost > 0.9)
        return dp_fail(error, DP_BAD_INPUT, "%s: laser %d: %s",
                       dp_deck_locate(setup->deck, "laser"), laser + 1, advice);
    if (lost > notable_share)
        WARN(setup, laser, "%s", advice);
    return DP_OK;
}

/* An early start loads only the plasma that is in the box then. */
static void check_feeding(dp_setup *setup) {
    const dp_deck *deck = setup->deck;
    for (int species = 0; species < deck->species_count; species++)
        if (!deck->species[species].is_beam && !dp_plasma_is_fed(deck, species, 0, 1))
            dp_numerics_warn(&setup->numerics,
                             "species \"%s\" ends where the box does at t = %.5g, when this run "
                             "starts so as to catch the driver entering the plasma; give it "
                             "`inflow = true`, or add a `window`",
                             deck->species[species].name,
                             (double)setup->lead_in.first_step * setup->numerics.tuning.dt);
}

static void check_plasma(dp_setup *setup, int laser, const dp_laser_plan *plan) {
    const double edge = setup->lead_in.plasma_edge, gamma = plan->pulse.boost.gamma;
    if (gamma > 1 && plan->pulse.center > edge)
        WARN(setup, laser,
             "the pulse starts inside the plasma, so its wake differs from a lab-frame run's; put "
             "`center` %.4g or more behind the start of the density profile",
             2 * setup->deck->lasers[laser].duration);
    else if (plan->has_antenna && gamma * (plan->antenna + 0.5 * plan->width) > edge)
        WARN(setup, laser,
             "the antenna that feeds the pulse in stands in plasma; keep the density 0 below "
             "x1 = %.5g, or extend the box backward",
             gamma * (plan->antenna + plan->width));
}

dp_status dp_lasers_check(dp_setup *setup, dp_error *error) {
    for (int laser = 0; laser < setup->deck->laser_count; laser++) {
        const dp_laser_plan plan = dp_laser_plan_make(setup, laser);
        DP_TRY(check_resolution(setup, laser, &plan.pulse, error));
        DP_TRY(check_ends(setup, laser, &plan, error));
        check_sides(setup, laser, &plan);
        check_plasma(setup, laser, &plan);
    }
    if (setup->lead_in.first_step < 0)
        check_feeding(setup);
    return DP_OK;
}
