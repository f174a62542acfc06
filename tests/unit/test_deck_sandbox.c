/* A deck reaches nothing outside, always stops, and computes the same every time. */
#include "test_deck.h"

/* In a profile, whose budget is the smaller, so that the test is quick. */
#define PROFILE(body) BASE SPECIES("density = function(x1, x2) " body " end")
#define SPIN "function() while true do end end"

static const bad_deck runaways[] = {
    {BASE "io.write('a')", NULL, {":3: 'io' is not available"}},
    {BASE "pcall(function() return os.time() end)", NULL, {"'os' is not available"}},
    {BASE "require 'math'", NULL, {"not available"}},
    {BASE "load('return 1')", NULL, {"not available"}},
    {BASE "_G.dofile('none')", NULL, {"not available"}},
    {BASE "coroutine.wrap(" SPIN ")()", NULL, {"not available"}},
    {BASE "setmetatable({}, { __gc = " SPIN " })", NULL, {"not available"}},
    {BASE "xpcall(" SPIN ", " SPIN ")", NULL, {"not available"}},
    {BASE "string.dump(" SPIN ")", NULL, {"dump"}},
    {"\x1BLuaT", NULL, {"binary"}},
    {BASE "while true do pcall(" SPIN ") end", NULL, {":3: stopped at the"}},
    {BASE, "time.dt=(" SPIN ")()", {"--set", "limit"}},
    {PROFILE("return pcall(" SPIN ") and 1"), NULL, {"species.e.density", "10 million"}},
    {PROFILE("local function f() return f() end return f()"), NULL, {"instructions"}},
    {BASE "local function f() return 1 + f() end f()", NULL, {":3:", "depth limit"}},
    {BASE "local function f() ('a'):gsub('.', f) end f()", NULL, {"depth limit"}},
    {BASE "local t = {} t[1], t[2] = t, t grid(t)", NULL, {"already given"}},
    {BASE "local t = {} for i = 1, 999 do t[i] = t end solver(t)",
     NULL,
     {"limit of 200000 values"}},
    {BASE
     "local t, s = {}, ('x'):rep(1e5) while true do pcall(function() t[#t + 1] = s .. #t end) end",
     NULL,
     {":3:", "memory limit"}},
    {BASE "local s = 'x' while true do s = s .. s end", NULL, {":3:", "memory limit"}},
    {BASE "local s = ('x'):rep(1e12)", NULL, {":3:", "memory limit"}},
    {BASE "local s = (''):rep(1e18)", NULL, {"instructions"}},
    {BASE "table.move({}, 1, 1e18, 1)", NULL, {"instructions"}},
    {BASE "local _ = ('a'):rep(99):find(('a*'):rep(20) .. 'b')", NULL, {"pattern"}},
    {BASE "local _ = ('a'):rep(50):match(('[a]?'):rep(50) .. ('a'):rep(50))", NULL, {"pattern"}},
    {BASE "local _ = ('('):rep(1e6):gsub('%b()', '')", NULL, {"pattern"}},
    /* Few instructions, each of them slow. */
    {BASE "local a = ('x'):rep(1e6) while true do local _ = a:upper() end",
     NULL,
     {":3:", "time limit"}},
    /* A table with 40 entries whose length is 2^39. */
    {BASE "local t = {} for i = 39, 0, -1 do t[1 << i] = 1 end table.insert(t, 1, 0)",
     NULL,
     {"instructions"}},
    {PROFILE("solver {} return 1"), NULL, {"a profile cannot call"}},
};

START_TEST(a_runaway_is_stopped) {
    (void)assert_refused(&runaways[_i]);
}
END_TEST

START_TEST(deep_syntax_is_refused) {
    char text[4096] = "x = ";
    memset(text + strlen(text), '{', 4000);
    (void)assert_refused(&(bad_deck){text, NULL, {"depth limit"}});
}
END_TEST

