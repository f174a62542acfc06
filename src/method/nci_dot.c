#include "method/nci_dot.h"

#include <math.h>

#include "method/nci_local.h"

/* Above this k2, which takes wide cells, the plasma's response changes with k2 quickly enough to
 * need iterating. */
static const double small_k2 = 0.02;

static double real_value(const dp_polynomial *polynomial, double t) {
    return creal(dp_polynomial_value(polynomial, t));
}

static int real_roots(const dp_polynomial *polynomial, double found[DP_POLYNOMIAL_TERMS - 1]) {
    double complex roots[DP_POLYNOMIAL_TERMS - 1];
    const int count = dp_polynomial_roots(*polynomial, roots);
    int real_count = 0;
    for (int i = 0; i < count; i++)
        if (fabs(cimag(roots[i])) <= 1e-5 * fabs(creal(roots[i])))
            found[real_count++] = creal(roots[i]);
    return real_count;
}

/* The k2 at which K2^2 is `ratio` times the plasma's response. */
static double k2_in_proportion(const dp_nci_line *line, double ratio) {
    const double scale = ratio * line->problem->spacing[1] * line->problem->spacing[1] / 4;
    double lower = 0, upper = fmax(0, fmin(1, scale * dp_nci_line_response(line, 0)));
    for (int halving = 0; halving < 18; halving++) {
        const double middle = (lower + upper) / 2;
        *(middle < scale * dp_nci_line_response(line, middle) ? &lower : &upper) = middle;
    }
    return asin(sqrt(upper)) / M_PI;
}

/* Real roots lie where the curve K2^2 = -along(t) / across(t) meets the given K2^2. Two of them
 * are missing between a maximum of the curve and a minimum above it. Gives the middle of the
 * narrowest such gap, or 0. */
static double unstable_across_squared(const dp_nci_quintic *local) {
    const dp_polynomial along_slope = dp_polynomial_derive(&local->along);
    const dp_polynomial across_slope = dp_polynomial_derive(&local->across);
    const dp_polynomial first = dp_polynomial_multiply(&local->along, &across_slope, 7);
    const dp_polynomial second = dp_polynomial_multiply(&along_slope, &local->across, 7);
    const dp_polynomial slope = dp_polynomial_add(&first, -1, &second);
    const dp_polynomial bend = dp_polynomial_derive(&slope);

    double turns[DP_POLYNOMIAL_TERMS - 1];
    double levels[2][DP_POLYNOMIAL_TERMS]; /* of the minima and of the maxima */
    int counts[2] = {0, 0};
    for (int i = real_roots(&slope, turns) - 1; i >= 0; i--) {
        const int is_maximum = real_value(&bend, turns[i]) < 0;
        levels[is_maximum][counts[is_maximum]++] =
            -real_value(&local->along, turns[i]) / real_value(&local->across, turns[i]);
    }
    double middle = 0, narrowest = INFINITY;
    for (int i = 0; i < counts[1]; i++)
        for (int j = 0; j < counts[0]; j++) {
            const double lower = levels[1][i], upper = levels[0][j];
            if (lower > 0 && upper > lower && upper / lower < narrowest) {
                narrowest = upper / lower;
                middle = (lower + upper) / 2;
            }
        }
    return middle;
}

/* Follows the unstable band from a first k2, as the response at each k2 has it. */
static dp_nci_mode follow_band(const dp_nci_line *line, double k2) {
    dp_nci_mode mode = {.k1 = line->k1};
    for (int move = 0; move < 3 && mode.rate == 0; move++) {
        const dp_nci_quintic local = dp_nci_line_quintic(line, k2, 0);
        const double across_squared = local.response > 0 ? unstable_across_squared(&local) : 0;
        if (!(across_squared > 0))
            break;
        k2 = k2_in_proportion(line, across_squared / local.response);
        mode = dp_nci_line_mode(line, k2, 0);
    }
    return mode;
}

/* The two crossing waves uncouple where `along` and `across` share a root: the highest of
 * `across`. So `along` there, suitably scaled, is negative inside the dot and rises on either side.
 * Gives that, or NAN, and moves k2 to where the waves cross. */
static double coupling(const dp_nci_line *line, double *k2) {
    const dp_nci_quintic local = dp_nci_line_quintic(line, *k2, 0);
    double roots[DP_POLYNOMIAL_TERMS - 1], t = 0;
    for (int i = local.response > 0 ? real_roots(&local.across, roots) : 0; i > 0; i--)
        t = fmax(t, roots[i - 1]);
    if (!(t > 1e-9 * sqrt(fabs(local.response))))
        return NAN;
    const dp_polynomial along_slope = dp_polynomial_derive(&local.along);
    const dp_polynomial across_slope = dp_polynomial_derive(&local.across);
    const double across_squared = -real_value(&along_slope, t) / real_value(&across_slope, t);
    *k2 = k2_in_proportion(line, fmin(fmax(across_squared / local.response, 0), 3));
    return real_value(&local.along, t) / (local.response * pow(t * line->derivative, 2));
}

/* The waves cross near K2^2 = the plasma's response. */
static double settled_coupling(const dp_nci_line *line, double *k2) {
    *k2 = k2_in_proportion(line, line->aliases[DP_NCI_TOP_ALIAS].weight);
    const int rounds = *k2 < small_k2 ? 1 : 4;
    double value = NAN;
    for (int round = 0; round < rounds; round++)
        value = coupling(line, k2);
    return value;
}

dp_nci_mode dp_nci_line_dot(const dp_nci_line *line) {
    double k2;
    return settled_coupling(line, &k2) > 0 ? (dp_nci_mode){.k1 = line->k1} : follow_band(line, k2);
}

static double coupling_at(void *problem, double k1) {
    const dp_nci_line line = dp_nci_line_make(problem, k1);
    double k2;
    return dp_nci_line_is_dark(&line) ? NAN : settled_coupling(&line, &k2);
}

dp_nci_mode dp_nci_find_dot(const dp_nci_problem *problem, double lower, double upper) {
    dp_nci_problem context = *problem;
    dp_nci_mode fastest = {0};
    double k1[3] = {lower, lower, lower}, values[3] = {NAN, NAN, NAN};
    while (!problem->flat && k1[2] < upper) {
        for (int i = 0; i < 2; i++) {
            k1[i] = k1[i + 1];
            values[i] = values[i + 1];
        }
        k1[2] = fmin(upper, k1[1] + fmin(0.008, 0.12 * k1[1]));
        values[2] = coupling_at(&context, k1[2]);
        if (values[1] < values[0] && values[1] <= values[2]) {
            const double middle = dp_golden_minimum(coupling_at, &context, k1[0], k1[2], 14);
            const dp_nci_line line = dp_nci_line_make(problem, middle);
            /* Where the plasma outruns light, this is an edge mode instead. */
            if (dp_nci_line_resonance(&line) == 0)
                dp_nci_keep_faster(&fastest, dp_nci_line_dot(&line));
        }
    }
    return fastest;
}
