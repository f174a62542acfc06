/* Sound decks: values, defaults, --set, and the forms in which people save them. */
#include <iconv.h>
#include <math.h>

#include "test_deck.h"

#define ASSERT_THREE(vector, a, b, c)                                                              \
    ck_assert((vector)[0] == (a) && (vector)[1] == (b) && (vector)[2] == (c))

static dp_deck *load_full_deck(void) {
    dp_deck *deck = NULL;
    dp_error error;
    ck_assert_int_eq(dp_deck_load(DP_SOURCE_DIR "/tests/fuzz/deck.lua", NULL, 0, &deck, &error),
                     DP_OK);
    return deck;
}

START_TEST(numerical_keys_reach_their_fields) {
    dp_deck *deck = load_full_deck();
    ASSERT_THREE(deck->grid.cells, 64, 16, 1);
    ASSERT_THREE(deck->grid.spacing, 0.5, 0.5, 1);
    ASSERT_THREE(deck->grid.origin, -32, -4, 0);
    ck_assert(deck->time.dt_choice == DP_GIVEN && deck->time.dt == 0.125);
    ck_assert(deck->time.steps == -1 && deck->time.stop == 10);
    const dp_deck_solver *solver = &deck->solver;
    ASSERT_THREE(solver->bump, 0.1, 0.3, 0.005);
    ck_assert(solver->bump_choice == DP_GIVEN && solver->filter_choice == DP_GIVEN);
    ck_assert(solver->filter[0] == 0.275 && solver->filter[1] == 0.3);
    ck_assert(solver->reach == 48 && solver->tile == 128);
    ASSERT_THREE(solver->smoothing.passes, 2, 2, 0);
    ck_assert(solver->smoothing.compensate && solver->smoothing.fields_every == 5);
    ck_assert(deck->particles.shape == 3 && deck->particles.pusher == DP_VAY &&
              deck->particles.seed == 7);
    ck_assert(deck->boundaries.ends[1][0] == DP_REFLECTING &&
              deck->boundaries.ends[1][1] == DP_OPEN);
    ck_assert(deck->boundaries.layer == 8 && deck->boost.gamma == 2);
    ck_assert(deck->window.enabled && deck->window.speed == 0.9 && deck->window.start == 1 &&
              deck->window.stop == 9);
    ASSERT_THREE(deck->parallel.ranks, 2, 1, 1);
    ck_assert_ptr_nonnull(strstr(dp_deck_locate(deck, "solver.smoothing.passes"), "deck.lua:12"));
    ck_assert_ptr_nonnull(strstr(dp_deck_locate(deck, "species.ions.drift"), "deck.lua:17"));
    ck_assert_ptr_nonnull(strstr(dp_deck_locate(deck, "time.steps"), "deck.lua:10"));
    dp_deck_destroy(deck);
}
END_TEST

START_TEST(sources_and_outputs_reach_their_fields) {
    dp_deck *deck = load_full_deck();
    const dp_deck_species *species = deck->species, *beam = &deck->species[2];
    ck_assert(deck->species_count == 3 && !species[1].is_beam && beam->is_beam);
    ck_assert_str_eq(beam->name, "witness");
    ck_assert(species[0].charge == -1 && species[0].inflow && species[0].density.is_function);
    ck_assert(species[1].mass == 1836 && species[1].temperature == 0.01);
    ASSERT_THREE(species[0].thermal, 1e-4, 1e-4, 1e-4);
    ASSERT_THREE(species[1].per_cell, 2, 2, 1);
    ck_assert(beam->count == 1000 && beam->density.constant[0] == 0.1);
    ASSERT_THREE(beam->center, -20, 0, 0);
    ASSERT_THREE(beam->drift.constant, 200, 0, 0);
    ASSERT_THREE(deck->fields.e.constant, 0, 0.1, 0);
    const dp_deck_laser *laser = deck->lasers;
    ck_assert(laser->a0 == 2 && laser->omega == 1.5 && laser->duration == 3 &&
              laser->center == -10);
    ck_assert(laser->waist == 2 && laser->focus == 0 && laser->polarization == DP_CIRCULAR);
    const dp_deck_output *output = &deck->output;
    ck_assert_str_eq(output->directory, "out");
    ck_assert(output->history == 5 && output->fields.every == 20 &&
              output->fields.records == DP_RECORD_J);
    ASSERT_THREE(output->fields.stride, 2, 2, 1);
    ck_assert(output->particles.every == 40 && output->particles.species == 5 &&
              output->particles.fraction == 0.5);
    ck_assert(deck->lab.count == 2 && deck->lab.times[1] == 2.5 && deck->lab.lower == -20);
    ck_assert(deck->lab.records == DP_RECORD_DENSITY && deck->lab.species == 2);
    ck_assert(deck->checkpoint.enabled && deck->checkpoint.every == 30 &&
              deck->checkpoint.walltime == 3600 && deck->checkpoint.keep == 3);
    /* The formulary's critical density: 1.1149e21 / (wavelength in um)^2 per cm^3. */
    ck_assert_double_eq_tol(deck->units.density / (1.1149e27 / 0.64), 1, 1e-4);
    dp_deck_destroy(deck);
}
END_TEST

