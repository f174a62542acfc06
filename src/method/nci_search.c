#include "method/nci_search.h"

#include <math.h>

#include "method/nci_dot.h"

enum { MOST_LINES = 256 };

typedef struct {
    const dp_nci_problem *problem;
    int line_count, row_count;
    dp_nci_line lines[MOST_LINES];
    dp_nci_mode best[DP_NCI_ALIASES][2]; /* the fastest that is not, and that is, resonant */
    dp_nci_map *map;
} search;

static void record(search *state, dp_nci_mode mode) {
    dp_nci_keep_faster(&state->best[mode.nu + DP_NCI_TOP_ALIAS][mode.resonant], mode);
    if (state->map) {
        const double scale = 2 * (DP_NCI_MAP_SIZE - 1);
        float *node = &state->map->rates[mode.nu + DP_NCI_TOP_ALIAS][lround(mode.k2 * scale)]
                                        [lround(mode.k1 * scale)];
        *node = fmaxf(*node, (float)mode.rate);
    }
}

dp_nci_mode dp_nci_main_mode(const dp_nci_line *line) {
    if (dp_nci_line_is_dark(line))
        return (dp_nci_mode){.k1 = line->k1};
    if (line->problem->flat)
        return dp_nci_line_mode(line, 0, 0);
    dp_nci_mode fastest = dp_nci_line_mode(line, dp_nci_line_resonance(line), 0);
    dp_nci_keep_faster(&fastest, dp_nci_line_mode(line, 0.5, 0));
    dp_nci_keep_faster(&fastest, dp_nci_line_dot(line));
    return fastest;
}

/* Rows and lines crowd toward zero, where a thin plasma has its modes. */
static double row_k2(const search *state, int row) {
    const double place = state->row_count > 1 ? (double)row / (state->row_count - 1) : 0;
    return place * place / 2;
}

static double line_k1(int line, int line_count) {
    const double place = (line + 1.0) / line_count;
    return 0.55 * place * place / (place + 0.1);
}

typedef struct {
    double k1, k2, detuning;
} probe;

/* If light comes into step with the alias between two probes, finds where, by false position. */
static void record_resonance(search *state, int nu, probe a, probe b) {
    if (!(a.detuning * b.detuning < 0))
        return;
    dp_nci_line line;
    probe between;
    for (int iteration = 0; iteration < 6; iteration++) {
        const double share = a.detuning / (a.detuning - b.detuning);
        between = (probe){a.k1 + share * (b.k1 - a.k1), a.k2 + share * (b.k2 - a.k2), 0};
        line = dp_nci_line_make(state->problem, between.k1);
        between.detuning = dp_nci_line_detuning(&line, between.k2, nu);
        *((between.detuning < 0) == (a.detuning < 0) ? &a : &b) = between;
    }
    record(state, dp_nci_line_mode(&line, between.k2, nu));
}

/* Catches the resonances that cross a row or every other line, and samples the broad modes on
 * every `stride`th line. */
static void sweep_alias(search *state, int nu, int stride) {
    probe below[MOST_LINES];
    for (int row = 0; row < state->row_count; row++)
        for (int i = 0; i < state->line_count; i++) {
            const dp_nci_line *line = &state->lines[i];
            probe here = {line->k1, row_k2(state, row), NAN};
            if (!dp_nci_line_is_dark(line)) {
                here.detuning = dp_nci_line_detuning(line, here.k2, nu);
                if (i > 0)
                    record_resonance(state, nu, below[i - 1], here);
                if (row > 0 && i % 2 == 1)
                    record_resonance(state, nu, below[i], here);
                if ((i + 1) % stride == 0)
                    record(state, dp_nci_line_mode(line, here.k2, nu));
            }
            below[i] = here;
        }
}

/* A compass search, whose steps shrink until they fit the thinnest ridge. */
static void climb(search *state, dp_nci_mode mode, int most_steps) {
    double step = 0.004;
    for (int taken = 0; taken < most_steps && step > 2e-6; taken++) {
        const dp_nci_mode start = mode;
        for (int side = 0; side < (state->problem->flat ? 2 : 4); side++) {
            const double shift = side % 2 == 0 ? step : -step;
            const double k1 = start.k1 + (side < 2 ? shift : 0);
            const double k2 = start.k2 + (side < 2 ? 0 : 2 * shift);
            const dp_nci_line line = dp_nci_line_make(state->problem, fmin(0.5, k1));
            const dp_nci_mode next = dp_nci_line_mode(&line, fmin(0.5, fabs(k2)), mode.nu);
            if (next.resonant == mode.resonant)
                dp_nci_keep_faster(&mode, next);
        }
        if (mode.rate == start.rate)
            step /= 3;
    }
    record(state, mode);
}

static void sample_map(search *state) {
    const double spacing = 0.5 / (DP_NCI_MAP_SIZE - 1);
    for (int i = 0; i < DP_NCI_MAP_SIZE; i++) {
        const dp_nci_line line = dp_nci_line_make(state->problem, i * spacing);
        for (int j = 0;
             !dp_nci_line_is_dark(&line) && j < (state->problem->flat ? 1 : DP_NCI_MAP_SIZE); j++)
            for (int nu = -DP_NCI_TOP_ALIAS; nu <= DP_NCI_TOP_ALIAS; nu++)
                record(state, dp_nci_line_mode(&line, j * spacing, nu));
    }
}

static void report(const search *state, dp_nci_findings *findings) {
    for (int alias = 0; alias < DP_NCI_ALIASES; alias++) {
        dp_nci_keep_faster(&findings->aliases[alias], state->best[alias][0]);
        dp_nci_keep_faster(&findings->aliases[alias], state->best[alias][1]);
        dp_nci_keep_faster(&findings->resonant, state->best[alias][1]);
        dp_nci_keep_faster(&findings->fastest, findings->aliases[alias]);
    }
}

void dp_nci_search(const dp_nci_problem *problem, dp_nci_effort effort, dp_nci_findings *findings,
                   dp_nci_map *map) {
    const bool quick = effort == DP_NCI_QUICK;
    search state = {.problem = problem, .line_count = quick ? 64 : MOST_LINES, .map = map};
    state.row_count = problem->flat ? 1 : (quick ? 6 : 33);
    for (int i = 0; i < state.line_count; i++) {
        state.lines[i] = dp_nci_line_make(problem, line_k1(i, state.line_count));
        record(&state, dp_nci_main_mode(&state.lines[i]));
    }
    const dp_nci_mode dot = dp_nci_find_dot(problem, 0.002, 0.5);
    record(&state, dot);
    dp_nci_keep_faster(&findings->dot, dot);
    for (int nu = -DP_NCI_TOP_ALIAS; nu <= DP_NCI_TOP_ALIAS; nu++)
        sweep_alias(&state, nu, nu * nu <= 1 ? 4 : 16);
    dp_nci_findings rough = {0};
    report(&state, &rough);
    for (int alias = 0; alias < DP_NCI_ALIASES; alias++)
        for (int resonant = 0; resonant < 2; resonant++) {
            const dp_nci_mode mode = state.best[alias][resonant];
            const double leader = resonant ? rough.resonant.rate : rough.fastest.rate;
            if (mode.rate > (quick ? leader / 2 : 0))
                climb(&state, mode, quick ? 16 : 100);
        }
    report(&state, findings);
    /* Last, so that asking for a map does not change the findings. */
    if (map)
        sample_map(&state);
}
