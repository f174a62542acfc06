// The counters of a small program, against a count on paper.
#include <nvtx3/nvToolsExt.h>

#include "selftest.h"

// Groups of `sharing` neighbouring lanes add to one bin, twice.
static __global__ void histogram(double *total, unsigned sharing) {
    int *bins = reinterpret_cast<int *>(dp_shared_memory);
    bins[threadIdx.x] = 0;
    __syncthreads();
    for (int pass = 0; pass < 2; pass++)
        atomicAdd(&bins[threadIdx.x / sharing], 1);
    __syncthreads();
    if (threadIdx.x == 0)
        atomicAdd(total, bins[0]);
}

static void run_phases() {
    double *total = upload<double>({0});
    for (const unsigned sharing : {1, 8}) {
        nvtxRangePushA(sharing == 1 ? "spread" : "crowded");
        OK(launch({3, 64, 64 * sizeof(int)}, histogram, total, sharing));
        nvtxRangePop();
    }
    nvtxRangePushA("output");
    REQUIRE(download(total, 1)[0] == 3 * (2 + 16));
    nvtxRangePop();
}

SELF_TEST(counters_are_exact_and_split_by_range) {
    const Report report = run_counted(run_phases);
    const json_t *ranges = json_object_get(report.get(), "ranges");
    ck_assert_int_eq(counter(report.get(), {"total", "launches"}), 2);
    ck_assert_int_eq(counter(report.get(), {"total", "global_atomics", "double"}), 6);
    ck_assert_int_eq(counter(report.get(), {"total", "copied_bytes", "host_to_device"}), 8);
    ck_assert_int_eq(counter(report.get(), {"leaked_device_bytes"}), 8);
    ck_assert_int_eq(counter(ranges, {"output", "copied_bytes", "device_to_host"}), 8);
    ck_assert_int_eq(counter(ranges, {"output", "host_synchronisations"}), 1);
    ck_assert_int_eq(counter(ranges, {"output", "shared_atomics", "int32"}), 0);
    ck_assert_int_eq(counter(ranges, {"spread", "host_synchronisations"}), 0);
    ck_assert_int_eq(counter(ranges, {"spread", "shared_atomics", "int32"}), 384);
    ck_assert_int_eq(counter(ranges, {"spread", "shared_atomic_conflicts"}), 0);
    ck_assert_int_eq(counter(ranges, {"spread", "shared_atomic_passes"}), 12);
    ck_assert_int_eq(counter(ranges, {"crowded", "shared_atomic_instructions"}), 12);
    ck_assert_int_eq(counter(ranges, {"crowded", "shared_atomic_conflicts"}), 336);
    ck_assert_int_eq(counter(ranges, {"crowded", "shared_atomic_passes"}), 96);
}

SELF_TEST(distinct_addresses_can_share_a_bank) {
    const Report report = run_counted([] {
        void (*every_fourth)() = [] {
            atomicAdd(reinterpret_cast<int *>(dp_shared_memory) + size_t{threadIdx.x} * 4, 1);
        };
        OK(launch({1, 32, 128 * sizeof(int)}, every_fourth));
        OK(cudaDeviceSynchronize());
    });
    ck_assert_int_eq(counter(report.get(), {"total", "shared_atomic_passes"}), 1);
    ck_assert_int_eq(counter(report.get(), {"total", "shared_atomic_bank_passes"}), 4);
}

SELF_TEST(catches_an_unbalanced_range) {
    const auto scenario = [](bool faulty) {
        if (!faulty)
            nvtxRangePushA("phase");
        nvtxRangePop();
    };
    expect_caught(scenario, "without a push");
}