START_TEST(absent_things_are_marked) {
    dp_deck *deck = load(BASE SPECIES("density = 1"), NULL);
    ck_assert(!deck->window.enabled && !deck->checkpoint.enabled && deck->boost.gamma == 1);
    ck_assert(deck->lab.count == 0 && deck->output.fields.every == 0 && deck->solver.tile == 0);
    ASSERT_THREE(deck->parallel.ranks, 0, 0, 0);
    ck_assert(deck->fields.b.length == 3 && deck->species[0].density.length == 1);
    ck_assert_str_eq(deck->output.directory + 6, " é deck");
    dp_deck_destroy(deck);
    deck = load(BASE "window {}", NULL);
    ck_assert(deck->window.enabled && isinf(deck->window.stop));
    dp_deck_destroy(deck);
}
END_TEST

#define TUNED "solver { order = 8, bump = { 0.1, 0.3, 0.01 }, filter = { 0.2, 0.3 }, reach = 32 }"
#define LASER(keys) "laser { a0 = 1, duration = 2, center = 3, " keys " }"
#define IONS(mass)                                                                                 \
    "species { name = 'ions', charge = 1, per_cell = 1, density = 1, mass = " mass "}"

/* A deck with overrides, and the same spelled out. */
static const struct {
    const char *text, *settings, *plain;
} equivalents[] = {
    {"grid { cells = 16, spacing = 0.25 }" TIME
     "species { name = 'e', charge = -1, mass = 1, density = 1, per_cell = 4 }",
     NULL,
     "grid { cells = { 16, 1 }, spacing = { 0.25, 0.25 } }" TIME
     "species { name = 'e', charge = -1, mass = 1, density = 1, per_cell = { 4, 1 } }"},
    {"grid { cells = { 1.6e1, 8.0 }, spacing = { 0.5, 0.5, 7 } } time { dt = 0.1, steps = 1.2 / "
     "0.3 }",
     NULL, BASE},
    {"GRID { Cells = { 16, 8 }, SPACING = 0.5 }" TIME "Solver { Kind = 'Yee ' } fields { e = 0 }",
     NULL, BASE "solver { kind = 'yee' }"},
    {"#!/usr/bin/env driftpic\ngrid\u00A0{ cells = {16,8}, spacing = 0.5 } -- “0,5” − \xE9\n" TIME,
     NULL, BASE},
    {BASE "for i = 1,2 do local a, b = 1,2 end fields { E = {1,5,0} }", NULL,
     BASE "fields { E = { 1, 5, 0 } }"},
    {BASE "window {}", NULL, BASE "window { speed = 1 } boundaries { x1 = 'open' }"},
    {BASE LASER("waist = 1"), NULL, BASE LASER("waist = 1, focus = 3")},
    {BASE "solver { kind = 'hybrid' }", NULL,
     BASE "solver { kind = 'hybrid', bump = 'auto', filter = false }"},
    {"grid { cells = { param('nx', 4), 8 }, spacing = 0.5 }" TIME, "nx=2|nx=2^4", BASE},
    {BASE "solver { kind = param('kind', 'yee') }", "kind=high-order",
     BASE "solver { kind = 'high-order' }"},
    {GRID "time { dt = param('dt', 'auto'), stop = 9 }", "time.steps=4|dt=0.1", BASE},
    {BASE, "time.stop=9|TIME.DT=auto", GRID "time { dt = 'auto', stop = 9 }"},
    {BASE, "solver.bump={0.1,0.3,0.01}|solver.filter=0.2,0.3|solver.order=8|solver.reach=32",
     BASE TUNED},
    {BASE TUNED, "solver.kind=yee", BASE "solver { kind = 'yee', filter = false }"},
    {BASE TUNED, "solver.filter=auto|solver.kind=yee",
     BASE "solver { kind = 'yee', filter = 'auto', reach = 32 }"},
    {BASE TUNED, "solver.kind=high-order",
     BASE "solver { kind = 'high-order', order = 8, filter = { 0.2, 0.3 }, reach = 32 }"},
    {BASE TUNED, "solver.kind=hybrid",
     BASE "solver { kind = 'hybrid', bump = { 0.1, 0.3, 0.01 }, filter = { 0.2, 0.3 } }"},
    {BASE TUNED, "solver.coefficients={1}|solver.filter=false|solver.reach=nil",
     BASE "solver { coefficients = { 1 }, filter = false }"},
    {BASE "solver { coefficients = { 1 } }", "solver.kind=yee", BASE "solver { kind = 'yee' }"},
    {BASE "solver { kind = 'yee', smoothing = { passes = 4 } }", "solver.kind=hybrid",
     BASE "solver { kind = 'hybrid' }"},
    {BASE "solver { kind = 'yee', filter = 'auto' }", "solver.kind=yee",
     BASE "solver { kind = 'yee', filter = 'auto' }"},
    {BASE "boundaries { x1 = 'open', layer = 8 }" SPECIES("density = 1, inflow = true"),
     "boundaries.x1=periodic", BASE SPECIES("density = 1")},
    {BASE SPECIES("density = 1, thermal = 1") IONS("9"),
     "species.ions.mass=4|species[1].temperature=2",
     BASE SPECIES("density = 1, temperature = 2") IONS("4")},
    {BASE LASER(""), "laser.polarization=x3|grid.cells.2=8", BASE LASER("polarization = 'x3'")},
    {BASE, "output.fields.every=2|output.fields.records={E,rho}|boundaries.x2=open,reflecting",
     BASE "output { fields = { every = 2, records = { 'rho', 'E' } } } boundaries { x2 = { 'open', "
          "'reflecting' } }"},
    {BASE "output { fields = { every = 2 } }", "output.fields=false|output.directory=/a b/2-1",
     BASE},
};

