// Shadows the toolkit's header so that a host compiler can build CUDA sources. Types and C
// prototypes are the toolkit's own; this file adds what nvcc would.
#pragma once

#include <cuda_runtime_api.h>
#include <vector_functions.h>

#include <type_traits>

#include "emulator/intrinsics.h"

// Only `extern __shared__` is emulated. On a local variable this attribute draws a warning, where
// an empty macro would silently give every thread a copy of its own.
#undef __shared__
#define __shared__ __attribute__((visibility("hidden")))
#define __launch_bounds__(...)

namespace emu {

// A kernel bound to its arguments: `run(closure)` is the life of one thread.
struct KernelCall {
    const void *kernel;
    void (*run)(const void *closure);
    const void *closure;
    size_t closure_bytes;
};

cudaError_t launch(const cudaLaunchConfig_t *config, const KernelCall &call);
void check_kernel_pointer(const void *pointer);

template <class T> void check_kernel_argument(const T &argument) {
    static_assert(std::is_trivially_copyable_v<T>, "kernel arguments are copied byte by byte");
    if constexpr (std::is_pointer_v<T>)
        check_kernel_pointer(argument);
}

} // namespace emu

template <class... Parameters, class... Arguments>
cudaError_t cudaLaunchKernelEx(const cudaLaunchConfig_t *config, void (*kernel)(Parameters...),
                               Arguments &&...arguments) {
    static_assert((sizeof(Parameters) + ... + 0) <= 32764, "kernel parameters are too large");
    return [&](Parameters... values) {
        (emu::check_kernel_argument(values), ...);
        const auto thread = [=] { kernel(values...); };
        using Thread = decltype(thread);
        const auto run = [](const void *closure) { (*static_cast<Thread *>(closure))(); };
        return emu::launch(config,
                           {reinterpret_cast<const void *>(kernel), run, &thread, sizeof thread});
    }(static_cast<Arguments &&>(arguments)...);
}

template <class T> cudaError_t cudaMalloc(T **pointer, size_t bytes) {
    return cudaMalloc(reinterpret_cast<void **>(pointer), bytes);
}

template <class T> cudaError_t cudaMallocHost(T **pointer, size_t bytes) {
    return cudaMallocHost(reinterpret_cast<void **>(pointer), bytes);
}

template <class T> cudaError_t cudaFuncSetAttribute(T *kernel, cudaFuncAttribute name, int value) {
    return cudaFuncSetAttribute(reinterpret_cast<const void *>(kernel), name, value);
}

template <class T> cudaError_t cudaFuncGetAttributes(cudaFuncAttributes *attributes, T *kernel) {
    return cudaFuncGetAttributes(attributes, reinterpret_cast<const void *>(kernel));
}
