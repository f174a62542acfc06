// Runs the threads of one block. A thread runs until it ends or waits; a warp runs as far ahead of
// the others as barriers allow; warps and lanes take their turns in a shuffled order.
#pragma once

#include <cuda_runtime.h>

namespace emu {

// Sets up the blocks of a launch, after blockDim is set.
void block_prepare(const KernelCall &call);

// Runs the block at blockIdx to its end.
void block_run();

bool in_kernel();
bool on_thread_stack(const void *address);

// Of an address for which is_shared holds; huge if it lies before the start.
size_t shared_offset(const void *address);

// The running thread's number in its block.
unsigned thread_index();

} // namespace emu
