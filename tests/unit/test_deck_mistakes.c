/* Each mistake gets one message, with its line, key and fix. */
#include "test_deck.h"

#define NAMED(name) "species { name = " name ", charge = 1, mass = 1, per_cell = 1, density = 1 }\n"
#define LAB(keys) "lab_snapshots { " keys " }"

static const bad_deck mistakes[] = {
    /* Names */
    {BASE "solvr { kind = 'yee' }", NULL, {"deck.lua:3: unknown section 'solvr'", "'solver'?"}},
    {BASE "solver {\n order = 8,\n flter = false }",
     NULL,
     {":5: solver.flter: unknown key", "'filter'?"}},
    {BASE "output { fields = {\n evry = 2 } }", NULL, {":4: output.fields.evry", "'every'?"}},
    {BASE "solver { shape = 'cubic' }", NULL, {"solver.shape", "a key of particles"}},
    {BASE "solver { kind = 'high_order' }", NULL, {"solver.kind", "'high-order'?"}},
    {BASE "solver = { kind = 'yee' }", NULL, {":3: solver", "remove the '='"}},
    {BASE "solver { kind = yee }", NULL, {":3: kind: undefined variable 'yee'", "in quotes"}},
    {"local step = 1\n" GRID "time { dt = 0.5 * stpe, steps = 1 }",
     NULL,
     {":3: dt: undefined", "'step'?"}},
    {GRID "time { dt = sqrt(2), steps = 1 }", NULL, {":2:", "'math.sqrt'?"}},
    {GRID "time { dt = math.PI, steps = 1 }", NULL, {":2:", "'pi'?"}},
    {BASE "output { particles = { every = 1, species = { 'ion' } } }" NAMED("'ions'"),
     NULL,
     {"unknown species", "'ions'?"}},
    /* Missing and repeated */
    {GRID, NULL, {"section 'time' is missing"}},
    {GRID "time { dt = 1 }", NULL, {":2: time", "'steps' or 'stop'"}},
    {GRID "time { dt = 0.1, stesp = 1 }", NULL, {"'steps'?"}},
    {BASE SPECIES(""), NULL, {":3: species.e", "'density' is missing"}},
    {BASE TIME, NULL, {":3: time", "already given on line 2"}},
    {GRID "time { dt = 1, steps = 1, dt = 2 }", NULL, {"time.dt", "twice"}},
    {GRID "time { dt = 1, steps = 1, DT = 2 }", NULL, {"twice"}},
    {BASE NAMED("'e'") NAMED("'E'"), NULL, {":4: species.E.name", "unique"}},
    {BASE "for i = 1, 33 do " NAMED("'s' .. i") " end", NULL, {"species.s33", "limit is 32"}},
    /* Types, lengths and ranges */
    {GRID "time { dt = '0.1', steps = 1 }", NULL, {"time.dt: must be a number or \"auto\""}},
    {GRID "time { dt = 0/0, steps = 1 }", NULL, {"time.dt: must be finite"}},
    {GRID "time { dt = 0.1, stop = math.huge }", NULL, {"time.stop: must be finite"}},
    {GRID "time { dt = 0, steps = 1 }", NULL, {"time.dt: must be positive"}},
    {GRID "time { dt = 0.1, steps = 1.5 }", NULL, {"time.steps: must be a whole number"}},
    {"grid { cells = { 4, 4, 4, 4 }, spacing = 1 }" TIME, NULL, {"grid.cells", "a list of 4"}},
    {"grid { cells = { 4, 2^30 + 1 }, spacing = 1 }" TIME,
     NULL,
     {"cells[2]", "at most 1073741824"}},
    {"grid { cells = { 2^30, 2^30, 2^30 }, spacing = 1 }" TIME, NULL, {"grid.cells", "memory"}},
    {"grid { cells = { 4, 4, 4 }, spacing = { 1, 1 } }" TIME, NULL, {"grid.spacing", "list of 3"}},
    {BASE SPECIES("density = -1"), NULL, {"species.e.density: must be zero or positive"}},
    {BASE SPECIES("density = 1, drift = 20"), NULL, {"species.e.drift", "list of 3"}},
    {BASE SPECIES("density = 1, drift = { 1, nil, 3 }"), NULL, {"drift[2]", "not nil"}},
    {BASE SPECIES("density = 1, inflow = 1"), NULL, {"true or false"}},
    {BASE "solver { order = 7 }", NULL, {"solver.order: must be even"}},
    {BASE "solver { bump = { 0.3, 0.1, 0.01 } }", NULL, {"solver.bump", "below k_u"}},
    {BASE "solver { filter = { 0.3, 0.2 } }", NULL, {"solver.filter", "below f_u"}},
    {BASE "solver { filter = true }", NULL, {"\"auto\" or false, not true"}},
    {BASE "solver { smoothing = { passes = 31 } }", NULL, {"passes: must be at most 30"}},
    {BASE "solver { 'yee' }", NULL, {"without a key"}},
    {BASE "solver 'yee'", NULL, {":3: solver: a section takes one table"}},
    {BASE "output { fields = 10 }", NULL, {"output.fields: must be a table"}},
    {BASE "output { directory = 'caf\xE9' }", NULL, {"output.directory", "UTF-8"}},
    {BASE LAB("times = { 2, 1 }, lower = 0, upper = 1"), NULL, {"times: must increase"}},
    {BASE LAB("times = { 1 }, lower = 1, upper = 0"), NULL, {"upper: must be above"}},
    {BASE NAMED("'a,b'"), NULL, {"species.name", "letters"}},
    {BASE NAMED("'../a'"), NULL, {"species.name"}},
    {BASE NAMED("'a\"\\n'"), NULL, {"species.name"}},
    {BASE NAMED("'a\\0b'"), NULL, {"species.name"}},
    {BASE NAMED("''"), NULL, {"species.name"}},
    {BASE NAMED("('a'):rep(64)"), NULL, {"species.name"}},
    /* Keys that contradict each other, or would be ignored */
    {GRID "time { dt = 0.1, steps = 1, stop = 1 }", NULL, {"steps or stop, not both"}},
    {BASE SPECIES("density = 1, thermal = 1, temperature = 1"), NULL, {"not both"}},
    {BASE "units { density = 1e20, wavelength = 1e-6 }", NULL, {"not both"}},
    {BASE "solver { kind = 'yee', bump = 'auto' }", NULL, {"solver.bump", "remove"}},
    {BASE "solver { kind = 'yee', order = 4 }", NULL, {"solver.order", "remove"}},
    {BASE "solver { coefficients = { 1 }, bump = 'auto' }", NULL, {"solver.bump", "coefficients"}},
    {BASE "solver { kind = 'hybrid', smoothing = { passes = 1 } }", NULL, {"solver.smoothing"}},
    {BASE "solver { kind = 'hybrid' } parallel { ranks = { 2, 1 } }", NULL, {"whole x1 lines"}},
    {BASE "solver { kind = 'hybrid' } boundaries { x1 = 'reflecting' }",
     NULL,
     {"boundaries.x1", "hybrid"}},
    {BASE SPECIES("density = 1, inflow = true"), NULL, {"species.e.inflow", "\"open\" end"}},
    {BASE "boundaries { layer = 8 }", NULL, {"boundaries.layer", "\"open\" end"}},
    {BASE "boundaries { x1 = 'open', layer = 3 }", NULL, {"at least 4"}},
    {BASE "boundaries { x2 = { 'periodic', 'open' } }", NULL, {"both sides"}},
    {BASE "boundaries { x3 = 'open' }", NULL, {"no x3 axis"}},
    {BASE "boundaries { x1 = 'periodic' } window {}", NULL, {"boundaries.x1", "window"}},
    {BASE "window { start = 2, stop = 1 }", NULL, {"window.stop"}},
    {BASE "laser { a0 = 1, duration = 1, center = 0, focus = 1 }",
     NULL,
     {"laser.focus", "plane wave"}},
    {BASE "parallel { ranks = { 1, 1, 2 } }", NULL, {"cut along x3"}},
    {BASE "parallel { ranks = { 1, 9 } }", NULL, {"more than its 8 cells"}},
    /* Profiles */
    {BASE SPECIES("\ndensity = function(x) if x < 4 then return 1 end end"),
     NULL,
     {":4: species.e.density", "returned nothing", "at (7.9"}},
    {BASE SPECIES("density = function(x) return 4 - x end"), NULL, {"zero or positive"}},
    {BASE SPECIES("density = function(x) return (-x)^0.5 end"), NULL, {"finite"}},
    {BASE SPECIES("density = function(x) return '1' end"), NULL, {"a string"}},
    {BASE SPECIES("density = function(x1)\n return x2 end"),
     NULL,
     {"line 4: undefined variable 'x2'"}},
    {BASE SPECIES("density = function(x)\n return x > 99 and n0 or 1 end"),
     NULL,
     {":4: undefined variable 'n0'"}},
    {BASE "local n = 0\n" SPECIES("density = function() n = n + 1 return n end"),
     NULL,
     {"two results"}},
    {BASE "fields { E = function() return 1, 2 end }", NULL, {"fields.E", "three numbers"}},
    /* Typography and syntax */
    {GRID "time { dt = 0,1, steps = 1 }", NULL, {":2: dt: a decimal comma; write 0,1 as 0.1"}},
    {"local dx = 2 * 1,5\n" BASE, NULL, {":1: dx: a decimal comma"}},
    {"local dx = param('dx', 1,5)\n" BASE, NULL, {":1:", "decimal comma"}},
    {"grid { cells = { 4, 4 }, spacing = { 0,5, 0,5 } }" TIME, NULL, {"spacing", "decimal comma"}},
    {"grid { cells = { 4, 4 }, spacing = { 1,5, 2 } }" TIME, NULL, {"spacing", "decimal comma"}},
    {BASE SPECIES("density = function() return 0,5 end"), NULL, {"decimal comma"}},
    {BASE SPECIES("density = function(x) return math.exp(-0,5 * x) end"), NULL, {"decimal comma"}},
    {BASE "solver { kind = “yee” }", NULL, {":3: a curly quote"}},
    {BASE "solver { kind = 'yee’ }", NULL, {":3: a curly quote"}},
    {BASE "solver { kind = \x93yee\x94 }", NULL, {":3: a curly quote"}},
    {BASE "fields { E = { −1, 1e−4, 0 } }", NULL, {":3: a Unicode minus"}},
    {BASE "local γ = 2", NULL, {":3:", "non-ASCII character 'γ'"}},
    {BASE "solver { order = 8\n reach = 8 }", NULL, {":4: syntax error", "comma"}},
    {BASE "# note", NULL, {"comments start with --"}},
    /* --set */
    {BASE "param('nx', 1)", "nz=1", {"--set nz=1", "'nx'?"}},
    {BASE, "steps=1", {"'time.steps'?"}},
    {BASE, "time.step=1", {"'steps'?"}},
    {BASE, "tme.steps=1", {"'time'?"}},
    {BASE, "time.steps", {"NAME=VALUE"}},
    {BASE, "time.steps=many", {"--set time.steps=many", "whole number"}},
    {BASE, "time.dt=0,1", {"decimal comma"}},
    {BASE, "time.dt=−1", {"Unicode minus"}},
    {BASE, "time.steps=1|time.stop=1", {"not both"}},
    {BASE, "solver.kind=yee|solver.bump=auto", {"--set solver.bump=auto"}},
    {BASE "param('n', 1)", "n=0,5", {"decimal comma"}},
    {BASE "param('ions', true)", "ions=no", {"true or false"}},
    {BASE NAMED("'ions'"), "species.ion.mass=1", {"'ions'?"}},
    {BASE NAMED("'ions'"), "species.2.mass=1", {"no species"}},
    {BASE NAMED("'a'") NAMED("'b'"), "species.mass=1", {"say which one", "a, b"}},
};

