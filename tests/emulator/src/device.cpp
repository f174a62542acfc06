// Choosing a device and asking what it can do.
#include <cstdio>

#include "process.h"

namespace emu {
namespace {

struct Architecture {
    int number, shared_kib, threads_per_multiprocessor;
};

const Architecture &architecture() {
    static constexpr Architecture known[] = {{75, 64, 1024}, {80, 163, 2048}, {86, 99, 1536},
                                             {89, 99, 1536}, {90, 227, 2048}, {100, 227, 2048},
                                             {120, 99, 1536}};
    for (const Architecture &candidate : known)
        if (candidate.number == settings().architecture)
            return candidate;
    fault("DRIFTPIC_EMU_ARCH must be 75, 80, 86, 89, 90, 100 or 120");
}

int current_device = 0;

cudaError_t check_ordinal(int device) {
    EMU_REQUIRE_DEVICE();
    return device >= 0 && device < settings().devices ? cudaSuccess
                                                      : record(cudaErrorInvalidDevice);
}

cudaDeviceProp describe_device() {
    cudaDeviceProp device{};
    snprintf(device.name, sizeof device.name, "emulated GPU");
    device.major = architecture().number / 10;
    device.minor = architecture().number % 10;
    device.totalGlobalMem = settings().memory_bytes;
    device.totalConstMem = size_t{64} << 10;
    device.sharedMemPerBlock = shared_bytes_default;
    device.sharedMemPerBlockOptin = shared_bytes_opt_in();
    device.reservedSharedMemPerBlock = device.major >= 8 ? 1024 : 0;
    device.sharedMemPerMultiprocessor = shared_bytes_opt_in() + device.reservedSharedMemPerBlock;
    device.regsPerBlock = device.regsPerMultiprocessor = 65536;
    device.warpSize = warpSize;
    device.maxThreadsPerBlock = max_block_threads;
    device.maxThreadsPerMultiProcessor = architecture().threads_per_multiprocessor;
    // Few, so that grids sized by this number stay cheap and their stride loops go round.
    device.multiProcessorCount = 2;
    device.unifiedAddressing = device.concurrentKernels = device.streamPrioritiesSupported = 1;
    memcpy(device.maxThreadsDim, &max_block, sizeof device.maxThreadsDim);
    memcpy(device.maxGridSize, &max_grid, sizeof device.maxGridSize);
    return device;
}

int attribute_value(const cudaDeviceProp &device, cudaDeviceAttr attribute) {
    switch (attribute) {
    case cudaDevAttrComputeCapabilityMajor:
        return device.major;
    case cudaDevAttrComputeCapabilityMinor:
        return device.minor;
    case cudaDevAttrMaxSharedMemoryPerBlock:
        return static_cast<int>(device.sharedMemPerBlock);
    case cudaDevAttrMaxSharedMemoryPerBlockOptin:
        return static_cast<int>(device.sharedMemPerBlockOptin);
    case cudaDevAttrMaxSharedMemoryPerMultiprocessor:
        return static_cast<int>(device.sharedMemPerMultiprocessor);
    case cudaDevAttrMaxThreadsPerBlock:
        return device.maxThreadsPerBlock;
    case cudaDevAttrMaxThreadsPerMultiProcessor:
        return device.maxThreadsPerMultiProcessor;
    case cudaDevAttrMultiProcessorCount:
        return device.multiProcessorCount;
    case cudaDevAttrWarpSize:
        return device.warpSize;
    default:
        fault("device attribute %d is not emulated", attribute);
    }
}

} // namespace

size_t shared_bytes_opt_in() {
    return static_cast<size_t>(architecture().shared_kib) << 10;
}

} // namespace emu

cudaError_t cudaGetDeviceCount(int *count) {
    EMU_REQUIRE_DEVICE();
    *count = emu::settings().devices;
    return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
    const cudaError_t error = emu::check_ordinal(device);
    if (error == cudaSuccess)
        emu::current_device = device;
    return error;
}

cudaError_t cudaGetDevice(int *device) {
    EMU_REQUIRE_DEVICE();
    *device = emu::current_device;
    return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp *prop, int device) {
    const cudaError_t error = emu::check_ordinal(device);
    if (error == cudaSuccess) {
        *prop = emu::describe_device();
        memcpy(prop->uuid.bytes, &device, sizeof device);
    }
    return error;
}

cudaError_t cudaDeviceGetAttribute(int *value, cudaDeviceAttr attr, int device) {
    const cudaError_t error = emu::check_ordinal(device);
    if (error == cudaSuccess)
        *value = emu::attribute_value(emu::describe_device(), attr);
    return error;
}

cudaError_t cudaRuntimeGetVersion(int *runtimeVersion) {
    *runtimeVersion = CUDART_VERSION;
    return cudaSuccess;
}

cudaError_t cudaDriverGetVersion(int *driverVersion) {
    *driverVersion = emu::settings().devices > 0 ? CUDART_VERSION : 0;
    return cudaSuccess;
}
