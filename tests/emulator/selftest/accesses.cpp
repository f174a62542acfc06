// Faults that leave the emulator's results right, so that only checking each access finds them.
#include "selftest.h"

using Kernel = void (*)(int *array, bool faulty);

static int *shared_ints() {
    return reinterpret_cast<int *>(dp_shared_memory);
}

static void expect_access_caught(Kernel kernel, dim3 grid, dim3 block, const char *message) {
    const auto scenario = [=](bool faulty) {
        int *array = upload(std::vector<int>(5));
        for (int pass = 0; pass < 2; pass++)
            OK(launch({grid, block, 64 * sizeof(int)}, kernel, array, faulty));
        OK(cudaDeviceSynchronize());
    };
    expect_caught(scenario, message);
}

static void increment(int *value, bool plainly) {
    if (plainly)
        ++*value;
    else
        atomicAdd(value, 1);
}

SELF_TEST(catches_an_update_that_should_be_atomic) {
    expect_access_caught(increment, 2, 1, "of another block");
    expect_access_caught(increment, 1, 2, "race in global memory");
    const Kernel in_shared = [](int *array, bool faulty) {
        shared_ints()[threadIdx.x] = 0;
        __syncthreads();
        increment(shared_ints(), faulty);
        __syncthreads();
        atomicAdd(array, *shared_ints());
    };
    expect_access_caught(in_shared, 2, 64, "race in shared memory");
}

SELF_TEST(only_syncwarp_orders_lanes_and_only_those_of_its_mask) {
    const Kernel after_a_vote = [](int *array, bool faulty) {
        shared_ints()[threadIdx.x] = 1;
        faulty ? void(__any_sync(~0U, 1)) : __syncwarp();
        atomicAdd(array, shared_ints()[threadIdx.x ^ 1]);
    };
    expect_access_caught(after_a_vote, 1, 64, "race in shared memory");
    const Kernel across_halves = [](int *array, bool faulty) {
        shared_ints()[threadIdx.x] = 1;
        __syncwarp(0xFFFFU << (threadIdx.x & 16));
        atomicAdd(array, shared_ints()[threadIdx.x ^ (faulty ? 16 : 8)]);
    };
    expect_access_caught(across_halves, 1, 32, "race in shared memory");
}

SELF_TEST(racing_stores_must_agree) {
    const Kernel raise_flag = [](int *array, bool faulty) {
        *array = faulty ? static_cast<int>(blockIdx.x) : 1;
    };
    expect_access_caught(raise_flag, 2, 1, "store different values");
}

SELF_TEST(catches_loads_just_out_of_bounds) {
    expect_access_caught([](int *array, bool faulty) { *array = array[4 + faulty]; }, 1, 1,
                         "overrun");
    expect_access_caught([](int *array, bool faulty) { *array = shared_ints()[63 + faulty]; }, 1, 1,
                         "load is outside its 256 bytes");
    expect_access_caught([](int *array, bool faulty) { *array = shared_ints()[-int{faulty}]; }, 1,
                         1, "load is outside its 256 bytes");
}

SELF_TEST(catches_misaligned_and_host_pointers) {
    const Kernel wide = [](int *array, bool faulty) {
        *reinterpret_cast<double *>(array + 2 - faulty) = 1;
    };
    expect_access_caught(wide, 1, 1, "misaligned");
    struct Table {
        int *values;
    };
    const auto inside_a_struct = [](bool faulty) {
        std::vector<int> host(1);
        void (*kernel)(Table) = [](Table table) { *table.values = 1; };
        OK(launch({1, 1}, kernel, Table{faulty ? host.data() : upload(host)}));
        OK(cudaDeviceSynchronize());
    };
    expect_caught(inside_a_struct, "pageable host memory");
}

static __global__ void gather(float *to, const float *from) {
    to[threadIdx.x] = from[size_t{threadIdx.x} * 8];
}

SELF_TEST(sectors_tell_coalesced_from_strided_access) {
    const Report report = run_counted([] {
        OK(launch({1, 64}, gather, allocate<float>(64), allocate<float>(512)));
        OK(cudaDeviceSynchronize());
    });
    ck_assert_int_eq(counter(report.get(), {"total", "global_bytes", "loaded"}), 256);
    ck_assert_int_eq(counter(report.get(), {"total", "global_bytes", "stored"}), 256);
    ck_assert_int_eq(counter(report.get(), {"total", "global_sectors", "loaded"}), 64);
    ck_assert_int_eq(counter(report.get(), {"total", "global_sectors", "stored"}), 8);
}
