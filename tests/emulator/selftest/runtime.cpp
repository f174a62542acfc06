// Memory, streams, events and injected failures.
#include "selftest.h"

SELF_TEST(catches_an_overrun) {
    // Four floats end at the guard page; five leave a margin before it.
    for (const unsigned count : {4, 5}) {
        const auto write_past_end = [=](bool faulty) {
            OK(launch({1, count + faulty}, fill, allocate<float>(count), 1.0F));
            OK(cudaDeviceSynchronize());
        };
        expect_caught(write_past_end, "overrun");
    }
    const auto write_before_start = [](bool faulty) {
        OK(launch({1, 4}, fill, allocate<float>(4) - faulty, 1.0F));
        OK(cudaDeviceSynchronize());
    };
    expect_caught(write_before_start, "overrun: a kernel wrote before");
    expect_caught([](bool faulty) { download(allocate<float>(5), 5 + faulty); }, "overrun: a copy");
}

SELF_TEST(catches_use_after_free) {
    const auto scenario = [](bool faulty) {
        float *array = allocate<float>(4);
        if (faulty)
            OK(cudaFree(array));
        allocate<float>(4);
        OK(launch({1, 4}, fill, array, 1.0F));
        OK(cudaDeviceSynchronize());
    };
    expect_caught(scenario, "use after free");
}

SELF_TEST(catches_a_host_read_of_device_memory) {
    const auto scenario = [](bool faulty) {
        const float *array = upload<float>({3});
        REQUIRE((faulty ? *array : download(array, 1)[0]) == 3);
    };
    for (const char *use_mprotect : {"0", "1"}) {
        setenv("DRIFTPIC_EMU_MPROTECT", use_mprotect, 1);
        expect_caught(scenario, "host code touched device memory");
    }
}

SELF_TEST(catches_host_pointers_used_as_device_pointers) {
    static float host[4];
    const auto argument = [](bool faulty) {
        OK(launch({1, 4}, fill, faulty ? host : allocate<float>(4), 1.0F));
    };
    expect_caught(argument, "pageable host memory");
    const auto direction = [](bool faulty) {
        OK(cudaMemcpy(host, allocate<float>(4), sizeof host,
                      faulty ? cudaMemcpyHostToDevice : cudaMemcpyDeviceToHost));
    };
    expect_caught(direction, "do not match its direction");
}

SELF_TEST(fresh_memory_is_nan) {
    expect_success([] {
        REQUIRE(isnan(download(allocate<float>(3), 3)[2]));
        REQUIRE(isnan(download(allocate<double>(3), 3)[0]));
    });
}

SELF_TEST(pitched_copies_touch_only_their_rows) {
    expect_success([] {
        int *grid = upload<int>({1, 2, 3, 4, 5, 6, 7, 8, 9});
        const int corner[] = {10, 11, 12, 13};
        OK(cudaMemcpy2D(grid + 4, 12, corner, 8, 8, 2, cudaMemcpyHostToDevice));
        OK(cudaMemset2D(grid, 12, 0, 4, 2));
        REQUIRE(download(grid, 9) == std::vector<int>({0, 2, 3, 0, 10, 11, 7, 12, 13}));
    });
}

static __global__ void copy_one(float *to, const float *from) {
    *to = *from;
}

SELF_TEST(catches_a_missing_stream_wait) {
    const auto read_too_early = [](bool faulty) {
        float *values = upload<float>({0, 0});
        cudaStream_t writer = create_stream(), reader = create_stream();
        OK(launch({1, 1, 0, writer}, fill, values, 7.0F));
        if (!faulty)
            order_streams(writer, reader);
        OK(launch({1, 1, 0, reader}, copy_one, values + 1, values));
        OK(cudaDeviceSynchronize());
        REQUIRE(download(values, 2)[1] == 7);
    };
    expect_caught(read_too_early, "== 7");
    const auto overwrite_too_early = [](bool faulty) {
        float *values = upload<float>({5, 0});
        cudaStream_t writer = create_stream(), reader = create_stream();
        OK(launch({1, 1, 0, reader}, copy_one, values + 1, values));
        if (!faulty)
            order_streams(reader, writer);
        OK(launch({1, 1, 0, writer}, fill, values, 7.0F));
        OK(cudaDeviceSynchronize());
        REQUIRE(download(values, 2)[1] == 5);
    };
    expect_caught(overwrite_too_early, "== 5");
}

