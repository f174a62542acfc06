/* The command line's grammar and help. */
#ifndef DP_CLI_ARGUMENTS_H
#define DP_CLI_ARGUMENTS_H

#include "cli/commands.h"

typedef struct {
    const char *name, *summary;
    bool takes_deck;
    dp_status (*perform)(const dp_arguments *arguments, dp_error *error);
} dp_command;

/* Sets *command to NULL if the line asks for help or the version, which it has then printed.
 * The caller frees arguments->overrides, after a failure too. */
dp_status dp_arguments_parse(int count, char **words, const dp_command **command,
                             dp_arguments *arguments, dp_error *error);

#endif