START_TEST(a_mistake_gets_one_message) {
    ck_assert_int_eq(assert_refused(&mistakes[_i]), 1);
}
END_TEST

START_TEST(all_mistakes_come_at_once) {
    const bad_deck bad = {"grid { cells = { 16, 8 }, spacing = dx }\n"
                          "time { dt = 0,1, steps = −4 }\n"
                          "solvr { kind = “yee”, ordr = 2 }\n" SPECIES("density = true"),
                          "time.end=1",
                          {":1: spacing: undefined", ":2: time.steps: must", ":3: solver.ordr"}};
    ck_assert_int_eq(assert_refused(&bad), 9);
}
END_TEST

START_TEST(a_flood_of_mistakes_is_cut_short) {
    const bad_deck bad = {BASE "local t = {} for i = 1, 5000 do t['key' .. i] = 1 end solver(t)",
                          NULL,
                          {"further problems"}};
    ck_assert_int_gt(assert_refused(&bad), 20);
}
END_TEST

START_TEST(unreadable_files_are_named) {
    dp_deck *deck = NULL;
    dp_error error;
    ck_assert_int_eq(dp_deck_load(DP_SOURCE_DIR "/none.lua", NULL, 0, &deck, &error), DP_BAD_INPUT);
    ck_assert_ptr_nonnull(strstr(error.message, "none.lua: cannot open"));
    ck_assert_int_eq(dp_deck_load(DP_SOURCE_DIR, NULL, 0, &deck, &error), DP_BAD_INPUT);
    ck_assert_ptr_nonnull(strstr(error.message, "directory"));
    ck_assert_int_eq(dp_deck_load("/dev/zero", NULL, 0, &deck, &error), DP_BAD_INPUT);
    ck_assert_ptr_nonnull(strstr(error.message, "4 MiB"));
    ck_assert_int_eq(load_bytes("\xFF\xFEg\0r", 5, NULL, &deck, &error), DP_BAD_INPUT);
    ck_assert_ptr_nonnull(strstr(error.message, "UTF-16"));
}
END_TEST

static void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_mistake_gets_one_message, 0, DP_COUNT_OF(mistakes));
    tcase_add_test(tests, all_mistakes_come_at_once);
    tcase_add_test(tests, a_flood_of_mistakes_is_cut_short);
    tcase_add_test(tests, unreadable_files_are_named);
}
