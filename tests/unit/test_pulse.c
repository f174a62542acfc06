/* A pulse's outline must hold its spectrum's sum, since everything outside it is cut off. */
#include "method/pulse.h"
#include "unit.h"

static const struct {
    double gamma, waist, time;
} cases[] = {{1, 0, 300}, {1, 8, 0}, {1, 8, 200}, {3, 20, -100}, {10, 40, 0}, {10, 40, 900}};

static dp_pulse make_pulse(double gamma, double waist) {
    return (dp_pulse){.a0 = 1,
                      .omega = 1,
                      .length = 12,
                      .center = -30,
                      .waist = waist,
                      .focus = 50,
                      .axis = 1,
                      .narrow = {false, waist > 0, false},
                      .boost = dp_boost_make(gamma),
                      .stencil = dp_stencil_standard(2),
                      .dt = 0.1,
                      .spacing = {0.3 * gamma, 1, 1}};
}

/* The largest |P3| on the axis, where every row's shape is 1. */
static double largest_on_axis(const dp_pulse *pulse, const dp_spectrum *spectrum, double time,
                              dp_range x1) {
    enum { MOST_ROWS = 4096 };
    double rows[MOST_ROWS], largest = 0;
    ck_assert_int_le(spectrum->rows, MOST_ROWS);
    for (int point = 0; point < 100; point++) {
        double sum = 0;
        dp_spectrum_evaluate(pulse, spectrum, 2, time, x1.lo + 0.01 * point * (x1.hi - x1.lo), 1,
                             rows, 1);
        for (int row = 0; row < spectrum->rows; row++)
            sum += rows[row];
        largest = fmax(largest, fabs(sum));
    }
    return largest;
}

START_TEST(the_outline_holds_the_pulse) {
    const dp_pulse pulse = make_pulse(cases[_i].gamma, cases[_i].waist);
    const double time = cases[_i].time, margin = 20 * pulse.boost.gamma;
    const dp_pulse_outline outline = dp_pulse_trace(&pulse, 12);
    const dp_range extent = dp_pulse_extent(&outline, time);
    const dp_pulse_view view = {
        .time = {time, time},
        .lab_x1 = {pulse.boost.gamma * (extent.lo + pulse.boost.beta * time),
                   pulse.boost.gamma * (extent.hi + pulse.boost.beta * time)},
        .margin = 2 * margin};
    dp_spectrum spectrum;
    dp_error error;
    ck_assert_int_eq(dp_spectrum_create(&pulse, &outline, &view, &spectrum, &error), DP_OK);
    const double inside = largest_on_axis(&pulse, &spectrum, time, extent);
    const dp_range behind = {extent.lo - margin, extent.lo},
                   ahead = {extent.hi, extent.hi + margin};
    ck_assert_double_lt(largest_on_axis(&pulse, &spectrum, time, behind), 1e-4 * inside);
    ck_assert_double_lt(largest_on_axis(&pulse, &spectrum, time, ahead), 1e-4 * inside);
    dp_spectrum_destroy(&spectrum);
}
END_TEST

START_TEST(a_view_that_needs_too_many_waves_is_refused) {
    const dp_pulse pulse = make_pulse(1, 8);
    const dp_pulse_outline outline = dp_pulse_trace(&pulse, 12);
    const dp_pulse_view view = {.lab_x1 = {-1e9, 0}};
    dp_spectrum spectrum;
    dp_error error;
    ck_assert_int_eq(dp_spectrum_create(&pulse, &outline, &view, &spectrum, &error), DP_BAD_INPUT);
}
END_TEST

static void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, the_outline_holds_the_pulse, 0, DP_COUNT_OF(cases));
    tcase_add_test(tests, a_view_that_needs_too_many_waves_is_refused);
}
