// Threads, barriers, warp operations, shared memory and launch limits.
#include <algorithm>
#include <numeric>

#include "selftest.h"

static float *shared_floats() {
    return reinterpret_cast<float *>(dp_shared_memory);
}

static __global__ void reverse(float *result, bool skip_barrier, bool within_warp) {
    const unsigned thread = threadIdx.x;
    shared_floats()[thread] = static_cast<float>(thread);
    __syncwarp(within_warp && skip_barrier ? 1U << thread % 32 : ~0U);
    if (!within_warp && !skip_barrier)
        __syncthreads();
    result[thread] = shared_floats()[blockDim.x - 1 - thread];
}

static void check_reversal(unsigned threads, bool faulty) {
    float *result = allocate<float>(threads);
    OK(launch({1, threads, threads * sizeof(float)}, reverse, result, faulty, threads == 32));
    const std::vector<float> reversed = download(result, threads);
    for (unsigned thread = 0; thread < threads; thread++)
        REQUIRE(reversed[thread] == static_cast<float>(threads - 1 - thread));
}

SELF_TEST(catches_a_missing_barrier) {
    for (const char *seed : {"1", "2", "3"}) {
        setenv("DRIFTPIC_EMU_SEED", seed, 1);
        for (const unsigned threads : {32, 64, 1024})
            expect_caught([=](bool faulty) { check_reversal(threads, faulty); }, "reversed[");
    }
}

static __global__ void branch_around_barrier(bool diverge) {
    if (threadIdx.x >= 40)
        return; // exited threads are not awaited
    if (diverge && threadIdx.x == 7)
        __syncthreads();
    else
        REQUIRE(__syncthreads_count(threadIdx.x % 4 == 0) == 10);
    REQUIRE(__syncthreads_or(threadIdx.x == 39) && !__syncthreads_and(threadIdx.x != 39));
}

// Launches kernel(faulty) and waits for it.
static void expect_kernel_caught(void (*kernel)(bool), Shape shape, const char *message) {
    const auto scenario = [=](bool faulty) {
        OK(launch(shape, kernel, faulty));
        OK(cudaDeviceSynchronize());
    };
    expect_caught(scenario, message);
}

SELF_TEST(catches_a_divergent_barrier) {
    expect_kernel_caught(branch_around_barrier, {3, 70}, "different barriers");
}

SELF_TEST(catches_shared_overruns_and_unset_shared_memory) {
    const Shape shape = {2, 32, 32 * sizeof(float)};
    expect_kernel_caught([](bool faulty) { shared_floats()[threadIdx.x + faulty] = 1; }, shape,
                         "outside its 128 bytes of shared memory");
    expect_kernel_caught([](bool faulty) { *(shared_floats() + threadIdx.x - faulty) = 1; }, shape,
                         "outside its 128 bytes of shared memory");
    const auto accumulate = [](bool faulty) {
        float &sum = shared_floats()[threadIdx.x];
        if (!faulty || blockIdx.x == 0)
            sum = 0;
        REQUIRE(!isnan(sum));
    };
    expect_kernel_caught(accumulate, shape, "isnan(sum)");
}

SELF_TEST(catches_bad_warp_masks) {
    expect_kernel_caught([](bool faulty) { __syncwarp(faulty ? 0xFFFFU : ~0U); }, {1, 32},
                         "not in its mask");
    const auto half_warp = [](bool faulty) {
        if (threadIdx.x < 16)
            __ballot_sync(faulty ? ~0U : 0xFFFFU, 1);
        __syncthreads();
    };
    expect_kernel_caught(half_warp, {1, 32}, "is stuck");
    const auto mixed_calls = [](bool faulty) {
        faulty &&threadIdx.x == 3 ? __any_sync(~0U, 1) : __all_sync(~0U, 1);
    };
    expect_kernel_caught(mixed_calls, {1, 32}, "is stuck");
    const auto absent_lane = [](bool faulty) {
        REQUIRE(!isnan(__shfl_sync(~0U, 1.0, faulty ? 20 : 19)));
    };
    expect_kernel_caught(absent_lane, {1, 20}, "isnan(__shfl_sync");
}

