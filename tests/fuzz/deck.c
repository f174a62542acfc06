/* libFuzzer target for the deck reader. A line that starts with "--set " is a Lua comment, and is
 * also passed on as an override. */
#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "deck/deck.h"

enum { MAX_OVERRIDES = 8 };

static void require(bool holds) {
    if (!holds)
        abort();
}

static int find_overrides(char *text, const char *overrides[MAX_OVERRIDES]) {
    static const char mark[] = "--set ";
    int count = 0;
    char *rest = NULL;
    for (char *line = strtok_r(text, "\n", &rest); line && count < MAX_OVERRIDES;
         line = strtok_r(NULL, "\n", &rest))
        if (strncmp(line, mark, strlen(mark)) == 0)
            overrides[count++] = line + strlen(mark);
    return count;
}

/* What the rest of the program takes for granted. */
static void use(const dp_deck *deck) {
    for (int axis = 0; axis < 3; axis++)
        require(deck->grid.cells[axis] >= 1 && deck->grid.spacing[axis] > 0 &&
                deck->output.fields.stride[axis] >= 1);
    require(deck->time.dt_choice == DP_AUTO || deck->time.dt > 0);
    require(deck->solver.order % 2 == 0 && deck->boost.gamma >= 1);
    for (int i = 0; i < deck->species_count; i++) {
        const dp_deck_species *species = &deck->species[i];
        double density = 0;
        dp_error error;
        require(species->name[0] && species->mass > 0);
        if (dp_profile_evaluate(deck, &species->density, deck->grid.origin, &density, &error) ==
            DP_OK)
            require(density >= 0);
    }
    json_t *json = dp_deck_to_json(deck);
    require(json && dp_deck_locate(deck, "species.1.density")[0]);
    json_decref(json);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    const int file = memfd_create("deck", 0);
    char *text = strndup((const char *)data, size), path[64];
    require(file >= 0 && text && write(file, data, size) == (ssize_t)size);
    (void)snprintf(path, sizeof path, "/proc/self/fd/%d", file);

    const char *overrides[MAX_OVERRIDES];
    const int count = find_overrides(text, overrides);
    dp_deck *deck = NULL;
    dp_error error;
    const dp_status status = dp_deck_load(path, overrides, count, &deck, &error);
    if (status == DP_OK)
        use(deck);
    else
        require(status == DP_BAD_INPUT && !deck && strncmp(error.message, path, strlen(path)) == 0);
    dp_deck_destroy(deck);
    free(text);
    (void)close(file);
    return 0;
}