START_TEST(ordinary_lua_works) {
    dp_deck_destroy(load(
        BASE "local keys = {}\n"
             "for key in pairs { 7, 8, z = 1, b = 1, m = 1, a = 1, [-1] = 1 } do keys[#keys + 1] = "
             "key end\n"
             "assert(table.concat(keys, ' ') == '-1 1 2 a b m z')\n"
             "assert(next({ z = 1, b = 1, m = 1 }) == 'b' and next({ z = 1, b = 1 }, 'z') == nil)\n"
             "local list = {}\n"
             "for i = 1, 333 do table.insert(list, { math.random(9), i }) end\n"
             "table.sort(list, function(a, b) return a[1] > b[1] end)\n"
             "for i = 2, 333 do local a, b = list[i - 1], list[i]\n"
             "  assert(a[1] > b[1] or (a[1] == b[1] and a[2] < b[2])) end\n"
             "local sum = 0\n"
             "for word in ('1.5 '):rep(1e5):gmatch('[^ ]+') do sum = sum + tonumber(word) end\n"
             "assert(sum == 1.5e5 and ('128x64'):match('(%d+)x(%d+)') == '128')\n"
             "local text = ('x'):rep(1e5) for i = 1, 3000 do local garbage = text .. i end\n"
             "assert(not pcall(error, 'caught'))\n"
             "local shape = {} function shape.ramp(x, width) return x / width end\n"
             "height = 2 local low <const>, high = 0, 1\n" SPECIES(
                 "density = function(x, ...) for k, v in ipairs { low, high } do x = x + k * v end "
                 "goto done ::done:: return height * shape.ramp(x, 2) end"),
        NULL));
}
END_TEST

static double density_at(const dp_deck *deck, double x1, double x2) {
    double density = -1;
    dp_error error;
    ck_assert_int_eq(dp_profile_evaluate(deck, &deck->species[0].density, (double[3]){x1, x2, 0},
                                         &density, &error),
                     DP_OK);
    return density;
}

START_TEST(random_numbers_repeat) {
    const char *text = "math.randomseed()" GRID "time { dt = math.random(), steps = 1 }" SPECIES(
        "density = function() return math.random() end");
    dp_deck *first = load(text, NULL), *second = load(text, NULL);
    double sum = 0;
    for (int i = 0; i < 1000; i++)
        sum += density_at(first, i % 40, i - i % 40);
    ck_assert_double_eq_tol(sum / 1000, 0.5, 0.04); /* 4.4 standard errors */
    ck_assert(density_at(first, 1, 2) == density_at(second, 1, 2));
    ck_assert(density_at(first, 1, 2) != density_at(first, 2, 1));
    assert_same(first, second);
}
END_TEST

START_TEST(a_profile_is_checked_at_every_call) {
    dp_deck *deck = load(PROFILE("while x1 > 99 do end return 50 - x1 * x2"), NULL);
    const dp_profile *profile = &deck->species[0].density;
    double value = 0;
    dp_error error;
    ck_assert_int_eq(dp_profile_evaluate(deck, profile, (double[3]){51, 1, 0}, &value, &error),
                     DP_BAD_INPUT);
    ck_assert_ptr_nonnull(
        strstr(error.message, "deck.lua:3: species.e.density: the function, at (51, 1, 0)"));
    ck_assert_int_eq(dp_profile_evaluate(deck, profile, (double[3]){100, 0, 0}, &value, &error),
                     DP_BAD_INPUT);
    ck_assert_ptr_nonnull(strstr(error.message, "instructions"));
    /* Together these pass the budget of one call. */
    for (int i = 0; i < 2000000; i++)
        if (dp_profile_evaluate(deck, profile, (double[3]){2, 3, 0}, &value, &error) != DP_OK)
            ck_abort_msg("%s", error.message);
    ck_assert(value == 44);
    dp_deck_destroy(deck);
}
END_TEST

static void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, a_runaway_is_stopped, 0, DP_COUNT_OF(runaways));
    tcase_add_test(tests, deep_syntax_is_refused);
    tcase_add_test(tests, ordinary_lua_works);
    tcase_add_test(tests, random_numbers_repeat);
    tcase_add_test(tests, a_profile_is_checked_at_every_call);
}
