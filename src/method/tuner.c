#include "method/tuner.h"

#include <math.h>
#include <string.h>

#include "method/nci_search.h"

/* Wave numbers are in 2 pi / dx1. */
static const double filter_width = 0.025;  /* the paper's */
static const double lowest_cutoff = 0.2;   /* five cells to a wavelength always pass */
static const double physical_k1 = 0.125;   /* a free step keeps the dot above this */
static const double scan_spacing = 0.0025; /* finer than any dot that grows noticeably */
static const double negligible = 2e-5;     /* a rate times dx1: one e-fold in 50000 cells */
static const double courant_share = 0.95;
enum { MOST_STEPS_PER_CELL = 16 };

typedef struct {
    const dp_tuner *tuner;
    dp_tuning tuning;
    dp_stencil stencil;
    dp_kernels filter;
    dp_nci_problems problems; /* they point at the two above */
    double quiet;             /* the negligible rate */
    dp_error *error;
} trial;

typedef struct {
    dp_tuning tuning;
    dp_nci_mode left; /* the fastest resonant mode */
    bool dot_removed;
} outcome;

bool dp_tuner_minds(double rate, double dt) {
    return 2 * rate * dt * 10000 > log(3);
}

static double round_down(double k) {
    return floor(k * 200 + 1e-9) / 200;
}

static void set_bump(trial *now, const double *bump) {
    now->tuning.has_bump = bump != NULL;
    memcpy(now->tuning.bump, bump ? bump : (double[3]){0}, sizeof now->tuning.bump);
    now->stencil = dp_scheme_stencil(&now->tuner->scheme, &now->tuning);
}

/* G hardly depends on the stencil, so Yee's, which is quick to design, serves for every bump. */
static dp_status design_filter(trial *now) {
    const dp_scheme *scheme = &now->tuner->scheme;
    const dp_stencil simple = scheme->plain.pairs == 0 ? scheme->plain : dp_stencil_standard(2);
    return dp_kernels_design(&simple, now->tuning.has_filter ? now->tuning.filter : NULL,
                             scheme->reach, &now->filter, now->error);
}

/* The lowest k1 at which the main or a first alias keeps step with light in vacuum. In 3D the
 * first to do so travels along the transverse diagonal. */
static double first_edge_mode(const trial *now) {
    const double *spacing = now->tuner->scheme.spacing, dt = now->tuning.dt;
    const double across = 2 * hypot(1 / spacing[1], 1 / spacing[2]);
    for (int i = 0; i <= 500; i++) {
        const double k1 = i / 1000.0;
        for (int j = 0; i > 0 && j < now->problems.count; j++)
            for (int nu = -1; nu <= 1; nu++) {
                const double dx1 = now->problems.each[j].spacing[0];
                const double half_phase = M_PI * now->problems.each[j].stream.speed * dt / dx1;
                const double w = 2 / dt * fabs(sin((k1 + nu) * half_phase));
                const double w_before = 2 / dt * fabs(sin((k1 - 0.001 + nu) * half_phase));
                const double light = dp_stencil_k1(&now->stencil, k1) / dx1;
                const double light_before = dp_stencil_k1(&now->stencil, k1 - 0.001) / dx1;
                if ((w > light || w_before > light_before) && w < hypot(light, across))
                    return k1 - 0.001;
            }
    }
    return 0.5;
}

/* The main alias's fastest mode at one k1. With `spread`, also in plasma a little thinner and
 * denser, so that a bump does not pass by a hair. */
static dp_nci_mode main_mode_at(const trial *now, double k1, bool spread) {
    static const double factors[] = {1, 0.85, 1.15};
    dp_nci_mode fastest = {0};
    for (int j = 0; j < now->problems.count; j++) {
        dp_nci_problem problem = now->problems.each[j];
        const dp_nci_line line = dp_nci_line_make(&problem, k1);
        for (int f = 0; f < (spread ? DP_COUNT_OF(factors) : 1); f++) {
            problem.stream.density = now->problems.each[j].stream.density * factors[f];
            const dp_nci_mode mode = dp_nci_main_mode(&line);
            if (mode.rate > fastest.rate)
                fastest = mode;
        }
    }
    return fastest;
}

/* The main alias's fastest mode below `top`, or the first one found above `enough`. The scan
 * spreads out from `start`, where the last trial failed, so most trials end at once. */
