// The arithmetic of warp operations, apart from the waiting.
#pragma once

#include <cuda_runtime.h>

namespace emu {

// One lane's part in a warp operation.
struct WarpCall {
    WarpOp op;
    unsigned mask;
    unsigned source; // the lane that a shuffle reads
    uint64_t value, result;
};

// Calls visit(lane) for each set bit.
template <class Visit> void for_each_lane(unsigned lanes, Visit visit) {
    for (; lanes != 0; lanes &= lanes - 1)
        visit(static_cast<unsigned>(__builtin_ctz(lanes)));
}

inline bool is_shuffle(WarpOp op) {
    return op == WarpOp::index || op == WarpOp::up || op == WarpOp::down || op == WarpOp::butterfly;
}

unsigned shuffle_source(WarpOp op, unsigned lane, unsigned operand, int width);

// Sets the result of each of `lanes`, which all make the same call.
void warp_evaluate(WarpCall *calls, unsigned lanes);

} // namespace emu
