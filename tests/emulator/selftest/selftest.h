// Most self-tests are twins: one scenario, run once correctly and once with a fault in it.
#pragma once

#include <check.h>
#include <jansson.h>

#include <functional>
#include <memory>
#include <string>

#include "device.h"

struct Outcome {
    int status;
    std::string messages;
};

// Runs a scenario in a child process, with a fresh emulator that reads the environment anew.
Outcome run_alone(const std::function<void()> &scenario);

void expect_success(const std::function<void()> &scenario);

// scenario(false) must pass; scenario(true) must fail, and say `message`.
void expect_caught(const std::function<void(bool faulty)> &scenario, const char *message);

// The counters that a scenario leaves, and the integer at a path of keys in them.
using Report = std::unique_ptr<json_t, void (*)(json_t *)>;
Report run_counted(const std::function<void()> &scenario);
json_int_t counter(const json_t *node, std::initializer_list<const char *> path);

// Registers a test when the program starts.
bool register_test(const TTest *test);
#define SELF_TEST(name)                                                                            \
    static void name##_body();                                                                     \
    START_TEST(name) {                                                                             \
        name##_body();                                                                             \
    }                                                                                              \
    END_TEST                                                                                       \
    static const bool name##_registered = register_test(name);                                     \
    static void name##_body()