static dp_nci_mode scan_main_alias(const trial *now, double top, double start, double enough,
                                   bool spread) {
    const int count = (int)(top / scan_spacing), first = (int)lround(start / scan_spacing);
    dp_nci_mode fastest = {.k1 = start};
    for (int n = 0; n <= 2 * (count + first) && fastest.rate <= enough; n++) {
        const int i = first + (n % 2 == 0 ? n / 2 : -(n + 1) / 2);
        if (i < 1 || i > count)
            continue;
        const dp_nci_mode mode = main_mode_at(now, i * scan_spacing, spread);
        if (mode.rate > fastest.rate)
            fastest = mode;
    }
    return fastest;
}

static bool is_within_courant_limit(const trial *now) {
    return now->tuning.dt <= dp_scheme_step_limit(&now->tuner->scheme, &now->stencil);
}

/* Tries bumps over the dot from the lowest and narrowest up, and keeps the first that removes it.
 * Failing that, a larger bump is taken only for a clearly slower mode. Says whether one did. */
static bool choose_bump(trial *now, dp_nci_mode dot, double top) {
    static const double heights[] = {0.0005, 0.001, 0.0015, 0.002, 0.003, 0.004,
                                     0.005,  0.007, 0.01,   0.014, 0.02};
    static const double widths[] = {0.15, 0.2, 0.25, 0.3}, shifts[] = {0, -0.025, 0.025, 0.05};
    const double laser = -round_down(-now->tuner->laser_k1), lowest = laser < dot.k1 ? laser : 0;
    double best[3] = {0}, best_rate = dot.rate, start = dot.k1;
    const int windows = DP_COUNT_OF(widths) * DP_COUNT_OF(shifts);
    for (int n = 0; n < DP_COUNT_OF(heights) * windows && best_rate > now->quiet; n++) {
        const double middle = dot.k1 + shifts[n % DP_COUNT_OF(shifts)];
        const double width = widths[n % windows / DP_COUNT_OF(shifts)];
        const double bump[3] = {fmax(lowest, round_down(middle - width / 2)),
                                fmin(0.5, round_down(middle + width / 2)), heights[n / windows]};
        set_bump(now, bump);
        const double enough = fmax(now->quiet, best_rate / 3);
        const dp_nci_mode left = scan_main_alias(now, top, start, enough, true);
        start = left.k1;
        if (left.rate <= enough && is_within_courant_limit(now)) {
            memcpy(best, bump, sizeof best);
            best_rate = left.rate;
        }
    }
    set_bump(now, best[2] > 0 ? best : NULL);
    return best_rate <= now->quiet;
}

/* With the step and the filter settled: chooses the bump, and sees what is left. */
static dp_status finish_trial(trial *now, double edge, outcome *result) {
    DP_TRY(design_filter(now));
    /* No bump helps against the edge modes that a given filter lets through. */
    const double blur = dp_scheme_blur(&now->tuner->scheme);
    const bool shut = now->tuning.has_filter && now->tuning.filter[1] + blur < edge + 0.005;
    const double top = shut ? fmin(0.5, now->tuning.filter[1] + blur) : edge - 0.04;
    result->dot_removed = true;
    if (now->tuner->free_bump) {
        set_bump(now, NULL);
        const dp_nci_mode dot = scan_main_alias(now, top, 0, INFINITY, false);
        result->dot_removed = dot.rate <= now->quiet || choose_bump(now, dot, top);
    }
    dp_nci_findings findings = {0};
    for (int j = 0; j < now->problems.count; j++)
        dp_nci_search(&now->problems.each[j], DP_NCI_QUICK, &findings, NULL);
    result->tuning = now->tuning;
    result->left = findings.resonant;
    return DP_OK;
}

static bool is_success(const outcome *result) {
    return result->dot_removed && !dp_tuner_minds(result->left.rate, result->tuning.dt);
}

/* Later trials cost spectrum or steps, so short of success they must halve the rate to be kept. */
static void keep_better(outcome *best, const outcome *next) {
    if (best->tuning.dt == 0 || is_success(next) || next->left.rate < best->left.rate / 2)
        *best = *next;
}

