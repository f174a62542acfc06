/* The program's commands. Each prints its results on stdout and returns the exit status. It leaves
 * a failure's message in `error`, for main to print. Only `run` uses MPI. */
#ifndef DP_CLI_COMMANDS_H
#define DP_CLI_COMMANDS_H

#include "base/error.h"

/* The command line. Numbers are finite; a flag that a command does not take has its default. */
typedef struct {
    const char *deck;       /* run, check, nci */
    const char **overrides; /* --set, as dp_deck_load takes them */
    int override_count;
    dp_options options; /* run: --device, --threads; run and check: --precision */
    bool json;          /* check, stencil, nci */

    const char *out; /* run: NULL for the deck's directory */
    bool restart, overwrite, quiet;

    int ranks; /* check: at least 1, and 1 by default */

    int order; /* stencil: at least 1, and 16 by default */
    bool has_bump;
    double bump[3];

    bool has_mode; /* nci */
    double mode[2];
    const char *map; /* NULL for none */
} dp_arguments;

dp_status dp_command_run(const dp_arguments *arguments, dp_error *error);
dp_status dp_command_check(const dp_arguments *arguments, dp_error *error);
dp_status dp_command_stencil(const dp_arguments *arguments, dp_error *error);
dp_status dp_command_nci(const dp_arguments *arguments, dp_error *error);

#endif
