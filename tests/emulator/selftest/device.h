// Short forms of the runtime calls that every self-test makes.
#pragma once

#include <cuda_runtime.h>

#include <cstdio>
#include <vector>

// Unlike Check's assertions, this also works in a forked child and under MPI.
#define REQUIRE(condition)                                                                         \
    ((condition) ? void()                                                                          \
                 : (fprintf(stderr, "%s:%d: check failed: %s\n", __FILE__, __LINE__, #condition),  \
                    exit(1)))
#define OK(call) REQUIRE((call) == 0)

extern __shared__ __align__(16) unsigned char dp_shared_memory[];

struct Shape {
    dim3 grid, block;
    size_t shared_bytes = 0;
    cudaStream_t stream = nullptr;
};

template <class Kernel, class... Arguments>
cudaError_t launch(Shape shape, Kernel kernel, Arguments... arguments) {
    const cudaLaunchConfig_t config = {shape.grid,   shape.block, shape.shared_bytes,
                                       shape.stream, nullptr,     0};
    return cudaLaunchKernelEx(&config, kernel, arguments...);
}

template <class T> T *allocate(size_t count) {
    T *array = nullptr;
    OK(cudaMalloc(&array, count * sizeof(T)));
    return array;
}

template <class T> T *upload(const std::vector<T> &values) {
    T *array = allocate<T>(values.size());
    OK(cudaMemcpy(array, values.data(), values.size() * sizeof(T), cudaMemcpyHostToDevice));
    OK(cudaDeviceSynchronize());
    return array;
}

template <class T> std::vector<T> download(const T *array, size_t count) {
    std::vector<T> values(count);
    OK(cudaMemcpy(values.data(), array, count * sizeof(T), cudaMemcpyDeviceToHost));
    return values;
}

inline cudaStream_t create_stream(unsigned flags = cudaStreamNonBlocking) {
    cudaStream_t stream = nullptr;
    OK(cudaStreamCreateWithFlags(&stream, flags));
    return stream;
}

// Makes later work in `second` wait for the work so far in `first`.
inline void order_streams(cudaStream_t first, cudaStream_t second) {
    cudaEvent_t event = nullptr;
    OK(cudaEventCreateWithFlags(&event, cudaEventDisableTiming));
    OK(cudaEventRecord(event, first));
    OK(cudaStreamWaitEvent(second, event));
    OK(cudaEventDestroy(event));
}

inline __global__ void fill(float *array, float value) {
    array[blockIdx.x * blockDim.x + threadIdx.x] = value;
}
