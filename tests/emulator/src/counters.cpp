#include "counters.h"

#include <jansson.h>
#include <nvtx3/nvToolsExt.h>

#include <algorithm>
#include <map>
#include <string>
#include <tuple>
#include <vector>

#include "block.h"
#include "process.h"

namespace emu {

bool counting;

namespace {

// Lanes that reach one instruction for the n-th time are taken to execute it together.
struct SharedAtomic {
    const void *instruction;
    unsigned turn; // holds the lane until turns are numbered
    const void *address;

    bool together_with(const SharedAtomic &other) const {
        return instruction == other.instruction && turn == other.turn;
    }
};

std::map<std::string, Counters, std::less<>> ranges;
std::vector<Counters *> open_ranges;
Counters *charged;
std::vector<SharedAtomic> shared_atomics[max_block_threads / warpSize];
size_t device_bytes, peak_device_bytes;

void number_turns(std::vector<SharedAtomic> &log) {
    std::stable_sort(log.begin(), log.end(), [](const auto &a, const auto &b) {
        return std::tie(a.instruction, a.turn) < std::tie(b.instruction, b.turn);
    });
    SharedAtomic previous = {};
    unsigned turn = 0;
    for (SharedAtomic &atomic : log) {
        turn = atomic.together_with(previous) ? turn + 1 : 0;
        previous = atomic;
        atomic.turn = turn;
    }
}

void add(json_t *object, const char *key, uint64_t value) {
    const json_int_t before = json_integer_value(json_object_get(object, key));
    json_object_set_new(object, key, json_integer(before + static_cast<json_int_t>(value)));
}

void add_table(json_t *object, const char *key, std::initializer_list<const char *> names,
               const uint64_t *values) {
    if (!json_object_get(object, key))
        json_object_set_new(object, key, json_object());
    for (const char *name : names)
        add(json_object_get(object, key), name, *values++);
}

void add_counters(json_t *object, const Counters &counters) {
    add(object, "launches", counters.launches);
    add(object, "blocks", counters.blocks);
    add(object, "threads", counters.threads);
    add(object, "fft_executions", counters.fft_executions);
    add(object, "host_synchronisations", counters.host_synchronisations);
    add(object, "allocations", counters.allocations);
    add_table(object, "copied_bytes",
              {"host_to_host", "host_to_device", "device_to_host", "device_to_device"},
              counters.copied_bytes);
    add(object, "nccl_groups", counters.nccl_groups);
    add(object, "nccl_sends", counters.nccl_sends);
    add(object, "nccl_bytes", counters.nccl_bytes);
    const auto types = {"int32", "int64", "float", "double"};
    add_table(object, "shared_atomics", types, counters.shared_atomics);
    add_table(object, "global_atomics", types, counters.global_atomics);
    add(object, "shared_atomic_instructions", counters.shared_atomic_instructions);
    add(object, "shared_atomic_passes", counters.shared_atomic_passes);
    add(object, "shared_atomic_conflicts", counters.shared_atomic_conflicts);
}

void write_counters() {
    json_t *total = json_object(), *by_range = json_object();
    for (const auto &[name, counters] : ranges) {
        json_t *range = json_object();
        add(range, "entries", counters.entries);
        add_counters(range, counters);
        add_counters(total, counters);
        json_object_set_new(by_range, name.c_str(), range);
    }
    json_t *report = json_pack("{s:o, s:o}", "total", total, "ranges", by_range);
    add(report, "peak_device_bytes", peak_device_bytes);
    add(report, "leaked_device_bytes", device_bytes);
    add(report, "unclosed_ranges", open_ranges.size() - 1);
    std::string path = settings().counters_path;
    if (settings().rank > 0)
        path += "." + std::to_string(settings().rank);
    if (json_dump_file(report, path.c_str(), JSON_INDENT(2)) != 0)
        fault("cannot write the counters to %s", path.c_str());
    json_decref(report);
}

} // namespace

Counters &current_counters() {
    if (open_ranges.empty()) {
        open_ranges.push_back(&ranges["(none)"]);
        counting = settings().counters_path != nullptr;
        if (counting && atexit(write_counters) != 0)
            fault("cannot arrange to write the counters");
    }
    return *open_ranges.back();
}

void charge_device_work_to(Counters *counters) {
    charged = counters;
}

__attribute__((noinline)) void count_atomic(const void *address, AtomicType type) {
    const unsigned thread = thread_index();
    if (!is_shared(address)) {
        charged->global_atomics[type]++;
        return;
    }
    charged->shared_atomics[type]++;
    shared_atomics[thread / warpSize].push_back(
        {__builtin_return_address(0), thread % warpSize, address});
}

void count_conflicts(unsigned warp) {
    std::vector<SharedAtomic> &log = shared_atomics[warp];
    number_turns(log);
    std::sort(log.begin(), log.end(), [](const auto &a, const auto &b) {
        return std::tie(a.instruction, a.turn, a.address) <
               std::tie(b.instruction, b.turn, b.address);
    });
    SharedAtomic previous = {};
    unsigned on_address = 0, passes = 0;
    for (const SharedAtomic &atomic : log) {
        if (!atomic.together_with(previous)) {
            charged->shared_atomic_instructions++;
            on_address = passes = 0;
        }
        on_address = atomic.address == previous.address ? on_address + 1 : 1;
        charged->shared_atomic_conflicts += on_address > 1;
        charged->shared_atomic_passes += on_address > passes;
        passes = std::max(passes, on_address);
        previous = atomic;
    }
    log.clear();
}

void count_device_bytes(size_t in_use) {
    device_bytes = in_use;
    peak_device_bytes = std::max(peak_device_bytes, in_use);
}

} // namespace emu

int nvtxRangePushA(const char *name) {
    emu::current_counters();
    emu::open_ranges.push_back(&emu::ranges[name]);
    emu::current_counters().entries++;
    return static_cast<int>(emu::open_ranges.size()) - 2;
}

int nvtxRangePop() {
    if (emu::open_ranges.size() < 2)
        emu::fault("nvtxRangePop without a push");
    emu::open_ranges.pop_back();
    return static_cast<int>(emu::open_ranges.size()) - 1;
}
