#include "fiber.h"

#include <sys/mman.h>
#include <unistd.h>

#include "process.h"

#if defined(__SANITIZE_ADDRESS__)
#define EMU_ADDRESS_SANITIZER
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define EMU_ADDRESS_SANITIZER
#endif
#endif
#ifdef EMU_ADDRESS_SANITIZER
#include <sanitizer/common_interface_defs.h>
#endif

#ifndef EMU_UCONTEXT
// Saves the callee-saved registers on one stack and restores them from another.
extern "C" void emu_swap_stacks(void **save, void *restore);
asm(R"(
    .pushsection .text
    .type emu_swap_stacks, @function
emu_swap_stacks:
    .irp register, rbp, rbx, r12, r13, r14, r15
    push %\register
    .endr
    mov %rsp, (%rdi)
    mov %rsi, %rsp
    .irp register, r15, r14, r13, r12, rbx, rbp
    pop %\register
    .endr
    ret
    .size emu_swap_stacks, . - emu_swap_stacks
    .popsection
)");
#endif

namespace emu {
namespace {

constexpr size_t stack_bytes = size_t{256} << 10;

Fiber *entering;

#ifdef EMU_ADDRESS_SANITIZER
Fiber *leaving;

void announce_departure(void **fake_stack, Fiber &from, const Fiber &to) {
    leaving = &from;
    __sanitizer_start_switch_fiber(fake_stack, to.stack, to.stack_bytes);
}

void announce_arrival(void *fake_stack) {
    __sanitizer_finish_switch_fiber(fake_stack, &leaving->stack, &leaving->stack_bytes);
}
#else
void announce_departure(void ** /*fake_stack*/, Fiber & /*from*/, const Fiber & /*to*/) {}
void announce_arrival(void * /*fake_stack*/) {}
#endif

void start_fiber() {
    announce_arrival(nullptr);
    entering->entry();
}

char *map_stack() {
    const auto guard = static_cast<size_t>(getpagesize());
    void *pages = mmap(nullptr, guard + stack_bytes, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_STACK, -1, 0);
    if (pages == MAP_FAILED || mprotect(pages, guard, PROT_NONE) != 0)
        fault("cannot allocate a thread's stack");
    return static_cast<char *>(pages) + guard;
}

} // namespace

void fiber_create(Fiber &fiber, void (*entry)()) {
    char *stack = map_stack();
    // Staggered, or the tops of all stacks would compete for the same cache sets.
    static size_t created;
    fiber.stack_bytes = stack_bytes - created++ * 7 % 64 * 64;
    fiber.stack = stack;
    fiber.entry = entry;
#ifdef EMU_UCONTEXT
    getcontext(&fiber.context);
    fiber.context.uc_stack = {stack, 0, fiber.stack_bytes};
    makecontext(&fiber.context, start_fiber, 0);
#else
    // Six registers, the address to return to, and a null caller that ends backtraces.
    void **frame = reinterpret_cast<void **>(stack + fiber.stack_bytes) - 8;
    frame[6] = reinterpret_cast<void *>(start_fiber);
    fiber.stack_pointer = frame;
#endif
}

void fiber_switch(Fiber &from, Fiber &to) {
    void *fake_stack = nullptr;
    entering = &to;
    announce_departure(&fake_stack, from, to);
#ifdef EMU_UCONTEXT
    swapcontext(&from.context, &to.context);
#else
    emu_swap_stacks(&from.stack_pointer, to.stack_pointer);
#endif
    announce_arrival(fake_stack);
}

} // namespace emu
