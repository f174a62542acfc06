/* Steps a deck through the library, and prints the mean square of E2 ten times on the way.
 *
 *     cc field_growth.c $(pkg-config --cflags --libs driftpic) -o field_growth
 *     ./field_growth drift.lua kind=yee nx=64 ny=64 stop=100
 */
#include <driftpic.h>
#include <stdio.h>
#include <stdlib.h>

static dp_status print_mean_square(dp_sim *sim, dp_error *error) {
    const dp_sim_info info = dp_sim_query(sim);
    const size_t count = (size_t)info.cells[0] * info.cells[1] * info.cells[2];
    double *e2 = malloc(count * sizeof *e2);
    if (!e2) {
        snprintf(error->message, sizeof error->message, "no memory for a copy of the field");
        return DP_FAILED;
    }
    const int corner[3] = {0, 0, 0};
    const dp_status status = dp_sim_read_field(sim, DP_FIELD_E2, corner, info.cells, e2, error);
    if (status == DP_OK) {
        double sum = 0;
        for (size_t i = 0; i < count; i++)
            sum += e2[i] * e2[i];
        printf("%10g %14.6e\n", info.time, sum / (double)count);
    }
    free(e2);
    return status;
}

static dp_status follow(dp_sim *sim, dp_error *error) {
    const int64_t last_step = dp_sim_query(sim).last_step;
    dp_status status = DP_OK;
    printf("%10s %14s\n", "time", "mean E2^2");
    for (int part = 1; part <= 10 && status == DP_OK; part++) {
        while (status == DP_OK && dp_sim_query(sim).step < last_step * part / 10)
            status = dp_sim_step(sim, error);
        if (status == DP_OK)
            status = print_mean_square(sim, error);
    }
    return status;
}

int main(int argc, char **argv) {
    if (argc < 2) {
        fprintf(stderr, "usage: %s DECK [NAME=VALUE]...\n", argv[0]);
        return DP_BAD_INPUT;
    }
    const dp_options options = {.device = DP_DEVICE_AUTO, .precision = DP_SINGLE};
    dp_error error = {0};
    dp_deck *deck = NULL;
    dp_sim *sim = NULL;

    dp_status status =
        dp_deck_load(argv[1], (const char *const *)argv + 2, argc - 2, &deck, &error);
    if (status == DP_OK)
        status = dp_sim_create(deck, &options, &sim, &error);
    if (status == DP_OK)
        status = follow(sim, &error);
    if (status != DP_OK)
        fprintf(stderr, "%s\n", error.message);

    dp_sim_destroy(sim);
    dp_deck_destroy(deck);
    return (int)status;
}