static __global__ void use_warp_operations() {
    const int lane = static_cast<int>((threadIdx.y * blockDim.x + threadIdx.x) % 32);
    REQUIRE(__shfl_sync(~0U, lane * 0.5, 11, 8) == (lane - lane % 8 + 3) * 0.5);
    REQUIRE(__shfl_up_sync(~0U, lane, 3, 16) == (lane % 16 < 3 ? lane : lane - 3));
    REQUIRE(__shfl_down_sync(~0U, -lane, 5) == -(lane > 26 ? lane : lane + 5));
    REQUIRE(__shfl_xor_sync(~0U, lane, 6) == (lane ^ 6));
    REQUIRE(__ballot_sync(~0U, lane % 2) == 0xAAAAAAAA);
    REQUIRE(__any_sync(~0U, lane == 9) && !__all_sync(~0U, lane != 9));
    const unsigned peers = __match_any_sync(~0U, lane % 4);
    REQUIRE(peers == 0x11111111U << lane % 4);
    REQUIRE(__reduce_add_sync(peers, lane) == 112 + 8 * (lane % 4));
    REQUIRE(__reduce_min_sync(~0U, lane - 5) == -5);
    REQUIRE(__reduce_max_sync(~0U, static_cast<unsigned>(lane - 5)) == ~0U);
    if (lane >= 10)
        return; // exited lanes are not awaited
    REQUIRE(__reduce_or_sync(~0U, 1U << lane) == 0x3FF);
}

SELF_TEST(warp_operations_match_their_definitions) {
    expect_success([] {
        OK(launch({2, {8, 12}}, use_warp_operations));
        OK(cudaDeviceSynchronize());
    });
}

static __global__ void take_ticket(unsigned *next, unsigned *order) {
    const unsigned block = (blockIdx.z * gridDim.y + blockIdx.y) * gridDim.x + blockIdx.x;
    const unsigned thread = (threadIdx.z * blockDim.y + threadIdx.y) * blockDim.x + threadIdx.x;
    order[atomicAdd(next, 1U)] = block * blockDim.x * blockDim.y * blockDim.z + thread;
}

static std::string thread_order(const char *seed) {
    setenv("DRIFTPIC_EMU_SEED", seed, 1);
    const Outcome outcome = run_alone([] {
        std::vector<unsigned> everyone(size_t{12} * 70);
        std::iota(everyone.begin(), everyone.end(), 0U);
        auto *tickets = allocate<unsigned>(everyone.size());
        OK(launch({{3, 2, 2}, {5, 7, 2}}, take_ticket, upload<unsigned>({0}), tickets));
        const std::vector<unsigned> order = download(tickets, everyone.size());
        REQUIRE(std::is_permutation(order.begin(), order.end(), everyone.begin()));
        for (const unsigned thread : order)
            fprintf(stderr, " %u", thread);
    });
    ck_assert_int_eq(outcome.status, 0);
    return outcome.messages.substr(outcome.messages.size() - 1000);
}

SELF_TEST(every_thread_runs_once_in_an_order_set_by_the_seed) {
    ck_assert(thread_order("5") == thread_order("5"));
    ck_assert(thread_order("5") != thread_order("6"));
}

static __global__ void add_subnormals(float *global) {
    *shared_floats() = 0;
    atomicAdd(shared_floats(), 1e-40F);
    atomicAdd(global, 1e-40F);
    REQUIRE(*shared_floats() == 1e-40F && *global == 0);
}

SELF_TEST(global_float_atomics_flush_subnormals) {
    expect_success([] {
        OK(launch({1, 1, 4}, add_subnormals, upload<float>({0})));
        OK(cudaDeviceSynchronize());
    });
}

static __global__ void nothing() {}

static void expect_limit(Shape allowed, Shape refused, const char *message) {
    expect_caught([=](bool faulty) { OK(launch(faulty ? refused : allowed, nothing)); }, message);
}

SELF_TEST(enforces_launch_limits) {
    expect_limit({1, 1024}, {1, 1025}, "block is empty or too large");
    expect_limit({1, {32, 32}}, {1, {32, 33}}, "block is empty or too large");
    expect_limit({1, {1, 1, 64}}, {1, {1, 1, 65}}, "block is empty or too large");
    expect_limit({1, 1}, {0, 1}, "grid is empty or too large");
    expect_limit({{1, 65535}, 1}, {{1, 65536}, 1}, "grid is empty or too large");
    expect_limit({1, 1, 48 << 10}, {1, 1, (48 << 10) + 1}, "than the kernel opted in to");
    for (const auto &[architecture, kib] : {std::pair{"75", 64}, {"80", 163}, {"90", 227}}) {
        setenv("DRIFTPIC_EMU_ARCH", architecture, 1);
        const auto opt_in = [bytes = kib << 10](bool faulty) {
            OK(cudaFuncSetAttribute(nothing, cudaFuncAttributeMaxDynamicSharedMemorySize,
                                    bytes + faulty));
            OK(launch({1, 1, static_cast<size_t>(bytes)}, nothing));
            OK(cudaDeviceSynchronize());
        };
        expect_caught(opt_in, "than the device has");
    }
}
