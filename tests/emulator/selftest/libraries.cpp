// cuFFT, and NCCL within one process.
#include <cufft.h>
#include <nccl.h>

#include <complex>

#include "selftest.h"

static cufftHandle plan_rows(cufftType type, int length, int input_distance, int output_distance) {
    cufftHandle plan = 0;
    OK(cufftPlanMany(&plan, 1, &length, &length, 1, input_distance, &length, 1, output_distance,
                     type, 2));
    return plan;
}

static std::vector<double> irregular_values(size_t count) {
    std::vector<double> values(count);
    for (size_t index = 0; index < count; index++)
        values[index] = sin(1.0 + static_cast<double>(index * index));
    return values;
}

static void check_spectrum(int stride, int distance, bool embedded) {
    int length = 7;
    const std::vector<double> values = irregular_values(32);
    auto *spectrum = allocate<cufftDoubleComplex>(8);
    int *embed = embedded ? &length : nullptr;
    cufftHandle plan = 0;
    OK(cufftPlanMany(&plan, 1, &length, embed, stride, distance, embed, 1, 4, CUFFT_D2Z, 2));
    OK(cufftExecD2Z(plan, upload(values), spectrum));
    const std::vector<cufftDoubleComplex> result = download(spectrum, 8);
    for (int bin = 0; bin < 8; bin++) {
        std::complex<double> sum = 0;
        for (int cell = 0; cell < length; cell++)
            sum += values[bin / 4 * distance + cell * stride] *
                   std::polar(1.0, -2 * M_PI * cell * (bin % 4) / length);
        const cufftDoubleComplex value = result[static_cast<size_t>(bin)];
        REQUIRE(std::abs(sum - std::complex(value.x, value.y)) < 1e-13);
    }
    OK(cufftDestroy(plan));
}

SELF_TEST(transforms_equal_the_direct_sum_and_null_embeds_discard_the_layout) {
    expect_success([] { check_spectrum(2, 1, true); }); // interleaved rows
    expect_success([] { check_spectrum(1, 4, true); }); // overlapping rows
    expect_caught([](bool faulty) { check_spectrum(1, 10, !faulty); }, "< 1e-13");
}

SELF_TEST(catches_reuse_of_a_c2r_input) {
    const auto scenario = [](bool faulty) {
        const std::vector<float> values = {1, 2, 3, 5, 8, 13, 21, 34};
        float *input = upload(values), *output = allocate<float>(8);
        auto *spectrum = allocate<cufftComplex>(6);
        const cufftHandle forward = plan_rows(CUFFT_R2C, 4, 4, 3);
        const cufftHandle inverse = plan_rows(CUFFT_C2R, 4, 3, 4);
        for (int pass = 0; pass < 2; pass++) {
            if (pass == 0 || !faulty)
                OK(cufftExecR2C(forward, input, spectrum));
            OK(cufftExecC2R(inverse, spectrum, output));
        }
        const std::vector<float> result = download(output, 8);
        for (size_t index = 0; index < 8; index++)
            REQUIRE(result[index] == 4 * values[index]);
    };
    expect_caught(scenario, "== 4 * values");
}

SELF_TEST(in_place_transforms_need_padded_rows) {
    const auto scenario = [](bool faulty) {
        double *rows = upload<double>({1, 2, 3, 5, 0, 0, 8, 13, 21, 34, 0, 0});
        auto *spectrum = reinterpret_cast<cufftDoubleComplex *>(rows);
        OK(cufftExecD2Z(plan_rows(CUFFT_D2Z, 4, faulty ? 4 : 6, 3), rows, spectrum));
        OK(cufftExecZ2D(plan_rows(CUFFT_Z2D, 4, 3, 6), spectrum, rows));
        REQUIRE(download(rows, 12)[9] == 4 * 34);
    };
    expect_caught(scenario, "must be padded");
}

