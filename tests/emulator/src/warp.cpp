#include "warp.h"

#include <algorithm>

#include "allocation.h"
#include "process.h"

namespace emu {
namespace {

uint64_t combine(WarpOp op, uint64_t left, uint64_t right) {
    const auto less = [](uint64_t a, uint64_t b) { return int64_t(a) < int64_t(b); };
    switch (op) {
    case WarpOp::min:
        return std::min(left, right, less);
    case WarpOp::max:
        return std::max(left, right, less);
    case WarpOp::all:
        return left & right;
    case WarpOp::odd:
        return left ^ right;
    case WarpOp::add:
        return left + right;
    default:
        return left | right;
    }
}

void reduce_lanes(WarpOp op, WarpCall *calls, unsigned lanes) {
    const auto term = [&](unsigned lane) {
        return op == WarpOp::ballot ? calls[lane].value << lane : calls[lane].value;
    };
    uint64_t total = term(static_cast<unsigned>(__builtin_ctz(lanes)));
    for_each_lane(lanes & (lanes - 1),
                  [&](unsigned lane) { total = combine(op, total, term(lane)); });
    for_each_lane(lanes, [&](unsigned lane) { calls[lane].result = total; });
}

void match_lanes(WarpCall *calls, unsigned lanes) {
    while (lanes != 0) {
        const uint64_t value = calls[__builtin_ctz(lanes)].value;
        unsigned equal = 0;
        for_each_lane(lanes, [&](unsigned lane) {
            equal |= static_cast<unsigned>(calls[lane].value == value) << lane;
        });
        for_each_lane(equal, [&](unsigned lane) { calls[lane].result = equal; });
        lanes &= ~equal;
    }
}

// Reading an absent lane is harmless if the value is dropped, so it gives NaN and no fault.
void shuffle_lanes(WarpCall *calls, unsigned lanes) {
    for_each_lane(lanes, [&](unsigned lane) {
        const unsigned source = calls[lane].source;
        calls[lane].result = (lanes >> source & 1) ? calls[source].value : margin_pattern;
    });
}

} // namespace

unsigned shuffle_source(WarpOp op, unsigned lane, unsigned operand, int width) {
    if (width < 1 || width > warpSize || (width & (width - 1)) != 0)
        fault("a shuffle's width, %d, is not a power of two up to 32", width);
    const auto last_offset = static_cast<unsigned>(width - 1);
    const unsigned first = lane & ~last_offset, last = first + last_offset;
    operand %= warpSize;
    switch (op) {
    case WarpOp::up:
        return lane >= first + operand ? lane - operand : lane;
    case WarpOp::down:
        return lane + operand <= last ? lane + operand : lane;
    case WarpOp::butterfly:
        return (lane ^ operand) <= last ? lane ^ operand : lane;
    default:
        return first + (operand & last_offset);
    }
}

void warp_evaluate(WarpCall *calls, unsigned lanes) {
    const WarpOp op = calls[__builtin_ctz(lanes)].op;
    if (is_shuffle(op))
        shuffle_lanes(calls, lanes);
    else if (op == WarpOp::match)
        match_lanes(calls, lanes);
    else if (op != WarpOp::sync)
        reduce_lanes(op, calls, lanes);
}

} // namespace emu
