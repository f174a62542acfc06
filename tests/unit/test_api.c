/* The public interface, used as a client would: through driftpic.h alone. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "driftpic.h"
#include "unit.h"

static const char standing_wave[] =
    "grid { cells = { 16, 3 }, spacing = { 0.5, 1 }, origin = { 2, 0 } }\n"
    "time { dt = 0.25, steps = 10 }\n"
    "solver { kind = 'yee' }\n"
    "fields { E = function(x1, x2) return 0, 0, math.sin(math.pi * x1 / 4) end }\n";

static const dp_options options = {DP_DEVICE_CPU, DP_DOUBLE_PRECISION, 1};
static dp_error error;
static char directory[] = "/tmp/driftpic-api-XXXXXX";
static dp_deck *deck;

static void deck_open(void) {
    ck_assert_ptr_nonnull(mkdtemp(directory));
    ck_assert_int_eq(chdir(directory), 0);
    FILE *file = fopen("wave.lua", "w");
    ck_assert(file && fputs(standing_wave, file) >= 0 && fclose(file) == 0);
    ck_assert_msg(dp_deck_load("wave.lua", NULL, 0, &deck, &error) == DP_OK, "%s", error.message);
    ck_assert_int_eq(remove("wave.lua"), 0);
}

static void deck_close(void) {
    dp_deck_destroy(deck);
    ck_assert_int_eq(rmdir(directory), 0); /* so nothing else was written */
}

START_TEST(a_standing_wave_is_stepped_and_read) {
    dp_sim *sim = NULL;
    ck_assert_int_eq(dp_sim_create(deck, &options, &sim, &error), DP_OK);
    while (dp_sim_query(sim).step < dp_sim_query(sim).last_step)
        ck_assert_int_eq(dp_sim_step(sim, &error), DP_OK);
    const dp_sim_info info = dp_sim_query(sim);
    ck_assert(info.dims == 2 && info.cells[0] == 16 && info.cells[2] == 1 && info.time == 2.5);
    ck_assert_str_eq(info.device, "cpu");

    const int lower[3] = {3, 1, 0}, upper[3] = {8, 3, 1}, outside[3] = {17, 3, 1};
    double e3[2][5];
    ck_assert_int_eq(dp_sim_read_field(sim, DP_FIELD_E3, lower, upper, e3[0], &error), DP_OK);
    const double k = M_PI / 4, omega = 2 / info.dt * asin(0.5 * sin(k * 0.25));
    for (int i = 0; i < 10; i++) {
        const double x1 = info.origin[0] + (3 + i % 5) * info.spacing[0];
        ck_assert_double_eq_tol(e3[i / 5][i % 5], sin(k * x1) * cos(omega * info.time), 1e-12);
    }
    ck_assert_int_eq(dp_sim_read_field(sim, DP_FIELD_RHO, lower, upper, e3[0], &error), DP_OK);
    ck_assert_double_eq(e3[1][4], 0);
    ck_assert_int_eq(dp_sim_read_field(sim, DP_FIELD_E3, lower, outside, e3[0], &error),
                     DP_BAD_INPUT);
    ck_assert_ptr_nonnull(strstr(error.message, "along x1"));
    dp_sim_destroy(sim);
}

static bool stop_at_step_4(void *context, dp_sim *sim) {
    ++*(int *)context;
    return dp_sim_query(sim).step == 4;
}

START_TEST(an_observer_stops_a_run_that_then_restarts) {
    int calls = 0;
    dp_run_result result;
    const dp_run_options first = {.observe = stop_at_step_4, .context = &calls};
    ck_assert_int_eq(dp_run(deck, &options, &first, &result, &error), DP_STOPPED);
    ck_assert(calls == 5 && result.step == 4);
    ck_assert_int_eq(dp_run(deck, &options, &first, &result, &error), DP_BAD_INPUT);

    const dp_run_options second = {.mode = DP_RESTART};
    ck_assert_int_eq(dp_run(deck, &options, &second, &result, &error), DP_OK);
    ck_assert(result.first_step == 4 && result.step == 10);
    ck_assert_double_eq_tol(result.total_energy, 6, 0.1);

    static const char *const written[] = {"wave/checkpoints/step_00000004.ckpt", "wave/checkpoints",
                                          "wave/history.csv", "wave/run.json", "wave"};
    for (size_t i = 0; i < sizeof written / sizeof *written; i++)
        ck_assert_msg(remove(written[i]) == 0, "%s", written[i]);
}

static void add_tests(TCase *tests) {
    tcase_add_checked_fixture(tests, deck_open, deck_close);
    tcase_add_test(tests, a_standing_wave_is_stepped_and_read);
    tcase_add_test(tests, an_observer_stops_a_run_that_then_restarts);
}
