/* driftpic: particle-in-cell simulation of relativistically drifting plasma. */
#ifndef DRIFTPIC_H
#define DRIFTPIC_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The values are the program's exit statuses. */
typedef enum { DP_OK = 0, DP_FAILED = 1, DP_BAD_INPUT = 2, DP_STOPPED = 75 } dp_status;

typedef struct {
    dp_status status;
    bool on_all_ranks;  /* every rank holds this error; if not, the others may be waiting */
    char message[8192]; /* one line per problem */
} dp_error;

typedef enum { DP_DEVICE_AUTO, DP_DEVICE_CPU, DP_DEVICE_CUDA } dp_device;
typedef enum { DP_SINGLE, DP_DOUBLE_PRECISION } dp_precision;

/* All zero means: the best device, single precision, all threads. */
typedef struct {
    dp_device device;
    dp_precision precision;
    int threads;
} dp_options;

typedef struct dp_deck dp_deck;
typedef struct dp_sim dp_sim;

/* Reads and validates a deck. `overrides` are "NAME=VALUE" strings, as for --set. */
dp_status dp_deck_load(const char *path, const char *const *overrides, int override_count,
                       dp_deck **deck, dp_error *error);
void dp_deck_destroy(dp_deck *deck);

/* Builds the state at step 0. The deck must outlive the simulation. The dp_sim calls are
 * collective over MPI_COMM_WORLD. */
dp_status dp_sim_create(const dp_deck *deck, const dp_options *options, dp_sim **sim,
                        dp_error *error);
dp_status dp_sim_step(dp_sim *sim, dp_error *error);
void dp_sim_destroy(dp_sim *sim);

#ifdef __cplusplus
}
#endif
#endif
