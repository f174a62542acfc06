/* A batch system's memory limit is found in either version of control groups. */
#include <ftw.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "backend/host_memory.h"
#include "io/files.h"
#include "unit.h"

static const struct {
    const char *groups, *job_file, *step_file, *unlimited;
} systems[] = {{"5:cpu,cpuacct:/other\n4:memory:/job/step\n0::/\n",
                "cgroup/memory/job/memory.limit_in_bytes",
                "cgroup/memory/job/step/memory.limit_in_bytes", "9223372036854771712\n"},
               {"0::/job/step\n", "cgroup/job/memory.max", "cgroup/job/step/memory.max", "max\n"}};

static void put(dp_path path, const char *text) {
    dp_error error;
    dp_path copy = path;
    ck_assert_int_eq(dp_directory_make(dirname(copy.text), &error), DP_OK);
    ck_assert_int_eq(dp_file_replace(path.text, text, strlen(text), &error), DP_OK);
}

static int remove_entry(const char *path, const struct stat *about, int kind, struct FTW *walk) {
    (void)about, (void)kind, (void)walk;
    return remove(path);
}

START_TEST(the_tightest_ancestor_sets_the_limit) {
    char root[] = P_tmpdir "/groupsXXXXXX";
    ck_assert_ptr_nonnull(mkdtemp(root));
    const double installed = dp_host_memory(root);
    ck_assert_double_gt(installed, 1e8);
    put(dp_path_format("%s/proc/self/cgroup", root), systems[_i].groups);
    put(dp_path_format("%s/sys/fs/%s", root, systems[_i].step_file), systems[_i].unlimited);
    ck_assert_double_eq(dp_host_memory(root), installed);
    put(dp_path_format("%s/sys/fs/%s", root, systems[_i].job_file), "50000000\n");
    ck_assert_double_eq(dp_host_memory(root), 5e7);
    ck_assert_int_eq(nftw(root, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
}
END_TEST

static void add_tests(TCase *tests) {
    tcase_add_loop_test(tests, the_tightest_ancestor_sets_the_limit, 0, DP_COUNT_OF(systems));
}
