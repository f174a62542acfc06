#include <sys/wait.h>
#include <unistd.h>

#include "selftest.h"

static TCase *all_tests() {
    static TCase *const tests = tcase_create("emulator");
    return tests;
}

bool register_test(const TTest *test) {
    tcase_add_test(all_tests(), test);
    return true;
}

Outcome run_alone(const std::function<void()> &scenario) {
    int ends[2];
    ck_assert_int_eq(pipe(ends), 0);
    fflush(nullptr);
    const pid_t child = fork();
    ck_assert_int_ge(child, 0);
    if (child == 0) {
        dup2(ends[1], STDERR_FILENO);
        scenario();
        exit(0);
    }
    close(ends[1]);
    Outcome outcome = {};
    char text[256];
    for (ssize_t length = 0; (length = read(ends[0], text, sizeof text)) > 0;)
        outcome.messages.append(text, static_cast<size_t>(length));
    close(ends[0]);
    ck_assert_int_eq(waitpid(child, &outcome.status, 0), child);
    return outcome;
}

void expect_success(const std::function<void()> &scenario) {
    const Outcome outcome = run_alone(scenario);
    ck_assert_msg(outcome.status == 0, "the correct scenario failed: %.2000s",
                  outcome.messages.c_str());
}

void expect_caught(const std::function<void(bool)> &scenario, const char *message) {
    expect_success([&] { scenario(false); });
    const Outcome outcome = run_alone([&] { scenario(true); });
    ck_assert_msg(outcome.status != 0, "not caught: %s", message);
    ck_assert_msg(outcome.messages.find(message) != std::string::npos,
                  "expected '%s', got: %.2000s", message, outcome.messages.c_str());
}

Report run_counted(const std::function<void()> &scenario) {
    char path[] = P_tmpdir "/emulator_counters_XXXXXX";
    close(mkstemp(path));
    setenv("DRIFTPIC_EMU_COUNTERS", path, 1);
    expect_success(scenario);
    Report report(json_load_file(path, 0, nullptr), json_decref);
    unlink(path);
    return report;
}

json_int_t counter(const json_t *node, std::initializer_list<const char *> path) {
    for (const char *key : path)
        node = json_object_get(node, key);
    ck_assert(json_is_integer(node));
    return json_integer_value(node);
}

int main() {
    Suite *suite = suite_create("emulator");
    tcase_set_timeout(all_tests(), 120);
    suite_add_tcase(suite, all_tests());
    SRunner *runner = srunner_create(suite);
    srunner_set_fork_status(runner, CK_FORK); // tests change the environment
    srunner_run_all(runner, CK_ENV);
    const int failures = srunner_ntests_failed(runner);
    srunner_free(runner);
    return failures == 0 ? 0 : 1;
}
