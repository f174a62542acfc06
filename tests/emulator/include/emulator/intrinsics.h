// What device code takes for granted: thread indices, barriers, warp operations, atomics, maths.
#pragma once

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <vector_types.h>

#include <type_traits>

extern uint3 threadIdx, blockIdx;
extern dim3 blockDim, gridDim;
constexpr int warpSize = 32;

namespace emu {

template <class To, class From> To bit_cast(From from) {
    To to{};
    memcpy(&to, &from, sizeof to < sizeof from ? sizeof to : sizeof from);
    return to;
}

template <class T, class... Allowed> constexpr bool is_one_of = (std::is_same_v<T, Allowed> || ...);

// A place in the source. As a default argument it is the place of the call.
struct Site {
    const char *file;
    int line;
    static Site here(const char *file = __builtin_FILE(), int line = __builtin_LINE()) {
        return {file, line};
    }
};

struct Votes {
    int yes, total;
};
Votes block_barrier(bool vote, Site site);

enum class WarpOp { sync, index, up, down, butterfly, ballot, match, add, min, max, all, any, odd };

// Waits for every live lane of the mask, then returns this lane's result.
uint64_t warp_collective(WarpOp op, unsigned mask, uint64_t value, unsigned lane = 0,
                         int width = warpSize);
unsigned lane_index();

template <class T> T shuffle(WarpOp op, unsigned mask, T value, unsigned lane, int width) {
    static_assert(std::is_arithmetic_v<T> && sizeof(T) >= 4, "CUDA cannot shuffle this type");
    return bit_cast<T>(warp_collective(op, mask, bit_cast<uint64_t>(value), lane, width));
}

template <class T> T reduce(WarpOp op, unsigned mask, T value) {
    static_assert(is_one_of<T, int, unsigned>, "CUDA reduces only 32-bit integers");
    return static_cast<T>(warp_collective(op, mask, static_cast<uint64_t>(int64_t{value})));
}

enum AtomicType { atomic_int32, atomic_int64, atomic_float, atomic_double, atomic_type_count };
extern bool counting;
void count_atomic(const void *address, AtomicType type);
bool is_shared(const void *address);
void check_atomic(const void *address, size_t bytes);

#ifdef __SANITIZE_THREAD__
// Hidden from the instrumentation, which would take it for a plain load and store.
template <class T, class Update>
__attribute__((noipa, no_sanitize("thread"))) T apply_update(T *address, Update update) {
    check_atomic(address, sizeof(T));
#else
template <class T, class Update>
__attribute__((always_inline)) inline T apply_update(T *address, Update update) {
#endif
    const T old = *address;
    *address = update(old);
    return old;
}

// Fibers switch only at barriers and warp operations, so a plain update is indivisible.
template <class T, class Update>
__attribute__((always_inline)) inline T atomic(T *address, Update update) {
    constexpr bool wide = sizeof(T) == 8;
    if (__builtin_expect(counting, false))
        count_atomic(address, std::is_integral_v<T> ? (wide ? atomic_int64 : atomic_int32)
                                                    : (wide ? atomic_double : atomic_float));
    return apply_update(address, update);
}

} // namespace emu

inline void __syncthreads(emu::Site site = emu::Site::here()) {
    emu::block_barrier(false, site);
}
inline int __syncthreads_count(int vote, emu::Site site = emu::Site::here()) {
    return emu::block_barrier(vote != 0, site).yes;
}
inline int __syncthreads_or(int vote, emu::Site site = emu::Site::here()) {
    return emu::block_barrier(vote != 0, site).yes > 0;
}
inline int __syncthreads_and(int vote, emu::Site site = emu::Site::here()) {
    const emu::Votes votes = emu::block_barrier(vote != 0, site);
    return votes.yes == votes.total;
}
inline void __threadfence() {}
inline void __threadfence_block() {}

inline void __syncwarp(unsigned mask = ~0U) {
    emu::warp_collective(emu::WarpOp::sync, mask, 0);
}
// CUDA promises no convergence, so the answer that assumes least is the caller alone.
inline unsigned __activemask() {
    return 1U << emu::lane_index();
}
inline unsigned __ballot_sync(unsigned mask, int vote) {
    return static_cast<unsigned>(emu::warp_collective(emu::WarpOp::ballot, mask, vote != 0));
}
inline int __any_sync(unsigned mask, int vote) {
    return static_cast<int>(emu::warp_collective(emu::WarpOp::any, mask, vote != 0));
}
inline int __all_sync(unsigned mask, int vote) {
    return static_cast<int>(emu::warp_collective(emu::WarpOp::all, mask, vote != 0));
}
template <class T> unsigned __match_any_sync(unsigned mask, T value) {
    return static_cast<unsigned>(
        emu::warp_collective(emu::WarpOp::match, mask, emu::bit_cast<uint64_t>(+value)));
}

#define EMU_SHUFFLE(name, op, Lane)                                                                \
    template <class T> auto name(unsigned mask, T value, Lane lane, int width = warpSize) {        \
        return emu::shuffle(emu::WarpOp::op, mask, +value, static_cast<unsigned>(lane), width);    \
    }
EMU_SHUFFLE(__shfl_sync, index, int)
EMU_SHUFFLE(__shfl_up_sync, up, unsigned)
EMU_SHUFFLE(__shfl_down_sync, down, unsigned)
EMU_SHUFFLE(__shfl_xor_sync, butterfly, int)

#define EMU_REDUCE(name, op)                                                                       \
    template <class T> T name(unsigned mask, T value) {                                            \
        return emu::reduce(emu::WarpOp::op, mask, value);                                          \
    }
EMU_REDUCE(__reduce_add_sync, add)
EMU_REDUCE(__reduce_min_sync, min)
EMU_REDUCE(__reduce_max_sync, max)
EMU_REDUCE(__reduce_and_sync, all)
EMU_REDUCE(__reduce_or_sync, any)
EMU_REDUCE(__reduce_xor_sync, odd)

// The overloads are exactly CUDA's: there is no atomicAdd for a signed 64-bit integer.
#define EMU_ATOMIC(name, T, updated)                                                               \
    __attribute__((always_inline)) inline T name(T *address, T value) {                            \
        return emu::atomic(address,                                                                \
                           [=]([[maybe_unused]] T old) { return static_cast<T>(updated); });       \
    }
#define EMU_ORDERED_ATOMICS(T)                                                                     \
    EMU_ATOMIC(atomicMin, T, value < old ? value : old)                                            \
    EMU_ATOMIC(atomicMax, T, value > old ? value : old)
#define EMU_INTEGER_ATOMICS(T)                                                                     \
    EMU_ORDERED_ATOMICS(T)                                                                         \
    EMU_ATOMIC(atomicAdd, T, uint64_t(old) + uint64_t(value))                                      \
    EMU_ATOMIC(atomicAnd, T, (old & value))                                                        \
    EMU_ATOMIC(atomicOr, T, old | value)                                                           \
    EMU_ATOMIC(atomicXor, T, old ^ value)                                                          \
    EMU_ATOMIC(atomicExch, T, value)                                                               \
    __attribute__((always_inline)) inline T atomicCAS(T *address, T expected, T value) {           \
        return emu::atomic(address, [=](T old) { return old == expected ? value : old; });         \
    }
EMU_INTEGER_ATOMICS(int)
EMU_INTEGER_ATOMICS(unsigned)
EMU_INTEGER_ATOMICS(unsigned long long)
EMU_ORDERED_ATOMICS(long long)
EMU_ATOMIC(atomicSub, int, unsigned(old) - unsigned(value))
EMU_ATOMIC(atomicSub, unsigned, old - value)
EMU_ATOMIC(atomicExch, float, value)
EMU_ATOMIC(atomicAdd, double, old + value)

// In global memory, and only there, subnormal operands and sums are flushed to zero.
__attribute__((always_inline)) inline float atomicAdd(float *address, float value) {
    const auto flush = [=](float x) {
        return fabsf(x) < __FLT_MIN__ && x != 0 && !emu::is_shared(address) ? 0.0F : x;
    };
    return emu::atomic(address, [=](float old) { return flush(flush(old) + flush(value)); });
}

template <class T> T __ldg(const T *address) {
    return *address;
}

#define EMU_UNARY(Result, name, Argument, result)                                                  \
    inline Result name(Argument x) {                                                               \
        return static_cast<Result>(result);                                                        \
    }
EMU_UNARY(int, __popc, unsigned, __builtin_popcount(x))
EMU_UNARY(int, __popcll, unsigned long long, __builtin_popcountll(x))
EMU_UNARY(int, __ffs, int, __builtin_ffs(x))
EMU_UNARY(int, __ffsll, long long, __builtin_ffsll(x))
EMU_UNARY(int, __clz, int, x ? __builtin_clz(static_cast<unsigned>(x)) : 32)
EMU_UNARY(int, __float_as_int, float, emu::bit_cast<int>(x))
EMU_UNARY(unsigned, __float_as_uint, float, emu::bit_cast<unsigned>(x))
EMU_UNARY(float, __int_as_float, int, emu::bit_cast<float>(x))
EMU_UNARY(float, __uint_as_float, unsigned, emu::bit_cast<float>(x))
EMU_UNARY(long long, __double_as_longlong, double, emu::bit_cast<long long>(x))
EMU_UNARY(double, __longlong_as_double, long long, emu::bit_cast<double>(x))
EMU_UNARY(float, __int2float_rn, int, x)
EMU_UNARY(float, rsqrtf, float, 1 / sqrtf(x))
EMU_UNARY(float, rsqrt, float, 1 / sqrtf(x))
EMU_UNARY(double, rsqrt, double, 1 / sqrt(x))
EMU_UNARY(float, __frcp_rn, float, 1 / x)

// Conversions saturate, and a NaN becomes zero.
inline int __float2int_rn(float x) {
    if (fabsf(x) < 0x1p31F)
        return static_cast<int>(__builtin_rintf(x));
    return x > 0 ? INT32_MAX : x < 0 ? INT32_MIN : 0;
}
EMU_UNARY(int, __float2int_rd, float, __float2int_rn(floorf(x)))

inline float __fdividef(float x, float y) {
    return x / y;
}
inline unsigned __umulhi(unsigned x, unsigned y) {
    return static_cast<unsigned>(uint64_t{x} * y >> 32);
}

#define EMU_MIN_MAX(T, lesser, greater)                                                            \
    inline T min(T x, T y) {                                                                       \
        return lesser;                                                                             \
    }                                                                                              \
    inline T max(T x, T y) {                                                                       \
        return greater;                                                                            \
    }
#define EMU_INTEGER_MIN_MAX(T) EMU_MIN_MAX(T, (x < y ? x : y), (x > y ? x : y))
EMU_INTEGER_MIN_MAX(int)
EMU_INTEGER_MIN_MAX(unsigned)
EMU_INTEGER_MIN_MAX(long)
EMU_INTEGER_MIN_MAX(unsigned long)
EMU_INTEGER_MIN_MAX(long long)
EMU_INTEGER_MIN_MAX(unsigned long long)
EMU_MIN_MAX(float, fminf(x, y), fmaxf(x, y))
EMU_MIN_MAX(double, fmin(x, y), fmax(x, y))
