/* The main function of a unit-test program, which defines add_tests. */
#ifndef DP_TESTS_UNIT_H
#define DP_TESTS_UNIT_H

#include <check.h>

static void add_tests(TCase *tests);

int main(int argc, char **argv) {
    Suite *suite = suite_create(argc > 0 ? argv[0] : "unit");
    TCase *tests = tcase_create("all");
    tcase_set_timeout(tests, 120);
    add_tests(tests);
    suite_add_tcase(suite, tests);
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    const int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failed > 0;
}

#endif
