#include "sim/numerics_physics.h"

#include <math.h>
#include <stdlib.h>

#include "method/tuner.h"
#include "physics/lorentz.h"
#include "sim/plasma.h"

/* Slower plasma meets light at wave numbers too low for a filter to remove. */
static const double slowest_u1 = 0.6;
static const double most_e_folds = 3;

static bool is_close(double a, double b) {
    return fabs(a - b) <= 0.01 * fabs(a);
}

static bool move_alike(const dp_stream *a, const dp_stream *b) {
    return is_close(a->gamma, b->gamma) && is_close(a->speed, b->speed);
}

static int stronger_first(const void *first, const void *second) {
    const dp_stream *a = first, *b = second;
    const double lead = a->density / a->gamma - b->density / b->gamma;
    return lead != 0 ? (lead < 0) - (lead > 0) : (a->gamma < b->gamma) - (a->gamma > b->gamma);
}

/* Species that move together act as one. Speeds keep their sign here, so that streams that pass
 * through each other stay apart: what they do to each other is physics. */
static void add_stream(dp_stream *streams, int *count, dp_stream stream) {
    for (int i = 0; i < *count; i++)
        if (move_alike(&streams[i], &stream)) {
            streams[i].density += stream.density;
            return;
        }
    streams[(*count)++] = stream;
}

static void keep_unless_mirror_image(dp_numerics *numerics, dp_stream stream) {
    stream.speed = fabs(stream.speed);
    for (int i = 0; i < numerics->stream_count; i++)
        if (move_alike(&numerics->streams[i], &stream) &&
            is_close(numerics->streams[i].density, stream.density))
            return;
    numerics->streams[numerics->stream_count++] = stream;
}

dp_status dp_numerics_find_streams(const dp_deck *deck, dp_numerics *numerics,
                                   double *plasma_frequency, dp_error *error) {
    dp_stream streams[2 * DP_MAX_SPECIES];
    int count = 0;
    double frequency_squared = 0;
    for (int species = 0; species < deck->species_count; species++) {
        const dp_deck_species *kind = &deck->species[species];
        if (kind->is_beam)
            continue;
        dp_plasma_survey survey;
        DP_TRY(dp_plasma_survey_species(deck, species, &survey, error));
        double highest = 0;
        for (int way = 0; way < 2; way++) {
            const double *u = survey.peak[way].u, gamma = dp_lorentz_factor(u);
            const double density =
                survey.peak[way].density * kind->charge * kind->charge / kind->mass;
            highest = fmax(highest, density / gamma);
            if (density > 0 && hypot(u[1], u[2]) >= fmax(1, fabs(u[0])))
                dp_numerics_warn(
                    numerics,
                    "species '%s' drifts relativistically across x1, but the numerical Cerenkov "
                    "instability (NCI) is predicted and removed only along x1; make the first "
                    "component of its drift the main one",
                    kind->name);
            if (density > 0 && fabs(u[0]) >= slowest_u1)
                add_stream(streams, &count, (dp_stream){density, gamma, u[0] / gamma});
        }
        frequency_squared += highest;
    }
    *plasma_frequency = sqrt(frequency_squared);
    qsort(streams, (size_t)count, sizeof *streams, stronger_first);
    for (int i = 0; i < count && numerics->stream_count < DP_MAX_STREAMS; i++)
        keep_unless_mirror_image(numerics, streams[i]);
    return DP_OK;
}

/* One full spectral width above the carrier, the intensity is down to a sixteenth. */
double dp_numerics_laser_k1(const dp_deck *deck, int laser) {
    const double doppler = dp_boost_doppler(dp_boost_make(deck->boost.gamma));
    const double top = deck->lasers[laser].omega + 4 * log(2) / deck->lasers[laser].duration;
    return top / doppler * deck->grid.spacing[0] / (2 * M_PI);
}

