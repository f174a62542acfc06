/* Loads decks from text, for the deck reader's tests. */
#ifndef DP_TESTS_TEST_DECK_H
#define DP_TESTS_TEST_DECK_H

#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "deck/deck.h"
#include "unit.h"

#define GRID "grid { cells = { 16, 8 }, spacing = 0.5 }\n"
#define TIME "time { dt = 0.1, steps = 4 }\n"
#define BASE GRID TIME /* what follows is on line 3 */
#define SPECIES(keys) "species { name = 'e', charge = -1, mass = 1, per_cell = 1, " keys " }\n"

/* `settings` holds overrides, separated by "|"; or is NULL. The file's name ends in "deck.lua". */
static inline dp_status load_bytes(const void *bytes, size_t size, const char *settings,
                                   dp_deck **deck, dp_error *error) {
    char path[] = P_tmpdir "/XXXXXX é deck.lua";
    const int file = mkstemps(path, (int)strlen(" é deck.lua"));
    ck_assert(file >= 0 && write(file, bytes, size) == (ssize_t)size && close(file) == 0);
    char *copy = strdup(settings ? settings : ""), *rest = NULL;
    const char *overrides[8];
    int count = 0;
    for (char *word = strtok_r(copy, "|", &rest); word; word = strtok_r(NULL, "|", &rest))
        overrides[count++] = word;
    const dp_status status = dp_deck_load(path, overrides, count, deck, error);
    free(copy);
    ck_assert_int_eq(unlink(path), 0);
    return status;
}

static inline dp_deck *load(const char *text, const char *settings) {
    dp_deck *deck = NULL;
    dp_error error;
    const dp_status status = load_bytes(text, strlen(text), settings, &deck, &error);
    ck_assert_msg(status == DP_OK, "%.1500s", error.message);
    return deck;
}

typedef struct {
    const char *text, *settings;
    const char *expected[3]; /* parts of the message */
} bad_deck;

/* Checks that the deck is refused with these words, and gives the number of problems listed. */
static inline int assert_refused(const bad_deck *bad) {
    dp_deck *deck = NULL;
    dp_error error;
    const dp_status status = load_bytes(bad->text, strlen(bad->text), bad->settings, &deck, &error);
    ck_assert_msg(status == DP_BAD_INPUT && !deck, "accepted: %.1000s", bad->text);
    for (int i = 0; i < DP_COUNT_OF(bad->expected) && bad->expected[i]; i++)
        ck_assert_msg(strstr(error.message, bad->expected[i]), "no \"%s\" in: %.1500s",
                      bad->expected[i], error.message);
    int lines = 1;
    for (const char *at = error.message; *at; at++)
        lines += *at == '\n';
    return lines;
}

/* Destroys the deck. Leaves out the directory, which follows the file's name. */
static inline json_t *into_json(dp_deck *deck) {
    json_t *json = dp_deck_to_json(deck);
    ck_assert_int_eq(json_object_del(json_object_get(json, "output"), "directory"), 0);
    dp_deck_destroy(deck);
    return json;
}

/* Destroys both. */
static inline void assert_same(dp_deck *first, dp_deck *second) {
    json_t *a = into_json(first), *b = into_json(second);
    ck_assert_msg(json_equal(a, b), "%s\n%s", json_dumps(a, 0), json_dumps(b, 0));
    json_decref(a);
    json_decref(b);
}

#endif