SELF_TEST(only_blocking_streams_await_the_legacy_stream) {
    const auto scenario = [](bool faulty) {
        float *value = allocate<float>(1);
        cudaStream_t stream = create_stream(faulty ? cudaStreamNonBlocking : cudaStreamDefault);
        OK(cudaMemset(value, 0, sizeof *value));
        OK(launch({1, 1, 0, stream}, fill, value, 7.0F));
        OK(cudaStreamSynchronize(stream));
        REQUIRE(download(value, 1)[0] == 7);
    };
    expect_caught(scenario, "== 7");
}

SELF_TEST(catches_early_reuse_of_a_pinned_buffer) {
    const auto scenario = [](bool faulty) {
        float *pinned = nullptr, *value = allocate<float>(1);
        OK(cudaMallocHost(&pinned, sizeof *pinned));
        *pinned = 7;
        OK(cudaMemcpyAsync(value, pinned, sizeof *pinned, cudaMemcpyHostToDevice));
        if (!faulty)
            OK(cudaStreamSynchronize(nullptr));
        *pinned = 8;
        REQUIRE(download(value, 1)[0] == 7);
    };
    expect_caught(scenario, "== 7");
}

SELF_TEST(events_are_not_ready_until_waited_for) {
    expect_success([] {
        cudaEvent_t start = nullptr, end = nullptr;
        float milliseconds = -1;
        OK(cudaEventCreate(&start));
        OK(cudaEventCreate(&end));
        OK(cudaEventQuery(start)); // unrecorded, so complete
        OK(cudaEventRecord(start));
        OK(cudaEventRecord(end));
        REQUIRE(cudaEventElapsedTime(&milliseconds, start, end) == cudaErrorNotReady);
        REQUIRE(cudaEventQuery(end) == cudaErrorNotReady);
        OK(cudaEventQuery(end));
        OK(cudaEventElapsedTime(&milliseconds, start, end));
        REQUIRE(milliseconds >= 0);
    });
}

SELF_TEST(a_long_queue_keeps_its_order) {
    expect_success([] {
        float *values = upload(std::vector<float>(3001, 0));
        OK(launch({1, 1}, fill, values, 7.0F));
        for (int index = 0; index < 3000; index++)
            OK(launch({1, 1}, copy_one, values + index + 1, values + index));
        REQUIRE(download(values + 3000, 1)[0] == 7);
    });
}

SELF_TEST(zero_devices_behave_as_no_driver) {
    setenv("DRIFTPIC_EMU_DEVICES", "0", 1);
    expect_success([] {
        int count = -7;
        REQUIRE(cudaGetDeviceCount(&count) == cudaErrorInsufficientDriver && count == -7);
        REQUIRE(cudaGetLastError() == cudaErrorInsufficientDriver);
        REQUIRE(cudaGetLastError() == cudaErrorInsufficientDriver);
    });
}

SELF_TEST(memory_runs_out_and_comes_back) {
    setenv("DRIFTPIC_EMU_MEMORY", "1000", 1);
    expect_success([] {
        char *first = allocate<char>(600), *second = nullptr;
        REQUIRE(cudaMalloc(&second, 401) == cudaErrorMemoryAllocation);
        REQUIRE(cudaGetLastError() == cudaErrorMemoryAllocation);
        OK(cudaGetLastError());
        OK(cudaFree(first));
        OK(cudaMalloc(&second, 1000));
    });
}

static void fail_second_launch() {
    float *value = allocate<float>(1);
    OK(launch({1, 1}, fill, value, 1.0F));
    REQUIRE(launch({1, 1}, fill, value, 1.0F) == cudaErrorLaunchFailure);
    REQUIRE(cudaDeviceSynchronize() == cudaErrorLaunchFailure);
    REQUIRE(cudaMalloc(&value, 4) == cudaErrorLaunchFailure);
}

static void fail_second_allocation() {
    float *value = allocate<float>(1);
    REQUIRE(cudaMalloc(&value, 4) == cudaErrorMemoryAllocation);
    OK(cudaMalloc(&value, 4));
}

SELF_TEST(failures_are_injected_where_asked) {
    setenv("DRIFTPIC_EMU_FAIL_AT", "launch:2", 1);
    expect_success(fail_second_launch);
    setenv("DRIFTPIC_EMU_FAIL_AT", "alloc:2@3", 1);
    const auto on_rank = [](bool other_rank) {
        setenv("OMPI_COMM_WORLD_RANK", other_rank ? "2" : "3", 1);
        fail_second_allocation();
    };
    expect_caught(on_rank, "== cudaErrorMemoryAllocation");
    setenv("DRIFTPIC_EMU_FAIL_AT", "malloc:2", 1);
    ck_assert(run_alone(fail_second_allocation).messages.find("is not alloc:N") !=
              std::string::npos);
}