static void warn_of_laser(const dp_deck *deck, int laser, dp_numerics *numerics) {
    const dp_tuning *tuning = &numerics->tuning;
    const double k1 = dp_numerics_laser_k1(deck, laser);
    if (tuning->has_filter &&
        (k1 > tuning->filter[0] || dp_kernels_g(numerics->kernels, k1) < 0.99))
        dp_numerics_warn(numerics,
                         "the filter, which starts at %g, touches laser %d, whose spectrum reaches "
                         "%.3g (in 2 pi / dx1), and weakens the plasma's response to it; use a "
                         "smaller dx1 or a higher solver.filter",
                         tuning->filter[0], laser + 1, k1);
    if (tuning->has_bump && tuning->bump[2] != 0 && k1 > tuning->bump[0])
        dp_numerics_warn(numerics,
                         "the bump, which starts at %g, touches laser %d, whose spectrum reaches "
                         "%.3g (in 2 pi / dx1), and changes its speed; use a smaller dx1, or a "
                         "smaller time.dt and a solver.bump at higher k1",
                         tuning->bump[0], laser + 1, k1);
}

static const char *resonance_remedy(const dp_deck *deck, dp_nci_mode mode) {
    const dp_deck_solver *solver = &deck->solver;
    const double *spacing = deck->grid.spacing;
    const bool at_edge = mode.k1 > 0.3 || abs(mode.nu) == 1;
    if (solver->smoothing.fields_every > 0 && mode.k1 < 0.1)
        return "leave out solver.smoothing.fields_every: smoothing E wears away the field that "
               "keeps a drifting plasma from pinching";
    if (solver->kind == DP_YEE || solver->kind == DP_HIGH_ORDER)
        return "use solver.kind = \"customized\", with bump and filter left to \"auto\"";
    if (solver->coefficient_count > 0)
        return "leave out solver.coefficients, so that the stencil can be tuned";
    if (solver->kind == DP_CUSTOMIZED && solver->reach < 64 && mode.k1 > 0.2)
        return "raise solver.reach to 64";
    if (at_edge && solver->filter_choice != DP_AUTO)
        return "set solver.filter = \"auto\"";
    if (mode.nu == 0 && solver->bump_choice != DP_AUTO)
        return "set solver.bump = \"auto\", and time.dt = \"auto\" if that is not enough";
    for (int axis = 1; axis < deck->grid.dims; axis++)
        if (abs(mode.nu) == 1 && mode.k2 > 0 && spacing[axis] < spacing[0])
            return "make the cells at least as wide across the drift as along it";
    if (solver->kind == DP_CUSTOMIZED && solver->order < 16)
        return "raise solver.order to 16";
    if (deck->time.dt_choice != DP_AUTO)
        return "set time.dt = \"auto\", which takes a step that suits the drift";
    return mode.nu != 0 && deck->particles.shape < 3 ? "set particles.shape = \"cubic\""
                                                     : "use a smaller dx1";
}

static void warn_of_mode(const dp_deck *deck, dp_nci_mode mode, const char *lead,
                         dp_numerics *numerics) {
    const char *weaker_aliases =
        deck->particles.shape < 3 ? "set particles.shape = \"cubic\"" : "use a smaller dx1";
    dp_numerics_warn(numerics,
                     "%s: a %s mode at k = (%.3f, %.3f), alias (%d, %d), grows at the rate %.3g in "
                     "cold plasma, by %.1f e-folds over the run; %s",
                     lead, mode.resonant ? "resonant" : "non-resonant", mode.k1, mode.k2, mode.mu,
                     mode.nu, mode.rate, dp_numerics_e_folds(numerics, mode.rate),
                     mode.resonant ? resonance_remedy(deck, mode) : weaker_aliases);
}

void dp_numerics_advise(const dp_deck *deck, dp_numerics *numerics) {
    const dp_nci_findings *found = &numerics->nci;
    const bool tuned = deck->solver.bump_choice == DP_AUTO && deck->solver.filter_choice == DP_AUTO;
    const bool failed = tuned && dp_tuner_minds(found->resonant.rate, numerics->tuning.dt);
    if (failed)
        warn_of_mode(deck, found->resonant,
                     "no bump and filter remove the numerical Cerenkov instability (NCI) here",
                     numerics);
    if (dp_numerics_e_folds(numerics, found->fastest.rate) > most_e_folds &&
        !(failed && found->fastest.resonant))
        warn_of_mode(deck, found->fastest, "the numerical Cerenkov instability (NCI) is predicted",
                     numerics);
    for (int laser = 0; laser < deck->laser_count; laser++)
        warn_of_laser(deck, laser, numerics);
}
