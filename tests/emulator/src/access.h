// Checks every load and store of kernels that were compiled with -fsanitize=thread. The hooks that
// this option calls are defined here, in place of the sanitizer's library. Threads run
// uninterrupted, so only this finds an update that should have been atomic.
#pragma once

#include <cuda_runtime.h>

namespace emu {

// Whether the program holds instrumented code.
extern bool checking;

// The events that order accesses.
void access_begin_launch(const KernelCall &call, size_t shared_bytes);
void access_begin_block();
void access_pass_barrier();
void access_sync_lanes(unsigned warp, unsigned lanes);

} // namespace emu
