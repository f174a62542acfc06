/* The --json output of the commands. */
#ifndef DP_CLI_RESULTS_H
#define DP_CLI_RESULTS_H

#include <jansson.h>

#include "base/error.h"

/* A new array of `count` numbers, null if there are none, or NULL if memory runs out. */
json_t *dp_results_numbers(const double *values, int count);

/* Prints `results` on stdout and releases it. NULL stands for a failure to build it. */
dp_status dp_results_print(json_t *results, dp_error *error);

#endif
