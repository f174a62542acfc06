#include "access.h"

#include <algorithm>
#include <unordered_map>
#include <vector>

#include "allocation.h"
#include "block.h"
#include "counters.h"
#include "process.h"
#include "warp.h"

// The bounds of the program's image, from the linker.
extern const char __executable_start[], _end[];

namespace emu {

bool checking;

namespace {

enum Kind { load, store, atomic_update, kind_count };
constexpr const char *kind_names[] = {"load", "store", "atomic"};

struct Access {
    uint64_t time;
    unsigned thread;
};

// Of each kind, the oldest access that nothing has been ordered after.
struct History {
    Access accesses[kind_count];
};

// Threads may race to store one value, as in raising a flag. The hook runs before the store, so
// the comparison has to wait.
struct Overwrite {
    const char *address;
    size_t bytes;
    uint32_t value;
};

// Time moves on at each event that orders accesses.
uint64_t now, launch_time, block_time, barrier_time;
uint64_t sync_times[max_block_threads][warpSize]; // when a thread last met each lane of its warp

KernelCall kernel;
std::vector<History> shared_histories; // by byte
std::unordered_map<const char *, History> global_histories;
std::vector<Overwrite> overwrites;

bool within(const char *address, const void *begin, size_t bytes) {
    return address >= begin && address < static_cast<const char *>(begin) + bytes;
}

// A thread's own stack, the kernel's arguments, or the program's constants.
bool is_private(const char *address) {
    return on_thread_stack(address) || within(address, kernel.closure, kernel.closure_bytes) ||
           (address >= __executable_start && address < _end);
}

bool is_ordered(const Access &earlier, unsigned thread, bool shared) {
    if (earlier.time < block_time)
        return shared || earlier.time < launch_time;
    if (earlier.time < barrier_time || earlier.thread == thread)
        return true;
    return earlier.thread / warpSize == thread / warpSize &&
           earlier.time < sync_times[thread][earlier.thread % warpSize];
}

void compare_overwrites() {
    for (const Overwrite &overwrite : overwrites)
        if (memcmp(overwrite.address, &overwrite.value, overwrite.bytes) != 0)
            fault("race: threads store different values to %p, with no barrier between them",
                  overwrite.address);
    overwrites.clear();
}

[[noreturn]] void report_race(const char *address, Kind kind, Kind other, const Access &earlier) {
    fault("race in %s memory at %p: this %s is not ordered after the %s by thread %u of %s block",
          is_shared(address) ? "shared" : "global", address, kind_names[kind], kind_names[other],
          earlier.thread, earlier.time < block_time ? "another" : "this");
}

void check_word(const char *address, size_t bytes, Kind kind) {
    const bool shared = is_shared(address);
    const unsigned thread = thread_index();
    History &history =
        shared ? shared_histories[shared_offset(address)] : global_histories[address];
    for (const Kind other : {load, store, atomic_update}) {
        Access &earlier = history.accesses[other];
        if (is_ordered(earlier, thread, shared)) {
            if (other == kind)
                earlier = {now, thread};
        } else if (other != kind) {
            report_race(address, kind, other, earlier);
        } else if (kind == store) {
            overwrites.push_back({address, bytes, 0});
            memcpy(&overwrites.back().value, address, bytes);
        }
    }
}

void check_place(const char *address, size_t bytes, Kind kind) {
    if (is_shared(address)) {
        if (shared_offset(address) >= shared_histories.size() ||
            shared_offset(address) + bytes > shared_histories.size())
            fault("overrun: a kernel's %s is outside its %zu bytes of shared memory",
                  kind_names[kind], shared_histories.size());
    } else if (locate(address, bytes, "a kernel's access") == Space::pageable) {
        fault("a kernel's %s at %p is in pageable host memory", kind_names[kind], address);
    }
}

void check(const void *pointer, size_t bytes, size_t alignment, Kind kind, const void *caller) {
    const char *address = static_cast<const char *>(pointer);
    if (!in_kernel() || (!is_shared(address) && is_private(address)))
        return;
    check_place(address, bytes, kind);
    if (reinterpret_cast<uintptr_t>(address) % alignment != 0)
        fault("a kernel's %s of %zu bytes at %p is misaligned", kind_names[kind], bytes, address);
    if (counting && kind != atomic_update && !is_shared(address))
        count_global_access(address, bytes, kind == store, caller);
    if (kind == store)
        compare_overwrites();
    for (size_t offset = 0; offset < bytes; offset += 4)
        check_word(address + offset, std::min<size_t>(bytes - offset, 4), kind);
}

uint64_t advance_time() {
    compare_overwrites();
    return ++now;
}

} // namespace

void access_begin_launch(const KernelCall &call, size_t shared_bytes) {
    kernel = call;
    shared_histories.resize(shared_bytes);
    global_histories = {};
    launch_time = advance_time();
}

void access_begin_block() {
    block_time = advance_time();
}

void access_pass_barrier() {
    barrier_time = advance_time();
}

void access_sync_lanes(unsigned warp, unsigned lanes) {
    const uint64_t time = advance_time();
    for_each_lane(lanes, [=](unsigned lane) {
        uint64_t *times = sync_times[warp * warpSize + lane];
        for_each_lane(lanes, [=](unsigned other) { times[other] = time; });
    });
}

void check_atomic(const void *address, size_t bytes) {
    check(address, bytes, bytes, atomic_update, nullptr);
}

} // namespace emu

#define EMU_HOOKS(name, kind)                                                                      \
    EMU_HOOK(name, kind, 1, 1)                                                                     \
    EMU_HOOK(name, kind, 2, 2)                                                                     \
    EMU_HOOK(name, kind, 4, 4)                                                                     \
    EMU_HOOK(name, kind, 8, 8)                                                                     \
    EMU_HOOK(name, kind, 16, 8)                                                                    \
    void __tsan_##name##_range(void *address, long bytes) {                                        \
        emu::check(address, static_cast<size_t>(bytes), 1, kind, __builtin_return_address(0));     \
    }
#define EMU_HOOK(name, kind, bytes, alignment)                                                     \
    void __tsan_##name##bytes(void *address) {                                                     \
        emu::check(address, bytes, alignment, kind, __builtin_return_address(0));                  \
    }

extern "C" {
EMU_HOOKS(read, emu::load)
EMU_HOOKS(write, emu::store)

void __tsan_init() {
    emu::checking = true;
}

// Host code beside the kernels needs these two for virtual tables and guarded statics.
void __tsan_vptr_update(void * /*slot*/, void * /*table*/) {}

unsigned char __tsan_atomic8_load(const volatile void *address, int /*order*/) {
    return __atomic_load_n(static_cast<const volatile unsigned char *>(address), __ATOMIC_SEQ_CST);
}
}