static void set_step(trial *now, double dt) {
    now->tuning.dt = dt;
    for (int j = 0; j < now->problems.count; j++)
        now->problems.each[j].dt = dt;
    if (now->tuner->free_bump)
        set_bump(now, NULL);
}

/* Puts the filter just under the edge modes, and lower only to cut off a mode that is left. */
static dp_status tune_for_step(trial *now, outcome *best) {
    const double edge = first_edge_mode(now);
    if (!now->tuner->free_filter)
        return finish_trial(now, edge, best);
    const double margin = fmax(0.01, dp_scheme_blur(&now->tuner->scheme));
    double cutoff = fmax(lowest_cutoff, round_down(edge - margin));
    *best = (outcome){0};
    for (int attempt = 0; attempt < 4 && cutoff >= lowest_cutoff; attempt++) {
        now->tuning.has_filter = true;
        now->tuning.filter[0] = round_down(cutoff - filter_width);
        now->tuning.filter[1] = cutoff;
        outcome result;
        DP_TRY(finish_trial(now, edge, &result));
        keep_better(best, &result);
        if (is_success(&result))
            break;
        cutoff = round_down(fmin(cutoff - 0.01, result.left.k1 - margin));
    }
    return DP_OK;
}

static dp_status dot_is_clear(trial *now, bool *clear) {
    if (now->tuner->free_filter)
        now->tuning.has_filter = false;
    DP_TRY(design_filter(now));
    const double top = fmin(fmax(physical_k1, 2 * now->tuner->laser_k1), lowest_cutoff);
    const double below_edge = fmin(top, first_edge_mode(now) - 0.04);
    *clear = scan_main_alias(now, below_edge, top, now->quiet, false).rate <= now->quiet;
    return DP_OK;
}

/* A step in which the plasma moves a whole fraction of a cell folds every alias onto another, so
 * none finds a resonance of its own under the filter. Tries those from the longest down. */
static dp_status tune_step(trial *now, double longest, outcome *best) {
    const dp_nci_problem *strongest = &now->problems.each[0];
    const double crossing = strongest->spacing[0] / strongest->stream.speed;
    const double first = ceil(crossing / longest);
    *best = (outcome){0};
    for (int n = 0; n == 0 || first + n <= MOST_STEPS_PER_CELL; n++) {
        set_step(now, crossing / (first + n));
        bool clear;
        DP_TRY(dot_is_clear(now, &clear));
        if (!clear && first + n < MOST_STEPS_PER_CELL)
            continue;
        outcome result;
        DP_TRY(tune_for_step(now, &result));
        keep_better(best, &result);
        if (is_success(&result))
            break;
    }
    return DP_OK;
}

/* Stable in the plasma too, and short enough to get its frequency within 1%. */
static double longest_step(const dp_tuner *tuner, const dp_stencil *stencil) {
    const double limit = dp_scheme_step_limit(&tuner->scheme, stencil);
    const double stable = courant_share / hypot(1 / limit, tuner->plasma_frequency / 2);
    return tuner->plasma_frequency > 0 ? fmin(stable, 0.5 / tuner->plasma_frequency) : stable;
}

dp_status dp_tuner_choose(const dp_tuner *tuner, dp_tuning *tuning, dp_error *error) {
    if (tuner->free_bump)
        tuning->has_bump = false;
    if (tuner->free_filter)
        tuning->has_filter = false;
    trial now = {.tuner = tuner,
                 .tuning = *tuning,
                 .stencil = dp_scheme_stencil(&tuner->scheme, tuning),
                 .problems = tuner->problems,
                 .error = error};
    if (tuner->free_dt)
        tuning->dt = longest_step(tuner, &now.stencil);
    if (now.problems.count == 0 || !(tuner->free_dt || tuner->free_bump || tuner->free_filter))
        return DP_OK;
    now.quiet = negligible / now.problems.each[0].spacing[0];
    for (int j = 0; j < now.problems.count; j++) {
        now.problems.each[j].stencil = &now.stencil;
        now.problems.each[j].kernels = &now.filter;
    }
    set_step(&now, tuning->dt);
    if (!is_within_courant_limit(&now))
        return DP_OK;
    outcome best;
    DP_TRY(tuner->free_dt ? tune_step(&now, tuning->dt, &best) : tune_for_step(&now, &best));
    *tuning = best.tuning;
    return DP_OK;
}
