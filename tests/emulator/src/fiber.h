// Stacks, and switching between them without system calls.
#pragma once

#include <cstddef>

#if !defined(__x86_64__) || defined(EMU_PORTABLE_FIBERS)
#define EMU_UCONTEXT
#include <ucontext.h>
#endif

namespace emu {

// A default-constructed Fiber stands for the stack that first switches away from it.
struct Fiber {
#ifdef EMU_UCONTEXT
    ucontext_t context;
#else
    void *stack_pointer;
#endif
    const void *stack;
    size_t stack_bytes;
    void (*entry)();
};

// Gives a fiber a stack, for good. The first switch to it calls `entry`, which never returns.
void fiber_create(Fiber &fiber, void (*entry)());

void fiber_switch(Fiber &from, Fiber &to);

} // namespace emu