START_TEST(equivalent_decks_agree) {
    assert_same(load(equivalents[_i].text, equivalents[_i].settings),
                load(equivalents[_i].plain, NULL));
}
END_TEST

static const char *const encodings[] = {"UTF-8",    "UTF-16LE", "UTF-16BE",
                                        "UTF-32LE", "UTF-32BE", "WINDOWS-1252"};

/* Each encoding without a byte-order mark, then with one. */
START_TEST(encodings_read_alike) {
    char text[] =
        "\uFEFF-- Jüttner’s\r\ngrid { cells = { 16, 8 }, -- µm\r spacing = 0.5 }\r\n" TIME;
    char saved[4 * sizeof text], *to = saved, *from = _i < DP_COUNT_OF(encodings) ? text + 3 : text;
    size_t unread = strlen(from), room = sizeof saved;
    iconv_t converter = iconv_open(encodings[_i % DP_COUNT_OF(encodings)], "UTF-8");
    ck_assert(iconv(converter, &from, &unread, &to, &room) == 0 && iconv_close(converter) == 0);
    dp_deck *deck = NULL;
    dp_error error;
    ck_assert_int_eq(load_bytes(saved, (size_t)(to - saved), NULL, &deck, &error), DP_OK);
    ck_assert_ptr_nonnull(strstr(dp_deck_locate(deck, "time.dt"), "deck.lua:4"));
    assert_same(deck, load(BASE, NULL));
}
END_TEST

START_TEST(a_seed_keeps_all_its_bits) {
    dp_deck *deck = load(BASE "particles { seed = math.maxinteger }", NULL);
    ck_assert(deck->particles.seed == INT64_MAX);
    dp_deck_destroy(deck);
}
END_TEST

static void add_tests(TCase *tests) {
    tcase_add_test(tests, numerical_keys_reach_their_fields);
    tcase_add_test(tests, sources_and_outputs_reach_their_fields);
    tcase_add_test(tests, absent_things_are_marked);
    tcase_add_loop_test(tests, equivalent_decks_agree, 0, DP_COUNT_OF(equivalents));
    tcase_add_loop_test(tests, encodings_read_alike, 0, 2 * DP_COUNT_OF(encodings) - 1);
    tcase_add_test(tests, a_seed_keeps_all_its_bits);
}