SELF_TEST(cufft_refuses_what_it_does_not_promise) {
    const auto misaligned = [](bool faulty) {
        OK(cufftExecR2C(plan_rows(CUFFT_R2C, 4, 4, 3), allocate<float>(10) + 2 - faulty,
                        allocate<cufftComplex>(6)));
    };
    expect_caught(misaligned, "aligned like a complex value");
    const auto short_output = [](bool faulty) {
        OK(cufftExecR2C(plan_rows(CUFFT_R2C, 4, 4, 3), allocate<float>(8),
                        allocate<cufftComplex>(6 - faulty)));
    };
    expect_caught(short_output, "overrun: a cuFFT array");
    expect_caught([](bool faulty) { plan_rows(CUFFT_R2C, 4, 4 + faulty, 3); }, "odd distance");
    expect_caught([](bool faulty) { plan_rows(CUFFT_C2R, 4, 3, faulty ? 2 : 4); }, "may overlap");
    for (const size_t bin : {0, 2}) {
        const auto imaginary_end = [=](bool faulty) {
            std::vector<cufftComplex> spectrum(6, {1, 0});
            spectrum[faulty ? bin : 1].y = 1;
            OK(cufftExecC2R(plan_rows(CUFFT_C2R, 4, 3, 4), upload(spectrum), allocate<float>(8)));
            OK(cudaDeviceSynchronize());
        };
        expect_caught(imaginary_end, "at DC or Nyquist");
    }
}

static void transform_with_area(void *work_area, cudaStream_t stream) {
    static float *const input = allocate<float>(4);
    cufftHandle plan = 0;
    long long length = 4;
    size_t bytes = 0;
    OK(cufftCreate(&plan));
    OK(cufftSetAutoAllocation(plan, 0));
    OK(cufftMakePlanMany64(plan, 1, &length, nullptr, 1, 0, nullptr, 1, 0, CUFFT_R2C, 1, &bytes));
    OK(cufftSetWorkArea(plan, work_area));
    OK(cufftSetStream(plan, stream));
    OK(cufftExecR2C(plan, input, allocate<cufftComplex>(3)));
}

SELF_TEST(concurrent_transforms_need_work_areas_of_their_own) {
    const auto shared = [](bool faulty) {
        char *area = allocate<char>(1024);
        cudaStream_t first = create_stream(), second = create_stream();
        transform_with_area(area, first);
        if (!faulty)
            order_streams(first, second);
        transform_with_area(area, second);
    };
    expect_caught(shared, "share a work area");
    expect_caught(
        [](bool faulty) { transform_with_area(faulty ? nullptr : allocate<char>(1024), nullptr); },
        "no work area");
}

// A send to self of {1, 2}, which each test then spoils in one way.
struct SelfSend {
    float *source = upload<float>({1, 2}), *target = allocate<float>(2);
    size_t received_count = 2;
    ncclDataType_t received_type = ncclFloat;
    bool grouped = true;
    cudaStream_t stream = create_stream();

    void post() const {
        ncclUniqueId id;
        ncclComm_t comm = nullptr;
        OK(ncclGetUniqueId(&id));
        OK(ncclCommInitRank(&comm, 1, id, 0));
        if (grouped)
            OK(ncclGroupStart());
        OK(ncclSend(source, 2, ncclFloat, 0, comm, stream));
        OK(ncclRecv(target, received_count, received_type, 0, comm, stream));
        OK(ncclGroupEnd());
    }
    void check() const {
        OK(cudaStreamSynchronize(stream));
        REQUIRE(download(target, 2) == std::vector<float>({1, 2}));
    }
};

static void expect_send_caught(void (*spoil)(SelfSend &), const char *message) {
    const auto scenario = [=](bool faulty) {
        SelfSend send;
        if (faulty)
            spoil(send);
        send.post();
        send.check();
    };
    expect_caught(scenario, message);
}

SELF_TEST(nccl_refuses_what_it_does_not_promise) {
    static float pageable[2];
    expect_send_caught([](SelfSend &send) { send.source = pageable; }, "pageable memory");
    expect_send_caught([](SelfSend &send) { send.grouped = false; }, "in the same group");
    expect_send_caught([](SelfSend &send) { send.received_count = 1; }, "NCCL mismatch");
    expect_send_caught([](SelfSend &send) { send.received_type = ncclInt; }, "NCCL mismatch");
    expect_send_caught([](SelfSend &send) { send.target++; }, "overrun: an NCCL buffer");
}

SELF_TEST(nccl_calls_return_unfinished) {
    const auto read_early = [](bool faulty) {
        const SelfSend send;
        send.post();
        if (!faulty)
            order_streams(send.stream, nullptr);
        REQUIRE(download(send.target, 2)[1] == 2);
    };
    expect_caught(read_early, "== 2");
    const auto overwrite_early = [](bool faulty) {
        const SelfSend send;
        send.post();
        OK(launch({1, 2, 0, faulty ? nullptr : send.stream}, fill, send.source, 0.0F));
        OK(cudaDeviceSynchronize());
        send.check();
    };
    expect_caught(overwrite_early, "send buffer changed");
}
